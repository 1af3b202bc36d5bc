"""Evaluations as the table `Observations.outputs`."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from runtumble.engine.base_loop import LARGEST_PLAIN
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation, Shape
from runtumble.engine.plan import Plan


class OutputTable:
    """Gives each level the same column at every point, also where a failure has only some of them.

    An `Outcome`'s levels come before those of SciPy's constraints. How many it has is known for certain only
    from a usable evaluation, so the table may widen when the first one comes.
    """

    def __init__(self, plan: Plan) -> None:
        self._sign = plan.sign
        # For each constraint and side: which levels are kept. With one pair of limits, that repeats.
        self._kept = [each.kept_levels(each.size) for each in plan.constraints] if plan.has_rules else []
        self._shape: Shape = (0, 0)
        self._certain = False

    @property
    def equalities(self) -> int:
        return self._shape[1]

    def of(self, cost: Array, evaluations: Sequence[Evaluation | None]) -> Array | None:
        """None if there are no levels, and the costs give the values."""
        levels = [(self._levels(each, 0), self._levels(each, 1)) if each else None for each in evaluations]
        telling = False
        for evaluation, pair in zip(evaluations, levels, strict=True):
            if evaluation is None or pair is None:
                continue
            shape = len(pair[0]), len(pair[1])
            if evaluation.fault is None and evaluation.missed_by is None:
                self._shape, self._certain = shape, True
            elif not self._certain:
                self._shape = max(shape[0], self._shape[0]), max(shape[1], self._shape[1])
            is_plain = evaluation.violation == 0 and abs(evaluation.value) <= LARGEST_PLAIN
            telling = telling or any(shape) or (math.isfinite(evaluation.value) and not is_plain)
        if not telling:
            return None
        unknown = [math.nan] * sum(self._shape)
        rows = []
        for plain, evaluation, pair in zip(cost.tolist(), evaluations, levels, strict=True):
            if evaluation is None or pair is None:
                rows.append([plain if abs(plain) <= LARGEST_PLAIN else math.nan, *unknown])
            else:
                value = self._sign * evaluation.value if math.isfinite(evaluation.value) else math.nan
                rows.append([value, *self._fit(evaluation, 0, pair[0]), *self._fit(evaluation, 1, pair[1])])
        return np.array(rows)

    def _levels(self, evaluation: Evaluation, side: int) -> Sequence[float]:
        """Its inequalities (side 0) or equalities (side 1), without those of kept rules."""
        levels = evaluation.equalities if side else evaluation.inequalities
        if not self._kept or not evaluation.layout:
            return levels
        at = len(levels) - sum(shape[side] for shape in evaluation.layout)
        wanted = list(levels[:at])
        for kept, shape in zip(self._kept, evaluation.layout, strict=True):
            own = zip(levels[at : at + shape[side]], cycle(kept[side]))
            wanted += [level for level, is_kept in own if not is_kept]
            at += shape[side]
        return wanted

    def _fit(self, evaluation: Evaluation, side: int, levels: Sequence[float]) -> Sequence[float]:
        """With too few or too many levels, only the last ones, which are SciPy's, have a known place."""
        width = self._shape[side]
        if len(levels) == width:
            return levels
        own = evaluation.own_shape[side]
        placed = levels[own:] if len(levels) - own <= width else ()
        return [*[math.nan] * (width - len(placed)), *placed]
