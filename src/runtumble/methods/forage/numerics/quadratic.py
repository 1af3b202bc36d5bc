"""A quadratic g·s + ½ sᵀHs in the eigenvectors of H: its minimum within a radius, and its metric.

The minimum subject to |s| ≤ Δ is s_k = -g_k / (λ_k + ν). The shift ν is found by Newton's method on
1/|s| = 1/Δ (Moré and Sorensen), only roughly, since Δ is itself a guess.
"""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.lapack import dsyev

from runtumble.engine.buffers import floats

if not cython.compiled:
    from math import exp, log, sqrt

    from runtumble.methods.forage.numerics.dense import matmul, matvec, vecmat


class Quadratic:
    """Reused from one Hessian to the next.

    Attributes
    ----------
    curvatures, vectors
        After `decompose`: the eigenvalues, rising, over the `largest` in size; and the eigenvectors, a row
        each.
    step : ndarray
        After `minimise`.
    """

    def __init__(self, dim: int) -> None:
        self.dim, self.step, matrix = dim, np.zeros(dim), np.zeros((dim, dim))
        # LAPACK reads this by columns, and leaves an eigenvector in each row of the view.
        self._matrix, self.vectors, self.step_view = matrix.T, floats(matrix), floats(self.step)
        self.curvatures, self.slopes, self.row = [floats(np.zeros(dim)) for _ in range(3)]
        self.stretch, self.product = floats(np.zeros((dim, dim))), floats(np.zeros((dim, dim)))

    def decompose(self, hessian: memoryview[float]) -> bool:
        """False if it is 0 or not finite."""
        for k in range(self.dim):
            for j in range(self.dim):
                self.vectors[k, j] = hessian[k, j]
        values, _, failed = dsyev(self._matrix, overwrite_a=True)
        for k, value in enumerate(values.tolist()):
            self.curvatures[k] = value
        self.largest = max(-self.curvatures[0], self.curvatures[self.dim - 1])
        if failed or not 1e-100 < self.largest < 1e100:
            return False
        for k in range(self.dim):
            self.curvatures[k] /= self.largest
        return True

    def minimise(self, gradient: memoryview[float], radius: float) -> None:
        matvec(self.vectors, gradient, self.slopes)
        shift = max(-1.01 * self.curvatures[0], 0.0) + 1e-14
        for _ in range(30):
            square = derivative = 0.0
            for k in range(self.dim):
                shifted = self.curvatures[k] + shift
                self.row[k] = -self.slopes[k] / self.largest / shifted
                square += self.row[k] * self.row[k]
                derivative += self.row[k] * self.row[k] / shifted
            if not square > 1.15 * radius * radius:
                break
            shift += (sqrt(square) / radius - 1) * square / derivative
        vecmat(self.row, self.vectors, self.step_view)

    def use_logarithms(self, least: float) -> None:
        """Replace each curvature by the logarithm of its size, taken to be at least `least`."""
        for k in range(self.dim):
            self.curvatures[k] = log(max(abs(self.curvatures[k]), least))
        self.largest = 1.0

    def adapt(self, matrix: memoryview[float], limit: float, rate: float, inverse: bool) -> None:
        """Shorten a metric along each eigenvector by exp(rate × eigenvalue / 2), keeping its volume.

        No eigenvalue counts for more than `limit` from their mean. `matrix` is the metric, whose columns are
        its axes, or its `inverse`.
        """
        dim, mean, clipped = self.dim, 0.0, 0.0
        for k in range(dim):
            mean += self.curvatures[k] / dim
        for k in range(dim):
            self.row[k] = min(max((self.curvatures[k] - mean) * self.largest, -limit), limit)
            clipped += self.row[k] / dim
        for k in range(dim):
            factor = exp((self.row[k] - clipped) * (rate if inverse else -rate) / 2)
            for j in range(dim):
                self.product[k, j] = factor * self.vectors[k, j]
        matmul(self.vectors, self.product, self.stretch, True)
        if inverse:
            matmul(self.stretch, matrix, self.product, False)
        else:
            matmul(matrix, self.stretch, self.product, False)
        for k in range(dim):
            for j in range(dim):
                matrix[k, j] = self.product[k, j]
