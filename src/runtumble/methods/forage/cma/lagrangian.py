"""CMA-ES on an augmented Lagrangian, whose multipliers λ and penalties ρ it learns as it goes.

    L(x) = f(x) + Σ λ_j c_j + ½ ρ_j c_j²,   with c_j no lower than -λ_j / ρ_j for an inequality

It is smooth across the constraints, and lowest on them once the multipliers are right. Kept rules have no
term in it, since a repair meets them.
"""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, INFEASIBLE
from runtumble.engine.observations import Observations
from runtumble.methods.forage.cma.search import CMASearch
from runtumble.methods.forage.requests import Steps
from runtumble.methods.forage.views import DerivedView, Sample, View, lowest

# All tuned.
_GENERATIONS_PER_UPDATE = 3
# CMA-ES follows a change of the multipliers with a delay, so a full update would make both swing.
_DAMPING = 0.3
# A constraint that is off by this share of its spread in the population gets this much stiffer.
_FAR, _STIFFENING = 0.5, 1.5
_MOST_RECENT = 350
# It gives up when its costs vary by less than this share of what it lags behind the best.
_HOPELESS = 0.002
_GENERATIONS_PER_VARIABLE = 100


class AugmentedLagrangian(DerivedView):
    """`survey` holds outputs from all over the box, from which the penalties get their units."""

    def __init__(self, parent: View, survey: Array) -> None:
        super().__init__(parent, Sample(parent.best.x, math.inf))
        self._count_of_levels = len(parent.is_equality) - parent.rules
        spreads = _spreads(survey[:, : 1 + self._count_of_levels])
        spreads[~(spreads >= 1e-70)] = 1.0
        self.multipliers, self.penalties = np.zeros(self._count_of_levels), spreads[0] / spreads[1:] ** 2

    def costs(self, outputs: Array) -> Array:
        """A point with no value ranks by its violation, if it has one."""
        levels = self._felt(outputs)
        with np.errstate(over="ignore"):
            costs = outputs[:, 0] + (levels * (self.multipliers + self.penalties / 2 * levels)).sum(axis=1)
        costs = costs.clip(-FEASIBLE_LIMIT, FEASIBLE_LIMIT)
        if (unknown := np.isnan(costs)).any():
            violations = self.violations(outputs[unknown]).max(axis=1)
            costs[unknown] = np.where(violations > 0, INFEASIBLE * violations.clip(1e-40, 1e40), FAILED)
        return np.asarray(costs)

    def adapt(self, outputs: Array) -> None:
        """Move the multipliers, and stiffen each constraint that is far off."""
        gaps = self._felt(np.median(outputs, axis=0))
        self.multipliers = self.multipliers + _DAMPING * self.penalties * gaps
        far = np.abs(gaps) > _FAR * _spreads(outputs)[1 : 1 + self._count_of_levels]
        self.penalties = np.minimum(self.penalties * np.where(far, _STIFFENING, 1.0), 1e150)
        self.best = self.best._replace(cost=math.inf)

    def _felt(self, outputs: Array) -> Array:
        levels = outputs[..., 1 : 1 + self._count_of_levels]
        floors = np.where(
            self.is_equality[: self._count_of_levels], -math.inf, -self.multipliers / self.penalties
        )
        return np.asarray(np.maximum(levels, floors))

    def _convert(self, seen: Observations) -> Observations:
        assert seen.outputs is not None
        return Observations(seen.x, self.costs(seen.outputs), seen.outputs)


class LagrangianCMASearch(CMASearch):
    """Updates the Lagrangian every few generations, and then gives its surrogate the recent points anew."""

    def __init__(
        self, view: AugmentedLagrangian, mean: Array, sigma: float, size: int, *, surrogate: bool
    ) -> None:
        super().__init__(view, mean, sigma, size, surrogate=surrogate)
        self.lagrangian, self._updated_at = view, 0
        self._recent: list[Observations] = []

    def least_merit(self) -> Sample:
        """The recent point of least Lagrangian."""
        return lowest(self._rescored())

    def step(self) -> Steps:
        yield from super().step()
        state, view = self.state, self.lagrangian
        if not view.noisy:
            narrow = not 1e-12 < (state.extent() or 1.0) < 1e30
            self.done = (
                not state.sound or narrow or state.generation > _GENERATIONS_PER_VARIABLE * (view.dim + 3)
            )
        if state.generation % _GENERATIONS_PER_UPDATE == 0 and self._recent:
            self._update_lagrangian()

    def _learn(self, seen: Observations) -> None:
        super()._learn(seen)
        self._recent.append(seen)

    def _rescored(self) -> Observations:
        recent = Observations.join(self._recent)[
            -min((self.view.dim + 1) * (self.view.dim + 2), _MOST_RECENT) - 10 :
        ]
        assert recent.outputs is not None
        self._recent = [Observations(recent.x, self.lagrangian.costs(recent.outputs), recent.outputs)]
        return self._recent[0]

    def _update_lagrangian(self) -> None:
        view, outputs = self.lagrangian, self._rescored().outputs
        assert outputs is not None
        latest = outputs[-max(self.evaluations - self._updated_at, view.dim + 5) :]
        latest, self._updated_at = latest[~np.isnan(latest).any(axis=1)], self.evaluations
        if len(latest) < 2:
            return
        view.adapt(latest)
        self.best = self.best._replace(cost=math.inf)
        if self.surrogate:
            recent = self._rescored()
            self.surrogate.clear()
            self.surrogate.add(recent.x, recent.cost)
        if not view.noisy:
            self._paused = self._pause = 0
            self.termination.clear()
            costs = view.costs(latest)
            low = costs.min()
            self.done |= np.ptp(costs) <= max(1e-14 * abs(low), _HOPELESS * (low - view.parent.best.cost))


def _spreads(outputs: Array) -> Array:
    """The interquartile range of each column's known entries, or their whole range where that is 0."""
    ranked, known = np.sort(outputs, axis=0), np.count_nonzero(~np.isnan(outputs), axis=0)
    first, lower, upper, last = np.take_along_axis(
        ranked, np.array([0 * known, known // 4, 3 * known // 4, known - 1]), 0
    )
    return np.asarray(np.where(upper > lower, upper - lower, last - first))
