"""The Pareto front of a run: the feasible designs that no other matches or beats in every objective."""

import copy
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.outcome import Evaluation
from runtumble.engine.tradeoff.directions import Directions
from runtumble.engine.tradeoff.geometry import added_volume, spread_subset

#: A front that outgrows the first size is thinned to the second.
MOST_DESIGNS, _THINNED_DESIGNS = 5000, 4000
# A gain is worth having if it adds this share of the front's box to the hypervolume.
_WORTH_HAVING = 1e-3
# A front that shrinks to a point is measured against this share of its values, or of the progress if less.
_LEAST_SPAN = 1e-3


class Design(NamedTuple):
    """A point of the front. `number` is the `nfev` at which it was evaluated, or 0 for a prior point."""

    number: int
    row: Array
    evaluation: Evaluation


class Front:
    """Takes evaluations one at a time. Of designs with equal objectives it keeps the first.

    Attributes
    ----------
    count : int
        The number of objectives, or 0 until that is known.
    gained : bool
        Whether the last design to enter completed a gain worth having. Only if it `measures_gains`.
    """

    def __init__(self, directions: Directions, measures_gains: bool = False) -> None:
        self.directions, self._measures_gains = directions, measures_gains
        self.count = directions.count
        self.gained = self.thinned = False
        self._designs: list[Design] = []
        # A row for each objective, which makes a comparison with one new point several times quicker.
        self._costs: Array = np.empty((0, 0))
        self._first: Array = np.empty(0)
        self._gain = 0.0

    def __len__(self) -> int:
        return len(self._designs)

    @property
    def costs(self) -> Array:
        """A row for each design, in no order, with the signs to minimise."""
        return self._costs[:, : len(self)].T

    def copy(self) -> "Front":
        twin = copy.copy(self)
        twin._designs, twin._costs = list(self._designs), self._costs.copy()
        return twin

    def check(self, evaluation: Evaluation) -> None:
        """Every usable evaluation, also a prior one, must have as many objectives as the first."""
        if evaluation.fault is None and len(evaluation.objectives) != self.count:
            self.directions.check_count(len(evaluation.objectives), self.count)
            self.count = len(evaluation.objectives)

    def add(self, number: int, row: Array, evaluation: Evaluation) -> bool:
        """Returns whether the design entered. The evaluation must be usable, and have been checked."""
        if evaluation.violation > 0:
            return False
        new = np.multiply(evaluation.objectives, self.directions.signs(self.count))
        if not self._designs:
            self._costs, self._first, self.gained = np.empty((self.count, MOST_DESIGNS + 1)), new, True
        else:
            costs, column = self._costs[:, : len(self)], new[:, np.newaxis]
            if (costs <= column).all(axis=0).any():
                return False
            if self._measures_gains:
                self._measure_gain(costs.T, new)
            for index in np.flatnonzero((costs >= column).all(axis=0))[::-1].tolist():
                self._remove(index)
        self._costs[:, len(self)] = new
        self._designs.append(Design(number, np.array(row), evaluation))
        if len(self) > MOST_DESIGNS:
            self._keep(spread_subset(self.costs, _THINNED_DESIGNS))
            self.thinned = True
        return True

    def drop_unlike(self, shape: tuple[int, int] | None) -> bool:
        """Drop designs that lack some of the constraints, so are not known to meet them. Says if any did."""
        alike = [index for index, each in enumerate(self._designs) if each.evaluation.shape == shape]
        if len(alike) == len(self):
            return False
        self._keep(np.array(alike, dtype=int))
        return True

    def designs(self) -> list[Design]:
        """In rising order of the first objective as the user has it, then of the second, and so on."""
        if not self._designs:
            return []
        values = self.costs * self.directions.signs(self.count)
        return [self._designs[index] for index in np.lexsort(values.T[::-1]).tolist()]

    def _remove(self, index: int) -> None:
        last = self._designs.pop()
        if index < len(self):
            self._designs[index], self._costs[:, index] = last, self._costs[:, len(self)]

    def _keep(self, indices: Indices) -> None:
        self._costs[:, : len(indices)] = self._costs[:, indices]
        self._designs = [self._designs[index] for index in indices.tolist()]

    def _measure_gain(self, costs: Array, new: Array) -> None:
        """Small gains add up."""
        best = np.minimum(costs.min(axis=0), new)
        with np.errstate(over="ignore"):
            least_span = _LEAST_SPAN * np.minimum(np.abs(best), self._first - best)
        self._gain += added_volume(costs, new, least_span)
        self.gained = self._gain > _WORTH_HAVING
        if self.gained:
            self._gain = 0.0
