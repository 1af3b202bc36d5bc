"""Views: the problem as one search needs to see it.

A view is a box about 10 wide in every variable, with a cost for each point. A cost above `FEASIBLE_LIMIT`
is ranked, but never used in arithmetic. Views form a tree whose root is the `ObjectiveView`, and every
evaluation is seen by each view on the way from the root to the search that asked for it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, INFEASIBLE
from runtumble.engine.observations import Observations
from runtumble.engine.strategy import Context
from runtumble.engine.stream import Stream
from runtumble.methods.forage.archive import Archive
from runtumble.methods.forage.requests import Workers

# An integer whose levels lie closer than this is searched as a rounded real.
FINE_GRAIN = 1e-3
# Beyond this size a value is replaced by its logarithm, which keeps it within the band of feasible costs.
_HUGE = 1e190
# Squares and products of outputs stay finite.
_LARGEST_OUTPUT = 1e70
_NO_OUTPUTS = np.zeros(0)


class Sample(NamedTuple):
    """One evaluated point. Under constraints, `outputs` is its objective and then its constraints' levels."""

    x: Array
    cost: float
    outputs: Array = _NO_OUTPUTS


def lowest(seen: Observations) -> Sample:
    row = seen.cost.argmin()
    return Sample(
        seen.x[row], seen.cost.item(row), _NO_OUTPUTS if seen.outputs is None else seen.outputs[row]
    )


class View(ABC):
    """Attributes not listed here are the `Domain`'s, in this view's coordinates.

    Attributes
    ----------
    grain, reals, discrete
        The spacing of each variable's levels, which is 0 for the `reals`; and whether any is not 0.
    is_equality : ndarray of bool
        An entry for each level in the outputs. The last `rules` of them belong to kept rules.
    loss : Loss or None
        Set if the cost is that of residuals, which the observations then have.
    best : Sample
        The lowest point that was evaluated through this view.
    spent : int
        How many points that is.
    """

    root: ObjectiveView
    is_equality: NDArray[np.bool_]
    rules: int
    workers: Workers

    def __init__(self, root: ObjectiveView, box: Array, unordered: NDArray[np.bool_], best: Sample) -> None:
        self.root, self.box, self.unordered, self.best, self.spent = root, box, unordered, best, 0
        self.rng, self.noisy, self.workers = root.context.rng, root.context.noisy, root.workers
        self.loss = root.context.loss
        self.lower, self.upper, self.home_lower, self.home_upper, self.zero, self.unit, self.spacing = box
        self.dim = len(self.lower)
        self.grain = np.where(self.spacing < FINE_GRAIN, 0.0, self.spacing)
        self.reals = np.flatnonzero(self.grain == 0)
        self.discrete = len(self.reals) < self.dim

    @property
    def constrained(self) -> bool:
        return self.is_equality.size > 0

    @abstractmethod
    def to_root(self, points: Array) -> Array: ...

    @abstractmethod
    def from_root(self, points: Array) -> Array: ...

    @abstractmethod
    def observe(self, seen: Observations) -> Observations:
        """Count evaluations that were made for this view, and give them in its coordinates and costs."""

    @abstractmethod
    def translate(self, seen: Observations) -> Observations:
        """Those of the root's observations that lie in this view, in its coordinates and costs."""

    @abstractmethod
    def resolution(self, point: Array) -> Array:
        """The least step in each variable that changes the point that is evaluated."""

    @abstractmethod
    def settle(self, reason: str) -> None:
        """Say that more search in this view looks pointless."""

    def clip(self, points: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(points, self.lower), self.upper))

    def canonical(self, points: Array) -> Array:
        """The points that would really be evaluated: rounded, and repaired if they break a kept rule."""
        return self.from_root(self.root.canonical(self.to_root(points))) if self.root.adjusts else points

    @abstractmethod
    def active(self, points: Array) -> NDArray[np.bool_]:
        """For each coordinate of these points: False where `when` has switched it off."""

    def active_reals(self, point: Array) -> Indices:
        return np.flatnonzero((self.grain == 0) & self.active(point[np.newaxis])[0])

    def activated(self, points: Array, origin: Array) -> Array:
        """Moves from `origin`, in which a variable that is switched on takes its best value so far."""
        if not self.root.domain.is_conditional:
            return points
        switched_on = self.active(points) & ~self.active(origin[np.newaxis])
        return np.where(switched_on, self.clip(self.from_root(self.root.best_active[np.newaxis])), points)

    def sample(self, count: int) -> Array:
        """Points drawn uniformly from the home box."""
        shares = self.rng.random((count, self.dim))
        return np.asarray(self.home_lower + shares * (self.home_upper - self.home_lower))

    def prior(self) -> Observations | None:
        """The evaluations from outside the run that belong to this view, if any, in its box or not."""
        prior = self.root.archive.prior
        return None if prior is None else self.translate(prior) or None

    def known(self, latest: int, cost: float) -> Observations | None:
        """Those with residuals among the prior evaluations, the `latest` ones, and any that had this cost."""
        blocks = [each for each in self.root.archive.select(latest, cost) if each.residuals is not None]
        return self.translate(Observations.join(blocks)) or None if blocks else None

    def violations(self, outputs: Array) -> Array:
        """By how much each constraint is missed."""
        levels = outputs[..., 1:]
        return np.where(self.is_equality, np.abs(levels), np.maximum(levels, 0))

    def _count(self, seen: Observations) -> Observations:
        cost = seen.cost
        self.spent += len(cost)
        if cost.item(cost.argmin()) < self.best.cost:
            self.best = lowest(seen)
        return seen


class ObjectiveView(View):
    """The whole problem. Feasible points rank by their value, and the others by their violation.

    Attributes
    ----------
    adjusts : bool
        Whether `canonical` can move a point.
    has_value : bool
        Whether any evaluation has given a value. Until then the number of constraints is not known.
    best_active : ndarray
        Each coordinate as it was at the lowest point at which it was active.
    """

    def __init__(self, context: Context) -> None:
        domain = self.domain = context.domain
        self.context, self.workers = context, Workers()
        box = [domain.lower, domain.upper, domain.home_lower, domain.home_upper, domain.zero, domain.unit]
        nothing = Sample(np.full(domain.dim, math.nan), math.inf)
        super().__init__(self, np.array([*box, domain.grain]), domain.unordered, nothing)
        self.stream, self.archive = Stream(context.rng), Archive(domain.dim)
        self.is_equality, self.rules = domain.rule_is_equality, len(domain.rule_is_equality)
        self.adjusts, self.has_value = domain.is_rounded or self.rules > 0, False
        self.settled: str | None = None
        self.recommendation: Array | None = None
        self.best_active, self._cost_active = domain.initial.copy(), np.full(domain.dim, FAILED)

    def to_root(self, points: Array) -> Array:
        return points

    def from_root(self, points: Array) -> Array:
        return points

    def translate(self, seen: Observations) -> Observations:
        return seen

    def resolution(self, point: Array) -> Array:
        return self.domain.resolution(point)

    def settle(self, reason: str) -> None:
        self.settled = reason

    def canonical(self, points: Array) -> Array:
        if self.rules:
            return self.domain.repair(points, self.best.x if self.best.cost <= FEASIBLE_LIMIT else None)
        return self.domain.canonical(points) if self.adjusts else points

    def active(self, points: Array) -> NDArray[np.bool_]:
        return self.domain.active(points)

    def _note_active(self, seen: Observations) -> None:
        if self.domain.is_conditional and len(seen):
            costs = np.where(self.active(seen.x), seen.cost[:, np.newaxis], math.inf)
            better = np.flatnonzero(costs.min(axis=0) < self._cost_active)
            rows = costs.argmin(axis=0)[better]
            self.best_active[better], self._cost_active[better] = seen.x[rows, better], seen.cost[rows]

    def sample(self, count: int) -> Array:
        return self.domain.sample(self.rng, count)

    def observe(self, seen: Observations) -> Observations:
        if not self.has_value or seen.outputs is not None or len(self.is_equality):
            seen = self._interpret(seen)
        self.archive.append(seen)
        self._note_active(seen)
        return self._count(seen)

    def add(self, seen: Observations) -> Observations:
        """Take evaluations from outside the run. Only one that lies in the domain can be the best."""
        seen = self._interpret(seen)
        self.archive.add_prior(seen)
        self._note_active(seen)
        inside = seen[self.domain.contains(seen.x)]
        if len(inside) and inside.cost.min() < self.best.cost:
            self.best = lowest(inside)
        return seen

    def _interpret(self, seen: Observations) -> Observations:
        """Rank a point with no value by its violation, and give every point all the levels, rules last."""
        cost, given = seen.cost, seen.outputs
        if given is None:
            given = np.where(cost <= FEASIBLE_LIMIT, cost, math.nan)[:, np.newaxis]
        values, levels = _compress(given[:, 0]), given[:, 1:]
        is_equality = np.arange(levels.shape[1]) >= levels.shape[1] - seen.equalities
        if (cost < FAILED)[np.isfinite(values)].any() and (
            not self.has_value or len(is_equality) + self.rules > len(self.is_equality)
        ):
            self.has_value, self.best = True, self.best._replace(cost=math.inf)
            self.is_equality = np.append(is_equality, self.domain.rule_is_equality)
        violation = np.where(is_equality, np.abs(levels), levels).max(axis=1, initial=0.0)
        cost = np.where(cost <= FEASIBLE_LIMIT, values, cost)
        guided = (cost >= FAILED) & (violation > 0)
        cost[guided] = INFEASIBLE * violation[guided].clip(1e-40, 1e40)
        if not self.has_value:
            return Observations(seen.x, cost, given, seen.equalities)
        if not len(self.is_equality):
            return Observations(seen.x, cost, residuals=seen.residuals, objectives=seen.objectives)
        outputs = np.full((len(cost), 1 + len(self.is_equality)), math.nan)
        outputs[:, 0] = values
        if len(is_equality) + self.rules == len(self.is_equality):
            outputs[:, 1 : 1 + len(is_equality)] = levels
        if self.rules:
            outputs[:, -self.rules :] = self.domain.rule_levels(seen.x)
        outputs = outputs.clip(-_LARGEST_OUTPUT, _LARGEST_OUTPUT)
        return Observations(seen.x, cost, outputs, residuals=seen.residuals, objectives=seen.objectives)


def _compress(values: Array) -> Array:
    """A smooth, rising function that changes no value within ±1e190."""
    size = np.maximum(np.abs(values), _HUGE)
    return np.where(size > _HUGE, np.sign(values) * _HUGE * (1 + np.log(size / _HUGE)), values)


class DerivedView(View):
    """A view of another. It changes nothing until the maps, or `_convert` for other costs, are overridden."""

    def __init__(self, parent: View, best: Sample, box: Array | None = None) -> None:
        super().__init__(parent.root, parent.box if box is None else box, parent.unordered, best)
        self.parent, self.is_equality, self.rules = parent, parent.is_equality, parent.rules

    def to_root(self, points: Array) -> Array:
        return self.parent.to_root(self._to_parent(points))

    def from_root(self, points: Array) -> Array:
        return self._from_parent(self.parent.from_root(points))

    def observe(self, seen: Observations) -> Observations:
        return self._count(self._convert(self.parent.observe(seen)))

    def translate(self, seen: Observations) -> Observations:
        return self._convert(self.parent.translate(seen))

    def resolution(self, point: Array) -> Array:
        return self.parent.resolution(point)

    def active(self, points: Array) -> NDArray[np.bool_]:
        return self.parent.active(self._to_parent(points))

    def settle(self, reason: str) -> None:
        """It counts for the parent only if this view holds the parent's best point."""
        if self.best.cost == self.parent.best.cost:
            self.parent.settle(reason)

    def _to_parent(self, points: Array) -> Array:
        return points

    def _from_parent(self, points: Array) -> Array:
        return points

    def _convert(self, seen: Observations) -> Observations:
        return Observations(self._from_parent(seen.x), seen.cost, seen.outputs, residuals=seen.residuals)


class SubspaceView(DerivedView):
    """Some of a view's variables, with the others held where they are in `context`."""

    def __init__(self, parent: View, variables: Indices, context: Sample) -> None:
        box = np.ascontiguousarray(parent.box[:, variables])
        super().__init__(parent, context._replace(x=context.x[variables]), box)
        self.variables, self.context, self.unordered = variables, context.x, parent.unordered[variables]

    def translate(self, seen: Observations) -> Observations:
        return self.restrict(self.parent.translate(seen))

    def restrict(self, seen: Observations) -> Observations:
        """Those of the parent's observations that lie in this view."""
        gaps = np.delete(np.abs(seen.x - self.context), self.variables, axis=1)
        return self._convert(seen[np.flatnonzero((gaps <= 1e-9).all(axis=1))])

    def resolution(self, point: Array) -> Array:
        return self.parent.resolution(self._to_parent(point[np.newaxis])[0])[self.variables]

    def active(self, points: Array) -> NDArray[np.bool_]:
        return super().active(points)[:, self.variables]

    def settle(self, reason: str) -> None:
        """The other variables may have more to give."""

    def _to_parent(self, points: Array) -> Array:
        rows = np.tile(self.context, (len(points), 1))
        rows[:, self.variables] = points
        return rows

    def _from_parent(self, points: Array) -> Array:
        return np.ascontiguousarray(points[:, self.variables])
