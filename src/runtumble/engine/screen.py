"""What stands between a proposal and its evaluation: the exact start, the kept rules and the memo."""

import numpy as np

from runtumble.engine.block import Block
from runtumble.engine.buffers import Array
from runtumble.engine.domain import Domain
from runtumble.engine.memo import Memo
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan

_MOST_REPEATS = 10_000


class Screen:
    """Decides which points of a proposal are evaluated, and answers the others.

    Attributes
    ----------
    is_needed : bool
        False while `sift` would let every point through as it is.
    repeats : int
        The points answered since the last one that needed evaluating.
    """

    def __init__(self, plan: Plan, domain: Domain) -> None:
        self._plan, self._domain = plan, domain
        self._x0 = domain.start_row
        self._distinct_points = plan.space.distinct_points
        self.memo = Memo() if plan.space.has_levels and not plan.noisy else None
        self.repeats = 0
        self.is_needed = True

    def sift(self, block: Block) -> list[int]:
        """Leave in `block.fresh` the points to evaluate. Return those that could be answered at once."""
        if self._x0 is not None:
            self._place_x0(block, self._x0)
        answered = self.memo.sift(block) if self.memo is not None else []
        self.repeats = 0 if block.fresh else self.repeats + block.size
        self.is_needed = self._x0 is not None or self.memo is not None
        return answered

    def _place_x0(self, block: Block, x0: Array) -> None:
        """Mapping x0 there and back could change its last digit."""
        starts = np.flatnonzero((block.points == self._domain.start).all(axis=1))
        if len(starts):
            block.rows[starts[0]], self._x0 = x0, None

    def remember(self, row: Array, cost: float, number: int, evaluation: Evaluation) -> None:
        """Never evaluate this point of the domain, unless the run is noisy."""
        if self._plan.noisy:
            return
        self.memo, self.is_needed = Memo() if self.memo is None else self.memo, True
        scaling = self._domain.scaling
        # A strategy that proposes the point again gives its coordinates, which may map to another last digit.
        for each in (row, scaling.to_rows(scaling.encode(row[np.newaxis]))[0]):
            self.memo.remember(each, cost, number, evaluation)

    def exhaustion(self) -> str | None:
        """Why no more proposals are worth asking for, if that is so."""
        if self.memo is not None and len(self.memo) >= self._distinct_points:
            return f"All {len(self.memo)} possible points were evaluated."
        if self.repeats >= _MOST_REPEATS:
            return f"{self._plan.method.name} proposes only points that it has evaluated."
        return None
