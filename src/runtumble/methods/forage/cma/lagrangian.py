"""A colony that searches on an augmented Lagrangian, whose multipliers it learns as it goes."""

import math
from collections import deque

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.cma.search import CMASearch
from runtumble.methods.forage.constraint_view import ConstraintView, Fix
from runtumble.methods.forage.views import Costs, View

_GENERATIONS_PER_UPDATE = 3
# The colony follows a change of the multipliers with a delay, so a full update would make both swing.
_DAMPING = 0.3
_FAR, _STIFFENING = 0.5, 1.5
_MOST_REMEMBERED = 350
_HOPELESS = 0.002


class AugmentedLagrangian(View):
    """Costs that are smooth across the constraints, and lowest on them once the multipliers are right.

    `survey` holds readings from all over the box, from which the penalties get their units.
    """

    def __init__(self, gauge: ConstraintView, survey: Array) -> None:
        super().__init__(gauge.probe.dish, gauge.probe.width)
        self.gauge = gauge
        spreads = _spreads(survey)
        spreads[spreads < 1e-70] = 1.0
        self.multipliers, self.penalties = np.zeros(len(gauge.equal)), spreads[0] / spreads[1:] ** 2
        self.recent: deque[Fix] = deque(maxlen=min((self.dim + 1) * (self.dim + 2), _MOST_REMEMBERED) + 10)

    def measure(self, points: Array, move: Move) -> Costs:
        readings = yield from self.gauge.read(points, move)
        self.recent.extend(map(Fix, points.copy(), readings))
        return self.of(readings)

    def of(self, readings: Array) -> Array:
        levels = self._felt(readings[:, 1:])
        with np.errstate(over="ignore"):
            merits = readings[:, 0] + (levels * (self.multipliers + self.penalties / 2 * levels)).sum(axis=1)
        return np.where(np.isnan(merits), FAILED, np.clip(merits, -FEASIBLE_LIMIT, FEASIBLE_LIMIT))

    def adapt(self, readings: Array) -> None:
        """Move the multipliers, and stiffen each constraint that is far off by the colony's own spread."""
        gaps = self._felt(np.median(readings[:, 1:], axis=0))
        self.multipliers = self.multipliers + _DAMPING * self.penalties * gaps
        far = np.abs(gaps) > _FAR * _spreads(readings)[1:]
        self.penalties = np.minimum(self.penalties * np.where(far, _STIFFENING, 1.0), 1e150)
        self.best_cost = math.inf

    def _felt(self, levels: Array) -> Array:
        """Far enough inside an inequality, its level no longer matters."""
        return np.where(self.gauge.equal, levels, np.maximum(levels, -self.multipliers / self.penalties))


class FencedColony:
    """One run of a colony under constraints, a few generations a `step`."""

    def __init__(
        self, gauge: ConstraintView, survey: Array, centre: Array, length: float, size: int, memory: bool
    ) -> None:
        self.probe, self.merit = gauge.probe, AugmentedLagrangian(gauge, survey)
        self.colony = CMASearch(self.merit, centre, length, size, memory=memory)
        self.done = False

    def step(self) -> Steps:
        merit, colony, cloud = self.merit, self.colony, self.colony.cloud
        before = merit.spent
        for _ in range(_GENERATIONS_PER_UPDATE):
            if cloud.sound:
                yield from colony.step()
        self.done = (
            not cloud.sound or not 1e-12 < (cloud.extent() or 1.0) < 1e30 or cloud.age > 100 * (merit.dim + 3)
        )
        points, readings = map(np.array, zip(*merit.recent, strict=True))
        latest = _usable(readings[-max(merit.spent - before, merit.dim + 5) :])
        if len(latest) < 2:
            return
        merit.adapt(latest)
        colony.forget()
        if colony.memory is not None:
            colony.memory.add(floats(points), floats(merit.of(readings)))
        merits = merit.of(latest)
        lowest, swing = merits.min(), np.ptp(merits)
        self.done |= swing <= max(1e-14 * abs(lowest), _HOPELESS * (lowest - self.probe.best_cost))

    def lowest(self) -> Fix:
        """The recent point of least merit."""
        recent = self.merit.recent
        return recent[int(self.merit.of(np.array([fix.reading for fix in recent])).argmin())]


def _usable(readings: Array) -> Array:
    return np.asarray(readings[~np.isnan(readings[:, 0])])


def _spreads(readings: Array) -> Array:
    """The interquartile range of each column, or its whole range where that is 0."""
    ranked = np.sort(_usable(readings), axis=0)
    middle = ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4]
    return np.asarray(np.where(middle > 0, middle, ranked[-1] - ranked[0]))
