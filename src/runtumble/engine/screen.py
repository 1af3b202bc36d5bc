"""What stands between a proposal and its evaluation: the exact start, the kept rules and the memo."""

import numpy as np

from runtumble.engine.base_loop import infeasible_cost
from runtumble.engine.block import Block
from runtumble.engine.buffers import Array
from runtumble.engine.domain import Domain
from runtumble.engine.memo import Memo
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.region import Region

_MOST_REPEATS = 10_000
# After this many repeats, a space of up to this many points is checked against the rules whole.
_REPEATS_TO_LIST, _MOST_TO_LIST = 20, 100_000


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
        self._can_list = domain.region is not None and self._distinct_points <= _MOST_TO_LIST
        self.is_needed = True

    def sift(self, block: Block) -> list[int]:
        """Leave in `block.fresh` the points to evaluate. Return those that could be answered at once."""
        if self._x0 is not None:
            self._place_x0(block, self._x0)
        region = self._domain.region
        if region is not None:
            self._project(block, region)
        answered = self.memo.sift(block) if self.memo is not None else []
        if region is not None and block.fresh:
            answered += self._reject(block, region)
        self.repeats = 0 if block.fresh else self.repeats + block.size
        if self._can_list and self.repeats >= _REPEATS_TO_LIST:
            self._reject_all()
        self.is_needed = self._x0 is not None or self.memo is not None or region is not None
        return answered

    def _place_x0(self, block: Block, x0: Array) -> None:
        """Mapping x0 there and back could change its last digit, and so take it across a rule."""
        starts = np.flatnonzero((block.points == self._domain.start).all(axis=1))
        if self._domain.region is not None:
            block.rows[starts] = x0
        elif len(starts):
            block.rows[starts[0]], self._x0 = x0, None

    def _project(self, block: Block, region: Region) -> None:
        """No point meets an equality by chance, so rejecting those that miss it would reject them all."""
        if (repair := region.onto_equalities) is None or not len(
            broken := np.flatnonzero(repair.doubtful(block.rows))
        ):
            return
        block.points = block.points.copy()
        for index in broken:
            if (row := repair.mend(block.rows[index], None)) is not None:
                block.rows[index], block.points[index] = row, self._domain.scaling.encode(row)

    def _reject(self, block: Block, region: Region) -> list[int]:
        violations = dict(
            zip(block.fresh, region.rules.violations(block.rows[block.fresh]).tolist(), strict=True)
        )
        block.fresh = [index for index, violation in violations.items() if not violation]
        rejected = []
        for index, violation in violations.items():
            if violation:
                block.fill(index, infeasible_cost(violation), 0, None)
                copies = self.memo.learn(block, index) if self.memo is not None else []
                rejected += [index, *(at for _, at in copies)]
        return rejected

    def _reject_all(self) -> None:
        """A strategy that repairs its points never proposes these, so the memo would never fill."""
        self._can_list, region = False, self._domain.region
        if self.memo is not None and region is not None:
            rows = self._plan.space.every_row()
            for row, violation in zip(rows, region.rules.violations(rows).tolist(), strict=True):
                if violation:
                    self.memo.remember(row, infeasible_cost(violation), 0, None)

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
        or_rejected = "" if self._domain.region is None else ", or that a kept rule rejects"
        if self.memo is not None and len(self.memo) >= self._distinct_points:
            but = "" if self._domain.region is None else ", but for those that a kept rule rejects"
            return f"All {len(self.memo)} possible points were evaluated{but}."
        if self.repeats >= _MOST_REPEATS:
            return f"{self._plan.method.name} proposes only points that it has evaluated{or_rejected}."
        return None
