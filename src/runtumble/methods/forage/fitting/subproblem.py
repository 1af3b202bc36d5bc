"""The step of the Gauss-Newton trust region.

    minimise cost(r(s))   subject to   |s| ≤ Δ,  the bounds,  and c(s) ≤ 0 (or = 0)

for the model's residuals r and levels c. It takes a few Newton iterations on the model, which let a step bend
with a valley. Each solves for Levenberg's λ as Moré and Sorensen (1983) do, and then, if that step leaves the
bounds or the linearised constraints, a quadratic programme with the same λ.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevd

from runtumble.engine.buffers import Array
from runtumble.engine.fitting.loss import Loss
from runtumble.methods.forage.fitting.residual_model import ResidualModel
from runtumble.methods.forage.views import View
from runtumble.numerics.quadratic_program import nearest_point

# All tuned. Newton iterations, and the multiplications in one beyond which there is only the first.
_ITERATIONS, _MOST_WORK = 5, 2e7
# They end when one adds less than this share to the gain.
_ENOUGH = 0.01
# The weight of the slopes' errors. It keeps a step out of directions in which only those promise a gain.
_CAUTION = 1e-4
_SHARES_TO_MEND = (1.0, 0.5, 0.1, 0.0)


class Step(NamedTuple):
    """`reach` is a root of the inverse of the damped Hessian, and `multipliers` has one for each level."""

    step: Array
    responses: Array
    reach: Array
    multipliers: Array


class Subproblem:
    """A step s moves the point by ``s @ moves``."""

    def __init__(self, view: View, model: ResidualModel, loss: Loss) -> None:
        self.view, self.model, self.loss = view, model, loss
        self.penalties = np.zeros(len(view.is_equality))

    def merit(self, responses: Array) -> float:
        count = self.model.residuals
        cost = self.loss.cost(responses[:count])
        return cost + float(self.penalties @ self.violations(responses)) if len(self.penalties) else cost

    def violations(self, responses: Array) -> Array:
        return self.view.violations(responses[self.model.residuals - 1 :])

    def solve(self, radius: float, moves: Array) -> Step:
        for _ in range(4):
            step = self._descend(radius, moves)
            if self.merit(step.responses) <= self.merit(self.model.value):
                break
            # The model's own curvature has turned against the step.
            radius = math.sqrt(step.step @ step.step) / 4 or radius
        return step

    def _descend(self, radius: float, moves: Array) -> Step:
        model = self.model
        best = self._iterate(np.zeros(len(moves)), model.value, model.jacobian, radius, moves)
        if len(self.penalties):
            needed = 1.5 * np.abs(best.multipliers)
            self.penalties = np.maximum(needed, (self.penalties + needed) / 2)
        start, merit = self.merit(model.value), self.merit(best.responses)
        for _ in range(_ITERATIONS - 1 if model.jacobian.size * model.count < _MOST_WORK else 0):
            trial = self._iterate(best.step, best.responses, model.jacobian_at(best.step), radius, moves)
            gain = merit - self.merit(trial.responses)
            if gain > 0:
                best, merit = trial._replace(reach=best.reach), merit - gain
            if not gain > _ENOUGH * min(abs(start - merit), merit):
                break
        return best

    def _iterate(self, step: Array, responses: Array, jacobian: Array, radius: float, moves: Array) -> Step:
        model, view, count = self.model, self.view, self.model.residuals
        slopes, pulls = jacobian[:, :count], responses[:count]
        if self.loss.is_robust:
            first, second = self.loss.weights(pulls)
            # Newton's weights alone vanish, or turn negative, far from the fit.
            pulls, weighted = first * pulls, slopes * np.maximum(second, 0.2 * first)
        else:
            weighted = slopes
        hessian, gradient = weighted @ slopes.T, slopes @ pulls
        # Averaged over the slopes' errors, the cost rises along steps that the model hardly knows.
        caution = _CAUTION * model.error.curvature * (model.spread @ model.spread.T)
        hessian, gradient = hessian + caution, gradient + caution @ step
        curved = hessian + model.hessian(np.append(pulls, np.zeros(len(self.penalties))))
        values, vectors, _ = dsyevd(curved)
        if values[0] <= 0:
            values, vectors, _ = dsyevd(hessian)
        values = np.maximum(values, 1e-16 * max(values[-1], 1e-250))
        # The gradient at s = 0 of the quadratic about `step`.
        gradient = gradient @ vectors - values * (step @ vectors)
        damping = _damping(values, gradient, radius)
        reach = vectors / np.sqrt(values + damping)
        new, multipliers = -vectors @ (gradient / (values + damping)), np.zeros(len(self.penalties))
        x = model.centre + new @ moves
        if len(multipliers) or (x < view.lower).any() or (x > view.upper).any():
            normals = jacobian[:, count:].T
            levels = responses[count:] - normals @ step
            for _ in range(4):
                reach = vectors / np.sqrt(values + max(damping, 1e-13 * values[-1]))
                start = -(vectors @ gradient) @ reach
                new, multipliers, reach = self._constrained(reach, start, normals, levels, radius, moves)
                # The damping was chosen for a step that the constraints have cut short.
                if not damping or 4 * (new @ new) > radius**2:
                    break
                damping *= max(math.sqrt(new @ new) / radius, 0.01)
        return Step(new, model.at(new), reach, multipliers)

    def _constrained(
        self, reach: Array, start: Array, normals: Array, levels: Array, radius: float, moves: Array
    ) -> tuple[Array, Array, Array]:
        """The step, the multipliers, and `reach` within what is active. If need be it mends only a share."""
        view, centre = self.view, self.model.centre
        longest = radius * np.linalg.norm(moves, axis=0)
        rows = np.vstack([normals, moves.T, -moves.T]) @ reach
        walls = np.append(view.upper - centre, centre - view.lower)
        room = np.minimum(walls, np.tile(longest, 2))
        equal = np.append(view.is_equality, np.zeros(len(room), dtype=bool))
        missed = np.where(view.is_equality, levels, np.maximum(levels, 0))
        for share in _SHARES_TO_MEND:
            if found := nearest_point(rows, np.append((1 - share) * missed - levels, room), equal, start):
                active = (found[1] != 0) & np.append(np.ones(len(levels), dtype=bool), room == walls)
                basis = np.linalg.qr(rows[active].T)[0]
                return reach @ found[0], found[1][: len(levels)], reach - (reach @ basis) @ basis.T
        return np.zeros(len(start)), np.zeros(len(levels)), reach


def _damping(values: Array, gradient: Array, radius: float) -> float:
    """The least λ ≥ 0 with |g / (values + λ)| about Δ or less, by Newton's method on 1 / |s|."""
    damping = max(float((np.abs(gradient) / radius - values).max()), 0.0)
    for _ in range(30):
        shifted = values + damping
        step = gradient / shifted
        square = float(step @ step)
        if not square > 1.1 * radius**2:
            break
        damping += (math.sqrt(square) / radius - 1) * square / float(step @ (step / shifted))
    return damping
