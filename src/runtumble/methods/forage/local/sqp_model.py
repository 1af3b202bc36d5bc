"""The quadratic programme of one SQP iteration.

    minimise g·s + ½ sᵀBs   subject to   c + J s ≤ 0 (or = 0),  the bounds,  and |s_k| ≤ reach

B approximates the Hessian of the Lagrangian. With B = L Lᵀ and u = Lᵀs, it is the search for the feasible
point nearest to -L⁻¹g.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from runtumble.engine.buffers import Array
from runtumble.methods.forage.numerics.hessian import DenseHessian
from runtumble.methods.forage.views import Sample, View
from runtumble.numerics.quadratic_program import nearest_point

# Tuned. B starts low, at this share of the curvature that would put the minimum within reach.
_FIRST_CURVATURE = 0.05
# If the constraints cannot be met within reach, it looks further, and mends these shares of the violations.
_FURTHER, _SHARES_TO_MEND = 4.0, (1.0, 0.5, 0.1, 0.01)
_SHORTEST_MARGIN = 1e-14


class SQPModel:
    """`jacobian` has a row for the objective, g, and then one for each constraint, J."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.jacobian = np.zeros((1 + len(view.is_equality), view.dim))
        self.multipliers = np.zeros(len(view.is_equality))
        self.hessian: DenseHessian | None = None
        self._frame = np.eye(view.dim)

    def update(self, jacobian: Array, step: Array) -> None:
        """Take the Jacobian that was found after a step."""
        if self.hessian is not None:
            self.hessian.update(
                step, np.append(1, self.multipliers) @ (jacobian - self.jacobian), damped=True
            )
        self.jacobian = jacobian

    def best_step(self, at: Sample, reach: float) -> Array | None:
        """The solution, if there is one. It also sets the multipliers."""
        self._factorise(reach)
        levels, violations = at.outputs[1:], self.view.violations(at.outputs)
        for limit, share in [(reach, 1.0), *((_FURTHER * reach, share) for share in _SHARES_TO_MEND)]:
            found = self._solve(
                at.x, levels - (1 - share) * np.sign(levels) * violations, self.jacobian[0], limit
            )
            if found is not None:
                step, self.multipliers = found
                return step
        return None

    def correction(self, at: Sample, overshoot: float, reach: float) -> Array | None:
        """The shortest step to where the constraints hold, if possible with a margin to spare."""
        norms = np.linalg.norm(self.jacobian[1:], axis=1)
        distance = np.max(self.view.violations(at.outputs) / np.where(norms > 0, norms, np.inf))
        margins = overshoot * max(distance, _SHORTEST_MARGIN) * norms
        if self.view.root.adjusts:
            # Rounding would undo a shorter step.
            margins += overshoot * np.abs(self.jacobian[1:]) @ self.view.resolution(at.x)
        for levels in (at.outputs[1:] + np.where(self.view.is_equality, 0, margins), at.outputs[1:]):
            if found := self._solve(at.x, levels, np.zeros(self.view.dim), min(reach, 1e50)):
                return found[0]
        return None

    def _factorise(self, reach: float) -> None:
        """Set the frame L⁻ᵀ. A Hessian that is nearly singular is started anew."""
        if self.hessian is not None:
            factor, failed = dpotrf(self.hessian.matrix, lower=True, clean=True)
            if not failed and np.diag(factor).min() > 1e-7 * np.diag(factor).max():
                self._frame = dtrtri(factor, lower=True)[0].T
                return
        curvature = _FIRST_CURVATURE * (math.hypot(*self.jacobian[0]) or 1.0) / reach
        self.hessian, self._frame = (
            DenseHessian(self.view.dim, curvature),
            np.eye(self.view.dim) / math.sqrt(curvature),
        )

    def _solve(self, x: Array, levels: Array, gradient: Array, reach: float) -> tuple[Array, Array] | None:
        view, frame = self.view, self._frame
        found = nearest_point(
            np.vstack([self.jacobian[1:] @ frame, frame, -frame]),
            np.concatenate([-levels, np.minimum(view.upper - x, reach), np.minimum(x - view.lower, reach)]),
            np.append(view.is_equality, np.zeros(2 * view.dim, dtype=bool)),
            -gradient @ frame,
        )
        return None if found is None else (frame @ found[0], found[1][: len(levels)])
