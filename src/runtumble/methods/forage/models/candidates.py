"""The points among which a trust region chooses, all within its radius and the box.

They are the step to the model's minimum times 1, 2 and 4; moves from it along the axes of the gradient's
uncertainty; and random moves from none, one and two of that step.
"""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from math import sqrt

    from runtumble.engine.stream import Stream
    from runtumble.methods.forage.models.local_model import LocalModel
    from runtumble.methods.forage.numerics.dense import matvec
    from runtumble.methods.forage.numerics.quadratic import Quadratic

# In a thin metric, clipping to the box can throw a point far out. It may lie this many radii away.
_SLACK = 1.2


class Candidates:
    def __init__(self, model: LocalModel, box: Array, stream: Stream) -> None:
        dim = self.dim = model.dim
        self.model, self.gp, self.stream = model, model.gp, stream
        self.lower, self.upper = floats(box[0]), floats(box[1])
        self.quadratic, self.uncertainty = Quadratic(dim), Quadratic(dim)
        self.gradient, self.held, self.z, self.move = [floats(np.zeros(dim)) for _ in range(4)]
        self.hessian = floats(np.zeros((dim, dim)))

    def fill(self, points: memoryview[float], count: int, radius: float) -> bool:
        """Write `count` of them, for a radius in the model's frame. False if the model has no minimum."""
        if not self._minimise_in_box(radius):
            return False
        known = self.model.inverse_factor @ np.asarray(self.gp.features)[: self.dim, : self.gp.count].T
        self.uncertainty.decompose(floats(known.T @ known))
        for at in range(count):
            self._draw(at, radius)
            self._land(points, at, radius)
        return True

    def _minimise_in_box(self, radius: float) -> bool:
        """Each bound that the step would cross gets a stiff quadratic penalty, the nearest first."""
        gp, dim, penalty = self.gp, self.dim, 0.0
        for k in range(dim):
            self.held[k], self.gradient[k] = 0.0, gp.gradient[k]
            penalty += 1e6 * (abs(gp.hessian[k, k]) + abs(gp.gradient[k]) / radius)
            for j in range(dim):
                self.hessian[k, j] = gp.hessian[k, j]
        while self.quadratic.decompose(self.hessian):
            self.quadratic.minimise(self.gradient, radius)
            matvec(gp.frame, self.quadratic.step_view, self.move)
            first, soonest = -1, 1.0
            for k in range(dim):
                room = (self.upper[k] if self.move[k] > 0 else self.lower[k]) - gp.origin[k]
                if not self.held[k] and abs(room) < soonest * abs(self.move[k]):
                    first, soonest = k, room / self.move[k]
            if first < 0:
                return True
            self.held[first] = self.move[first]
            weight = penalty / (gp.spreads[first] * gp.spreads[first])
            for k in range(dim):
                self.gradient[k] -= weight * soonest * self.move[first] * gp.frame[first, k]
                for j in range(dim):
                    self.hessian[k, j] += weight * gp.frame[first, k] * gp.frame[first, j]
        return False

    def _draw(self, at: int, radius: float) -> None:
        """Set `z`."""
        dim, turn, square = self.dim, at - 3, 1e-300
        for k in range(dim):
            if turn < 0:
                self.z[k] = 0.0
            elif turn < 2 * dim:
                self.z[k] = self.uncertainty.vectors[turn // 2, k] * (1 - turn % 2 * 2)
            else:
                self.z[k] = self.stream.normal()
            square += self.z[k] * self.z[k]
        steps = 1 << at if turn < 0 else 1 if turn < 2 * dim else turn % 3
        for k in range(dim):
            self.z[k] = self.z[k] / sqrt(square) * radius + steps * self.quadratic.step_view[k]

    def _land(self, points: memoryview[float], at: int, radius: float) -> None:
        """Turn `z` into a point within the radius and the box."""
        gp, shrink, clipped = self.gp, self._shrinkage(radius), False
        matvec(gp.frame, self.z, self.move)
        for k in range(self.dim):
            x = gp.origin[k] + shrink * self.move[k]
            if at == 0 and self.held[k]:
                x = self.upper[k] if self.held[k] > 0 else self.lower[k]
            points[at, k] = min(max(x, self.lower[k]), self.upper[k])
            clipped, self.move[k] = clipped or points[at, k] != x, points[at, k] - gp.origin[k]
        if not clipped:
            return
        matvec(gp.inverse, self.move, self.z)
        shrink = self._shrinkage(_SLACK * radius)
        for k in range(self.dim if shrink < 1 else 0):
            points[at, k] = min(max(gp.origin[k] + shrink * self.move[k], self.lower[k]), self.upper[k])

    def _shrinkage(self, radius: float) -> float:
        square = 0.0
        for k in range(self.dim):
            square += self.z[k] * self.z[k]
        return radius / max(sqrt(square), radius)
