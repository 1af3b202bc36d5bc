"""The evaluations that a trade-off's models are fitted to, in arrays of a fixed size."""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.observations import Observations
from runtumble.methods.forage.views import View

_MOST_NUMBERS, _FEWEST_ROWS, _MOST_ROWS = 2**18, 600, 5000
# Products of five differences of objectives stay finite.
_LARGEST = 1e60
_FAR = 1e4
#: Tuned. Two options of a choice lie this far apart, where a range is 10 wide.
BETWEEN_OPTIONS = 4.0


class SampleSet:
    """The first `count` rows are in use. When all are, the oldest that is not `kept` makes room.

    Attributes
    ----------
    outputs : (rows, objectives + levels)
        NaN where unknown.
    cost
        As the root view has it, but infinite for a point that is not known to lie in the feasible region.
    isolation
        The distance to the nearest earlier point. Those above any threshold are spread at that scale.
    added : int
        How many points it has been given.
    """

    def __init__(self, view: View, objectives: int) -> None:
        self.view, self.objectives = view, objectives
        width = objectives + len(view.is_equality)
        rows = min(max(_MOST_NUMBERS // (view.dim + width), _FEWEST_ROWS), _MOST_ROWS)
        self.x, self.outputs = np.zeros((rows, view.dim)), np.zeros((rows, width))
        self.cost, self.isolation, self.kept = np.zeros(rows), np.zeros(rows), np.zeros(rows, dtype=bool)
        self.count = self.added = self._next = 0
        self._has_choices = bool(view.unordered.any())

    def squares(self, point: Array) -> Array:
        """The squared distance to each row."""
        offsets = self.x[: self.count] - point
        if self._has_choices:
            offsets[:, self.view.unordered] = BETWEEN_OPTIONS * (
                np.abs(offsets[:, self.view.unordered]) > 1e-9
            )
        return np.asarray(np.einsum("ij,ij->i", offsets, offsets))

    def find(self, point: Array) -> int:
        return int(self.squares(point).argmin())

    def add(self, seen: Observations, at: int, is_inside: bool) -> tuple[int, int | None]:
        """Store one of these points. Returns its row, and the nearest earlier one unless it is not new."""
        squares, k = self.squares(seen.x[at]), self.objectives
        self.added += 1
        nearest = int(squares.argmin()) if self.count else 0
        if self.count and squares[nearest] == 0 and self.cost[nearest] < math.inf:
            return nearest, None
        while self.kept[row := self._next % len(self.x)]:
            self._next += 1
        self._next, self.count = row + 1, max(self.count, row + 1)
        self.x[row], self.isolation[row] = seen.x[at], math.sqrt(squares.min(initial=_FAR))
        outputs = self.outputs[row]
        outputs[:] = math.nan
        if seen.objectives is not None:
            outputs[:k] = seen.objectives[at].clip(-_LARGEST, _LARGEST)
        if seen.outputs is not None and seen.outputs.shape[1] - 1 == len(outputs) - k:
            outputs[k:] = seen.outputs[at, 1:]
        self.cost[row] = seen.cost[at] if is_inside and not np.isnan(outputs[k:]).any() else math.inf
        return row, nearest

    def observations(self) -> Observations:
        """A copy of them all."""
        outputs, k = self.outputs[: self.count].copy(), self.objectives
        levels = np.delete(outputs, slice(1, k), axis=1) if self.view.constrained else None
        x, cost = self.x[: self.count].copy(), self.cost[: self.count].copy()
        return Observations(x, cost, levels, objectives=outputs[:, :k])
