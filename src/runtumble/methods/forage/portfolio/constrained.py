"""The searches that share the evaluations under constraints."""

import math
from collections.abc import Callable

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.cma.lagrangian import FencedColony
from runtumble.methods.forage.cma.restarts import LARGEST, WIDE
from runtumble.methods.forage.cma.search import usual_size
from runtumble.methods.forage.constraint_view import ConstraintView
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.portfolio.scheduler import Scheduler
from runtumble.methods.forage.views import Costs, View

_NEIGHBOURS, _HOPS = 0.5, 0.6
_HANDOVER, _FRUITLESS = 1e-3, 3
# A constraint binds if its level is within this share of its range over the box.
_BINDING = 1e-4
# Until others have had a few tries, the best point may be inside only because no pilot has got through.
_WAIT = 20


class _Party:
    """None ever takes the lead, since which of them set the last record says little here."""

    done, best_cost = False, math.inf

    def __init__(self, gauge: ConstraintView) -> None:
        self.gauge, self.probe = gauge, gauge.probe


class Pilots(_Party):
    """One pilot after another: from each level next to the best point's, then from hops and random points."""

    def __init__(self, first: SQPSearch, disperse: bool) -> None:
        super().__init__(first.gauge)
        self.pilot, self.disperse = first, disperse
        self.levels = self.probe.best[self.probe.grain > 0]
        self.untried = self._neighbours()
        self.neighbourly = self.probe.discrete

    @property
    def share(self) -> float:
        return 2.0 if self.neighbourly else 0.7

    def step(self) -> Steps:
        if not self.pilot.done:
            yield from self.pilot.step()
        elif self.disperse:
            points, reach = self._landings()
            self.pilot = SQPSearch(self.gauge, (yield from self.gauge.best_of(points, Move.DISPERSAL)), reach)
        else:
            self.done = True

    def _landings(self) -> tuple[Array, float]:
        """Points to start from the best of, and how far the pilot's first run may go."""
        probe, rng = self.probe, self.probe.rng
        levels = probe.best[probe.grain > 0]
        if not np.array_equal(levels, self.levels):
            self.untried = self._neighbours()
            moved = np.flatnonzero(levels != self.levels)
            if len(moved) == 1:
                # An integer that has just paid goes on the same way, twice as far.
                further = levels[moved[0]] + 2 * (levels - self.levels)[moved[0]]
                self.untried.append((int(np.flatnonzero(probe.grain)[moved[0]]), further))
            self.levels = levels
        self.neighbourly = bool(self.untried)
        if self.untried or (probe.discrete and rng.random() < _NEIGHBOURS):
            # Another level pays only once the reals have been fitted to it.
            k, level = (self.untried or self._neighbours()).pop()
            points = probe.scatter(probe.width)
            points[0], points[:, probe.grain > 0] = probe.best, levels
            points[:, k] = level
            return probe.snap(probe.clip(points)), WIDE
        if rng.random() >= _HOPS:
            return probe.scatter(probe.width), WIDE
        reach = 1.5 * 10 ** -rng.uniform(0, 1.5)
        changed = np.less(rng.random(probe.dim), rng.random() ** 2)
        changed[rng.integers(probe.dim)] = True
        hops = changed * np.maximum(2 * reach, probe.grain) * rng.standard_normal((probe.width, probe.dim))
        return probe.snap(probe.clip(probe.best + hops)), reach

    def _neighbours(self) -> list[tuple[int, float]]:
        """In random order: each integer's next level either way, and each choice's other options."""
        probe, found = self.probe, []
        for k in np.flatnonzero(probe.grain).tolist():
            span = round((probe.upper[k] - probe.lower[k]) / probe.grain[k]) if probe.dish.unordered[k] else 1
            places = [probe.best[k] + step * probe.grain[k] for step in range(-span, span + 1) if step]
            found += [(k, place) for place in places if probe.lower[k] <= place <= probe.upper[k]]
        return [found[at] for at in probe.rng.permutation(len(found))]


class FencedColonies(_Party):
    """One colony after another, each twice the size of the last. A pilot finishes what each has found."""

    share = 1.0

    def __init__(
        self, gauge: ConstraintView, survey: Array, *, memory: bool, disperse: bool, piloted: bool
    ) -> None:
        super().__init__(gauge)
        self.survey, self.memory, self.disperse, self.piloted = survey, memory, disperse, piloted
        self.fruitless = 0
        self._found(self.probe.best, usual_size(self.probe.dim))

    def _found(self, centre: Array, size: int) -> None:
        self.fenced = FencedColony(self.gauge, self.survey, centre, WIDE, size, self.memory)
        self.size, self.record = size, self.probe.best_cost
        self.pilot: SQPSearch | None = None

    def step(self) -> Steps:
        probe, fenced, cloud = self.probe, self.fenced, self.fenced.colony.cloud
        if self.pilot and not self.pilot.done:
            yield from self.pilot.step()
        elif not fenced.done:
            yield from fenced.step()
            if probe.noisy:
                probe.dish.favourite = probe.clip(cloud.centre) * probe.unit
            if self.piloted and not self.pilot and (fenced.done or cloud.extent() < _HANDOVER):
                self.pilot = SQPSearch(self.gauge, fenced.lowest(), 0.1)
        elif self.disperse:
            self._take_stock()
            self._found(cloud.centre if probe.noisy else probe.scatter(1)[0], min(2 * self.size, LARGEST))
            yield from self.step()
        else:
            self.done = True

    def _take_stock(self) -> None:
        probe = self.probe
        self.fruitless = 0 if probe.best_cost < self.record - 1e-9 * abs(self.record) else self.fruitless + 1
        if self.fruitless >= _FRUITLESS and probe.best_cost <= FEASIBLE_LIMIT:
            probe.converge(self.fruitless)


class Unfenced(_Party):
    """While no constraint binds at the best point, the usual searches on the objective alone."""

    def __init__(self, gauge: ConstraintView, survey: Array, set_out: Callable[[Scheduler], Steps]) -> None:
        super().__init__(gauge)
        self.set_out, self.rota = set_out, Scheduler(_Objective(gauge))
        self.margins = _BINDING * (np.nanmax(survey[:, 1:], axis=0) - np.nanmin(survey[:, 1:], axis=0))
        self.done = bool(gauge.equal.any())
        self.begins = self.probe.spent + _WAIT * (self.probe.dim + 5)

    @property
    def share(self) -> float:
        """Low once the lowest value that it knows is an infeasible one."""
        return 0.2 if self.rota.probe.best_cost < self.probe.best_cost else 1.5

    def step(self) -> Steps:
        probe, own = self.probe, self.rota.probe
        binding = probe.best_cost > FEASIBLE_LIMIT or (self.gauge.best.reading[1:] > -self.margins).any()
        if binding or probe.spent < self.begins:
            return
        if probe.best_cost < own.best_cost:
            own.best, own.best_cost = probe.best, probe.best_cost
        yield from (self.rota.step() if self.rota.parties else self.set_out(self.rota))


class _Objective(View):
    """Costs that ignore the constraints."""

    def __init__(self, gauge: ConstraintView) -> None:
        super().__init__(gauge.probe.dish, gauge.probe.width)
        self.gauge = gauge

    def measure(self, points: Array, move: Move) -> Costs:
        return np.nan_to_num((yield from self.gauge.read(points, move))[:, 0], nan=FAILED)

    def settle(self, reason: str) -> None:
        if self.best_cost >= self.gauge.probe.best_cost:
            super().settle(reason)
