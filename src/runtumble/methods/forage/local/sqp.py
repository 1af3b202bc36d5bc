"""Sequential quadratic programming with finite differences.

Each iteration solves the quadratic programme of `sqp_model`, and backtracks along its step on the ℓ1 merit
f + Σ ρ_j violation_j, with each penalty ρ_j above its multiplier. Second-order corrections bring a trial back
onto curved constraints. The differences lengthen where values are rounded.
"""

import math
from collections import deque

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import Move
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.differences import differences, least_squares_slopes
from runtumble.methods.forage.local.line_search import line_search
from runtumble.methods.forage.local.sqp_model import SQPModel
from runtumble.methods.forage.requests import Returns, Steps, evaluate
from runtumble.methods.forage.views import Sample, View, lowest

# Its matrices are dense.
_MOST_VARIABLES = 1500
_SHORTEST_DIFFERENCE, _SHORTEST_STEP = 1e-10, 1e-14
# All tuned. Iterations per (variables + 5).
_MOST_ITERATIONS = 30
# Differences climb this ladder when gradients mislead. On the first rung they are forward ones, and shrink
# with the steps.
_LADDER = (1e-7, 1e-5, 1e-3, 3e-2, 0.5)
# While the steps are long, a difference of this share of them loses nothing, and sees through printed digits.
_SHARE_OF_STEP = 3e-4
_CORRECTIONS, _RESTORATIONS = 4, 8
# A correction aims this share of its length inside the constraints.
_OVERSHOOT = 0.1
# Penalties are this many times the multipliers. A trial must gain this share of the prediction.
_PENALTY, _ARMIJO = 1.5, 1e-4
# It gives up when its last few iterations gained less than this share of its distance from the best.
_HOPELESS, _JUDGED = 0.05, 5


class SQPSearch(LocalSearch):
    """One iteration a `step`. No variable moves by much more than `reach`, which adapts."""

    def __init__(self, whole: View, start: Sample, reach: float) -> None:
        super().__init__(whole, start)
        self.done = not 0 < self.view.dim <= _MOST_VARIABLES or bool(np.isnan(start.outputs[1:]).any())
        self.model, self.reach = SQPModel(self.view), reach
        self.penalties = np.zeros(len(whole.is_equality))
        self.last_step = np.full(self.view.dim, reach)
        self._recent: deque[Array] = deque(maxlen=_JUDGED)
        self._rung = self._setbacks = 0

    @property
    def leads(self) -> bool:
        """Its iterates are seldom feasible, so it is taken to lead unless it has fallen behind."""
        return not self._merit(self.here.outputs) > self.whole.best.cost

    def step(self) -> Steps:
        self.model.update((yield from self._jacobian()), self.last_step)
        self.gains.append(0.0)
        if math.isnan(self.here.outputs[0]):
            # The objective may have a value only where the constraints are met.
            before = self.here
            yield from self._restore()
            self.done = self.here is before or (
                math.isnan(self.here.outputs[0]) and self.iterations > _JUDGED
            )
        elif not (yield from self._iterate()):
            yield from self._restore()
            self.done = True
        self.done |= self.iterations >= _MOST_ITERATIONS * (self.whole.dim + 5)

    def _iterate(self) -> Returns[bool]:
        """False if there is no use in another iteration."""
        start, model = self.here, self.model
        step = model.best_step(start, self.reach)
        if step is None:
            return False
        needed = _PENALTY * np.abs(model.multipliers)
        self.penalties = np.maximum(needed, (self.penalties + needed) / 2)
        merit = self._merit(start.outputs)
        predicted = merit - self._merit(start.outputs + model.jacobian @ step)
        if predicted <= 4e-16 * abs(start.outputs[0]) or np.abs(step).max() < _SHORTEST_STEP:
            return False

        trials = 0

        def corrected(trial: Sample, share: float) -> Returns[tuple[Sample, float]]:
            nonlocal trials
            trials += 1
            if trials <= 2 or merit - self._merit(trial.outputs) >= 0.3 * share * predicted:
                trial = yield from self._correct(trial, float(np.abs(trial.x - start.x).max()))
            value = self._merit(trial.outputs)
            return trial, value if merit - value > _ARMIJO * share * predicted else max(value, merit)

        found = yield from line_search(
            self.view, start, step, -predicted, tolerance=math.inf, merit=(merit, corrected), hurry=self.leads
        )
        if not found.step:
            return predicted >= 1e-11 * abs(start.outputs[0]) and self._recover()
        self.here, self.last_step = found.sample, found.sample.x - start.x
        length = found.step * float(np.abs(step).max())
        self.reach = min(max(self.reach / (4 if trials > 1 else 1), 2 * length), 1e50)
        self.done = self._is_hopeless()
        return True

    def _jacobian(self) -> Returns[Array]:
        """Lengthen the differences until the objective, and each violated constraint, shows a slope."""
        outputs = self.here.outputs
        wanted = np.append(not math.isnan(outputs[0]), self.view.violations(outputs) > 0)
        while True:
            step = float(np.abs(self.last_step).max())
            least = (
                _LADDER[self._rung] if self._rung else min(max(0.1 * step, _SHORTEST_DIFFERENCE), _LADDER[0])
            )
            jacobian = yield from self._differences(max(least, _SHARE_OF_STEP * min(step, 1.0)))
            if jacobian[wanted].any(axis=1).all() or self._rung == len(_LADDER) - 1:
                return np.asarray(jacobian)
            self._rung += 1

    def _differences(self, length: float) -> Returns[Array]:
        view, x = self.view, self.here.x
        lengths = np.maximum(length * np.maximum(np.abs(x) / 5, 1), view.resolution(x))
        ahead = np.where(x + lengths <= view.upper, lengths, -lengths)
        steps = np.array([ahead, np.where(view.clip(x - ahead) == x - ahead, -ahead, 2 * ahead)])
        if view.rules:
            rule_slopes, steps = self._rule_slopes(steps)

        def axes(which: Indices) -> Array:
            return np.asarray(which[:, np.newaxis] == np.arange(view.dim), dtype=np.float64)

        sides = 2 if self._rung else 1
        found = yield from differences(view, self.here, axes, steps, sides=sides, hurry=self.leads)
        if found.offsets is not None:
            jacobian = least_squares_slopes(found).T
        else:
            # The least-squares slope through the centre, which for opposite steps is the central difference.
            steps = np.where(np.isnan(found.rises), 0.0, found.steps[:, :, np.newaxis])
            squares = (steps * steps).sum(axis=0)
            jacobian = ((steps * np.nan_to_num(found.rises)).sum(axis=0) / np.where(squares, squares, 1.0)).T
        if view.rules:
            jacobian[-view.rules :] = rule_slopes
        return np.asarray(jacobian)

    def _rule_slopes(self, steps: Array) -> tuple[Array, Array]:
        """The kept rules' Jacobian, which costs no evaluation; and the steps, those that keep them first."""
        view, x = self.view, self.here.x
        points = view.root.domain.canonical(
            view.to_root(view.clip(x + np.vstack([np.diag(each) for each in steps])))
        )
        levels = view.root.domain.rule_levels(points).reshape(2, view.dim, -1)
        moved = (view.from_root(points) - x).sum(axis=1).reshape(2, -1, 1)
        broken = levels[:, :, ~view.is_equality[-view.rules :]].max(axis=2, initial=0.0)
        # Where a rule has no value on one side, the difference is taken on the other.
        known = np.isfinite(levels)
        levels, moved = np.where(known, levels, self.here.outputs[-view.rules :]), moved * known
        slopes = (levels[0] - levels[1]) / np.where(moved[0] == moved[1], 1.0, moved[0] - moved[1])
        return np.nan_to_num(slopes.T), np.where(broken[1] < broken[0], steps[::-1], steps)

    def _is_hopeless(self) -> bool:
        self._recent.append(self.here.outputs)
        merit = self._merit(self.here.outputs)
        gain = self._merit(self._recent[0]) - merit
        return len(self._recent) == _JUDGED and gain < _HOPELESS * (merit - self.whole.best.cost)

    def _recover(self) -> bool:
        """After a failed line search, distrust the Hessian, then the differences. False if neither helps."""
        self.model.hessian = None
        self._setbacks += 1
        self._rung += self._setbacks > 1
        return self._rung < len(_LADDER) and _LADDER[self._rung] <= 30 * self.reach

    def _merit(self, outputs: Array) -> float:
        merit = float(outputs[0] + self.penalties @ self.view.violations(outputs))
        return math.inf if math.isnan(merit) else merit

    def _move(self, start: Sample, step: Array) -> Returns[Sample]:
        return lowest((yield from evaluate(self.view, self.view.clip(start.x + step)[np.newaxis], Move.RUN)))

    def _correct(self, trial: Sample, reach: float) -> Returns[Sample]:
        """Step back onto the constraints with the Jacobian already known, for as long as that pays."""
        for _ in range(_CORRECTIONS):
            violations, has_value = self._violations(trial), not math.isnan(trial.outputs[0])
            penalty = self.penalties @ violations if has_value else violations.sum()
            step = self.model.correction(trial, _OVERSHOOT, reach) if penalty > 0 else None
            if step is None:
                break
            corrected = yield from self._move(trial, step)
            if has_value and not self._merit(corrected.outputs) < self._merit(trial.outputs):
                break
            trial = corrected
            if has_value and self.penalties @ self._violations(trial) > 0.5 * penalty:
                break
        return trial

    def _restore(self) -> Steps:
        """Go to a feasible point, since one that misses by a rounding error is of no use."""
        for attempt in range(_RESTORATIONS):
            violations = self._violations(self.here)
            if (violations <= EQUALITY_TOLERANCE * self.view.is_equality).all():
                return
            step = self.model.correction(self.here, _OVERSHOOT * 3**attempt, max(self.reach, 1e-3))
            if step is None and math.isnan(self.here.outputs[0]):
                step = self.model.correction(self.here, _OVERSHOOT, math.inf)
            if step is None:
                return
            moved = yield from self._move(self.here, step)
            if self._violations(moved).max() <= violations.max():
                self.here = moved

    def _violations(self, sample: Sample) -> Array:
        """Of the constraints that are not kept, since a repair has seen to the others."""
        violations = self.view.violations(sample.outputs)
        violations[len(violations) - self.view.rules :] = 0.0
        return violations
