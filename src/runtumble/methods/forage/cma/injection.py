"""What CMA-ES takes from its surrogate besides a ranking: the model's minimum, and its curvature."""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import floats

if not cython.compiled:
    from math import sqrt

    from runtumble.methods.forage.cma.state import CMAState
    from runtumble.methods.forage.models.surrogate import RankingSurrogate
    from runtumble.methods.forage.numerics.dense import matmul, matvec, vecmat
    from runtumble.methods.forage.numerics.quadratic import Quadratic

# All tuned. How far the model is trusted, from its best point and from the mean, in usual steps.
_RADIUS, _LONGEST = 1.3, 2.5
# The share of the way to the model's shape that C goes in a generation, the agreement that this needs, and
# the largest logarithm of a ratio of curvatures that is believed.
_RATE, _AGREEMENT, _LIMIT, _LEAST_CURVATURE = 0.25, 0.85, 2.0, 1e-3


class Injection:
    def __init__(self, state: CMAState, surrogate: RankingSurrogate) -> None:
        dim = state.dim
        self.state, self.surrogate, self.quadratic = state, surrogate, Quadratic(dim)
        self.axes, self.change, self.half, self.hessian = [floats(np.zeros((dim, dim))) for _ in range(4)]
        self.gradient, self.point = floats(np.zeros(dim)), floats(np.zeros(dim))

    def sample(self) -> None:
        """Turn C towards the model's curvature, and sample with the first member aimed at its minimum."""
        state, surrogate, gp, quadratic = self.state, self.surrogate, self.surrogate.gp, self.quadratic
        lowest = 0
        for i in range(gp.count):
            if surrogate.costs[i] < surrogate.costs[lowest]:
                lowest = i
        gp.differentiate(lowest)
        # From the model's coordinates to those of the distribution, which has moved on since the fit.
        state.write_axes(self.axes)
        matmul(gp.inverse, self.axes, self.change, False)
        vecmat(gp.gradient, self.change, self.gradient)
        matmul(self.change, gp.hessian, self.half, True)
        matmul(self.half, self.change, self.hessian, False)
        if not quadratic.decompose(self.hessian):
            state.sample()
            return
        quadratic.minimise(self.gradient, _RADIUS * sqrt(state.dim))
        matvec(self.axes, quadratic.step_view, self.point)
        for k in range(state.dim):
            self.point[k] = min(
                max(surrogate.points[lowest, k] + self.point[k], state.lower[k]), state.upper[k]
            )
        if surrogate.agreement > _AGREEMENT and quadratic.curvatures[state.dim - 1] > 0:
            self._reshape()
        state.sample()
        state.inject(0, self.point, _LONGEST)

    def _reshape(self) -> None:
        """Narrow the distribution where the model is steep and widen it where flat, keeping its volume."""
        state, dim = self.state, self.state.dim
        for k in range(dim):
            for j in range(dim):
                self.half[k, j] = state.a_view[k, j]
        self.quadratic.use_logarithms(_LEAST_CURVATURE)
        self.quadratic.adapt(self.half, _LIMIT, _RATE, False)
        for k in range(dim):
            for j in range(k + 1):
                total = 0.0
                for i in range(dim):
                    total += self.half[k, i] * self.half[j, i]
                state.c_view[k, j] = total
        state.factorise()
