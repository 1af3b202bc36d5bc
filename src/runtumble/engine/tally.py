"""What the evaluations so far amount to: their count, the best point, the failures."""

from __future__ import annotations

import math

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.outcome import Evaluation, Shape, check_shape
from runtumble.engine.pending import Start
from runtumble.engine.plan import Plan
from runtumble.engine.tradeoff.front import Front

if not cython.compiled:
    from math import fabs, isfinite

    from runtumble.engine.history import History

_MOST_ERRORS = 20
_OTHER_ERRORS = "Other errors."
# A gain is worth having if it is this share of the violation, or of the value or the progress so far.
_WORTH_HAVING = 1e-4
#: A point that misses a constraint by no more than this is a near miss, whatever the constraint's scale.
NEAR_MISS = 1e-5


class Tally:
    """Ranks points by violation, then by value. `value` is the best point's, with the sign to minimise.

    The best point may be `from_prior`. The history is of the run's own evaluations, and has its own record.
    For `diagnosis.py` it keeps the largest size of each equality, the variables' extremes, and the best
    `near_miss` as its value and violation. `gained_at` is the `nfev` of the last gain that was worth having.

    A trade-off also has a `front`. Its best point is the best in the first objective, and its improvements
    include every point that entered the front.
    """

    def __init__(self, plan: Plan) -> None:
        self.sign, self.noisy = plan.sign, plan.noisy
        self.tolerance = plan.constraint_tol
        self.gained_at = 0
        self.first_value = self.marked_value = self.marked_violation = math.inf
        self.near_miss = math.inf, 0.0
        self.keep_all = plan.keep == "all"
        self.front = Front(plan.directions, plan.patience is not None) if plan.directions else None
        several = self.front is not None
        self.history = History(plan.space, not self.keep_all, several)
        self.improvements = History(plan.space, True) if self.keep_all else self.history
        self.nfev = self.failures = 0
        self.errors: dict[str, int] = {}
        self.wordings: dict[str, str] = {}
        self.value = self.violation = self.own_value = self.own_violation = math.inf
        self.from_prior = self.dropped_prior = False
        self.row = np.full(len(plan.space), math.nan)
        self.row_view = floats(self.row)
        self.evaluation: Evaluation | None = None
        self.start: Start | None = None
        self.shape: Shape | None = None
        self.residual_count = 0
        self.equality_ranges: list[float] = []
        self.tracks_extremes = plan.space.has_open_side
        self.lowest, self.highest = np.full(len(plan.space), math.inf), np.full(len(plan.space), -math.inf)
        self.lowest_view, self.highest_view = floats(self.lowest), floats(self.highest)

    @property
    def found(self) -> bool:
        return isfinite(self.value)

    def copy(self, plan: Plan) -> Tally:
        twin = Tally(plan)
        twin.history = self.history.copy()
        twin.improvements = self.improvements.copy() if self.keep_all else twin.history
        twin.front = None if self.front is None else self.front.copy()
        twin.nfev, twin.failures = self.nfev, self.failures
        twin.errors, twin.wordings = dict(self.errors), dict(self.wordings)
        twin.value, twin.violation, twin.evaluation = self.value, self.violation, self.evaluation
        twin.own_value, twin.own_violation = self.own_value, self.own_violation
        twin.from_prior, twin.dropped_prior = self.from_prior, self.dropped_prior
        twin.first_value, twin.near_miss = self.first_value, self.near_miss
        twin.row[:], twin.shape, twin.start = self.row, self.shape, self.start
        twin.residual_count = self.residual_count
        twin.equality_ranges, twin.lowest[:], twin.highest[:] = (
            self.equality_ranges,
            self.lowest,
            self.highest,
        )
        return twin

    def count(
        self, row: memoryview[float], value: float, violation: float, evaluation: Evaluation | None
    ) -> bool:
        """Count a usable evaluation. Returns whether it entered the history."""
        self.nfev += 1
        if self.tracks_extremes:
            self._stretch(row)
        better = violation < self.own_violation or (
            violation == self.own_violation and value < self.own_value
        )
        if better:
            if self.start is None:
                self.start = Start(np.array(row), evaluation or Evaluation(self.sign * value), False)
            self.own_value, self.own_violation = value, violation
            if not self.from_prior or self._replaces_prior(value, violation):
                self.value, self.violation, self.evaluation = value, violation, evaluation
                self.from_prior = False
                for k in range(len(row)):
                    self.row_view[k] = row[k]
                self._mark_gain()
            if self.keep_all:
                self.improvements.add(self.nfev, self.sign * value, violation, row)
        if better or self.keep_all:
            self.history.add(self.nfev, self.sign * value, violation, row)
            if evaluation is not None:
                self.history.note(self.nfev, evaluation)
        return better or self.keep_all

    def _count_design(self, row: memoryview[float], evaluation: Evaluation) -> bool:
        """`count` for a trade-off."""
        front = self.front
        assert front is not None
        if not isfinite(self.own_value) and front.drop_unlike(evaluation.shape):
            self.dropped_prior = True
        in_history = self.count(row, self.sign * evaluation.value, evaluation.violation, evaluation)
        if not front.add(self.nfev, np.asarray(row), evaluation):
            return in_history
        if front.gained:
            self.gained_at = self.nfev
        if not in_history:
            self.history.add(self.nfev, evaluation.value, 0.0, row)
            self.history.note(self.nfev, evaluation)
        return True

    def _mark_gain(self) -> None:
        """Small gains add up, since each is measured from the last mark."""
        if self.front is not None and self.violation == 0:
            return
        if self.marked_violation > 0:
            is_gain, self.first_value = (
                self.violation < (1 - _WORTH_HAVING) * self.marked_violation,
                self.value,
            )
        else:
            # The progress keeps a large constant in the objective from hiding every gain.
            size = min(fabs(self.marked_value), self.first_value - self.value)
            is_gain = self.marked_value - self.value > _WORTH_HAVING * size
        if is_gain:
            self.gained_at, self.marked_value, self.marked_violation = self.nfev, self.value, self.violation

    def _stretch(self, row: memoryview[float]) -> None:
        for k in range(len(row)):
            self.lowest_view[k] = min(self.lowest_view[k], row[k])
            self.highest_view[k] = max(self.highest_view[k], row[k])

    def _replaces_prior(self, value: float, violation: float) -> bool:
        assert self.evaluation is not None
        # A prior point that lacks some of the constraints is not known to meet them.
        self.dropped_prior = self.evaluation.shape != (self.shape or (0, 0))
        return self.dropped_prior or (violation, value) < (self.violation, self.value)

    def offer(self, row: Array, evaluation: Evaluation) -> None:
        """Let a prior point be the best. A noisy run must first measure it."""
        evaluation = evaluation.within(self.tolerance)
        fits = not isfinite(self.own_value) or evaluation.shape == (self.shape or (0, 0))
        rank = evaluation.violation, self.sign * evaluation.value
        is_whole = evaluation.fault is None and evaluation.missed_by is None
        if is_whole and fits and self.front is not None:
            self.front.check(evaluation)
            if self.front.add(0, row, evaluation) and self.front.gained:
                self.gained_at = self.nfev
        if is_whole and fits and not self.noisy and rank < (self.violation, self.value):
            (self.violation, self.value), self.evaluation = rank, evaluation
            self.row[:], self.from_prior = row, True
            if not self.nfev:
                self.start = Start(row.copy(), evaluation, True)
            self._mark_gain()

    def check_counts(self, evaluation: Evaluation) -> None:
        """Every evaluation, also a prior one, must have as many residuals or objectives as the first."""
        if self.front is not None:
            self.front.check(evaluation)
        if evaluation.residuals is None:
            return
        count = len(evaluation.residuals)
        self.residual_count = self.residual_count or count
        if count != self.residual_count:
            raise ValueError(
                f"The number of residuals changed from {self.residual_count} to {count}. Return one for each "
                "measurement, in the same order at every point, and NaN where the model has no value. "
                "Prior evaluations and a journal's must be of the same measurements."
            )

    def add(self, row: memoryview[float], evaluation: Evaluation) -> bool:
        """Count any evaluation. Returns whether it entered the history."""
        if self.tolerance is not None:
            evaluation = evaluation.within(self.tolerance)
        fault = evaluation.fault
        if fault is None:
            self.check_counts(evaluation)
            shape = evaluation.shape
            if shape != self.shape:
                # Plain values are counted without a look at their shape.
                check_shape(
                    self.nfev + 1, shape, self.shape or ((0, 0) if isfinite(self.own_value) else None)
                )
                self.shape, self.equality_ranges = shape, [0.0] * len(evaluation.equalities)
            if evaluation.equalities:
                self.equality_ranges = list(
                    map(max, self.equality_ranges, map(math.fabs, evaluation.equalities))
                )
            if 0 < evaluation.violation <= NEAR_MISS:
                self.near_miss = min(self.near_miss, (self.sign * evaluation.value, evaluation.violation))
            if self.front is not None:
                return self._count_design(row, evaluation)
            return self.count(row, self.sign * evaluation.value, evaluation.violation, evaluation)
        self.nfev += 1
        self.failures += 1
        if self.tracks_extremes:
            self._stretch(row)
        self._count_error(fault)
        if self.keep_all:
            self.history.add(self.nfev, math.nan, math.nan, row)
            self.history.note(self.nfev, evaluation)
        return self.keep_all

    def _count_error(self, text: str) -> None:
        """Errors with the same first line are one kind, kept in the words of the first."""
        headline = text.partition("\n")[0]
        if len(self.errors) >= _MOST_ERRORS and headline not in self.wordings:
            headline = text = _OTHER_ERRORS
        text = self.wordings.setdefault(headline, text)
        self.errors[text] = self.errors.get(text, 0) + 1
