"""One proposal, from the moment it is made until the strategy has been told of it."""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.outcome import Evaluation
from runtumble.engine.strategy import Proposal

if not cython.compiled:
    from runtumble.engine.scaling import Scaling


class Block:
    """A proposal's points, and what has been seen at them.

    Attributes
    ----------
    first, points, labels
        As in the `Proposal`.
    rows : ndarray
        The points in the user's units.
    fresh : list of int
        The indices of the points that need evaluating.
    cost, numbers, evaluations
        For each point: its cost, the `nfev` at which it was evaluated (0 if never), and its `Evaluation`,
        or None where the cost says it all. `detailed` is whether any has one.
    """

    def __init__(self, proposal: Proposal, scaling: Scaling) -> None:
        self.first, self.points, self.labels = proposal
        self.size = len(self.points)
        self.cost: Array = np.empty(self.size)
        self.cost_view = floats(self.cost)
        self._decode(scaling)
        self.fresh = list(range(self.size))
        self.numbers = [0] * self.size
        self.evaluations: list[Evaluation | None] = [None] * self.size
        self.detailed = False

    def _decode(self, scaling: Scaling) -> None:
        self.rows: Array = np.empty((self.size, len(scaling.row_view)))
        self.row_view = floats(self.rows)
        scaling.decode_all(floats(self.points), self.row_view)

    def fill(self, index: int, cost: float, number: int, evaluation: Evaluation | None) -> None:
        self.cost_view[index], self.numbers[index] = cost, number
        if evaluation is not None:
            self.evaluations[index], self.detailed = evaluation, True
