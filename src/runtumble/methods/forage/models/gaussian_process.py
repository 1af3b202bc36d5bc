"""Gaussian-process regression with a polynomial kernel, on warped costs.

A point x has coordinates z in the model's frame, x = origin + frame @ z. With

    t = z·z'    r = |z|²    a_k = ((x_k - origin_k) / |row k of frame|)²

the kernel is a sum of terms, each with a weight:

    CONSTANT + LINEAR t + QUADRATIC t² + CUBIC t³ + QUARTIC t⁴    a Taylor series with random coefficients
    + RADIAL r r' + AXIAL a·a'                                    a round bowl, and one along the user's axes
    + LOCAL ℓ² / (ℓ² + |z - z'|²)                                 what no polynomial can fit

A point's *features* are (z, a, r). With noise N on the diagonal, K + N = L Lᵀ, and the mean is k·α with
α = (K + N)⁻¹ y. It is compiled because it runs every few evaluations, mostly on a few dozen points.
"""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dtrtri

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from math import log, sqrt

    from runtumble.methods.forage.models.warping import can_warp, warp
    from runtumble.methods.forage.numerics.dense import matvec, substitute

CONSTANT, LINEAR, QUADRATIC, CUBIC, QUARTIC, RADIAL, AXIAL, LOCAL = 0, 1, 2, 3, 4, 5, 6, 7
# Tuned: ℓ², in a frame in which half of the points lie within 1.
LOCAL_RANGE = 4.0


class GaussianProcess:
    """Fill in `origin`, `frame` and `inverse`, `load` the points, fill in `heights` and `noise`, and `fit`.

    Attributes
    ----------
    count : int
        How many points it rests on, or 0 if there is no model.
    features : (2 dim + 1, capacity)
        Stored by feature, so that comparing a point with all others is vector code.
    targets
        y: the heights under the likeliest warp, with `power` and `offset`, over the warp of 1.
    gradient, hessian
        After `differentiate`: the mean's, in z.
    """

    def __init__(self, dim: int, weights: Array, capacity: int) -> None:
        self.dim, self.w, self.count = dim, floats(weights), 0
        self.features, self.query = floats(np.zeros((2 * dim + 1, capacity))), floats(np.zeros(2 * dim + 1))
        self.factor = floats(np.zeros((capacity, capacity)))
        self.heights, self.noise, self.targets, self.whitened, self.alpha, self.t, self.row = [
            floats(np.zeros(capacity)) for _ in range(7)
        ]
        self.origin, self.spreads, self.gradient, self.offsets = [floats(np.zeros(dim)) for _ in range(4)]
        self.frame, self.inverse, self.hessian = [floats(np.zeros((dim, dim))) for _ in range(3)]

    def load(self, points: memoryview[float], count: int) -> None:
        """Take the frame as it stands, and the features of the first `count` points."""
        self.count = 0
        for k in range(self.dim):
            square = 0.0
            for j in range(self.dim):
                square += self.frame[k, j] * self.frame[k, j]
            self.spreads[k] = sqrt(square)
        for i in range(count):
            self.describe(points, i)
            self._store(i)

    def rescale(self, factor: float, count: int) -> None:
        """Lengthen the frame, with the `count` points that are loaded."""
        for k in range(self.dim):
            self.spreads[k] *= factor
            for j in range(self.dim):
                self.frame[k, j], self.inverse[k, j] = self.frame[k, j] * factor, self.inverse[k, j] / factor
        for k in range(2 * self.dim + 1):
            shrink = 1 / (factor if k < self.dim else factor * factor)
            for i in range(count):
                self.features[k, i] *= shrink

    def describe(self, points: memoryview[float], i: int) -> None:
        """Write a point's features into `query`."""
        dim, square = self.dim, 0.0
        for k in range(dim):
            self.offsets[k] = points[i, k] - self.origin[k]
        for k in range(dim):
            z, along = 0.0, self.offsets[k] / self.spreads[k]
            for j in range(dim):
                z += self.inverse[k, j] * self.offsets[j]
            self.query[k], self.query[dim + k] = z, along * along
            square += z * z
        self.query[2 * dim] = square

    def compare(self, features: memoryview[float], count: int) -> None:
        """Write the kernel between `query` and the first `count` of these into `row`, and z·z' into `t`."""
        dim, t, row, r = self.dim, self.t, self.row, self.query[2 * self.dim]
        for j in range(count):
            t[j], row[j] = 0.0, self.w[RADIAL] * r * features[2 * dim, j]
        for k in range(dim):
            z, a = self.query[k], self.w[AXIAL] * self.query[dim + k]
            for j in range(count):
                t[j] += z * features[k, j]
                row[j] += a * features[dim + k, j]
        w0, w1, w2, w3, w4 = (
            self.w[CONSTANT],
            self.w[LINEAR],
            self.w[QUADRATIC],
            self.w[CUBIC],
            self.w[QUARTIC],
        )
        for j in range(count):
            row[j] += w0 + t[j] * (w1 + t[j] * (w2 + t[j] * (w3 + t[j] * w4)))
        if self.w[LOCAL]:
            local, reach = self.w[LOCAL] * LOCAL_RANGE, LOCAL_RANGE + r
            for j in range(count):
                row[j] += local / (reach + features[2 * dim, j] - 2 * t[j])

    def fit(self, count: int, powers: tuple[float, ...], offsets: tuple[float, ...]) -> bool:
        """Condition on the loaded points, under the likeliest warp or none. False if K is singular."""
        matrix = np.empty((count, count))
        kernel = floats(matrix)
        for i in range(count):
            for k in range(2 * self.dim + 1):
                self.query[k] = self.features[k, i]
            self._row_with_noise(i)
            for j in range(i + 1):
                kernel[i, j] = self.row[j]
        # LAPACK reads by columns, so its upper triangle is the lower one here.
        self._upper = matrix.T
        if dpotrf(self._upper, overwrite_a=True, clean=True)[1]:
            return False
        for i in range(count):
            for j in range(i + 1):
                self.factor[i, j] = kernel[i, j]
        self.count = count
        self._choose_warp(powers, offsets)
        self.solve()
        return True

    def append(self, points: memoryview[float], at: int) -> bool:
        """Border L with a point, whose height and noise have been filled in. Call `solve` after the last."""
        i = self.count
        if not can_warp(self.heights[i], self.power, self.offset):
            return False
        self.describe(points, at)
        self._store(i)
        self._row_with_noise(i)
        pivot = self.row[i]
        for j in range(i):
            self.factor[i, j] = self.row[j] = substitute(self.factor, j, self.row, self.row[j])
            pivot -= self.row[j] * self.row[j]
        if not pivot > 0:
            return False
        self.factor[i, i] = sqrt(pivot)
        self.targets[i] = warp(self.heights[i], self.power, self.offset) / self.norm
        self.whitened[i] = substitute(self.factor, i, self.whitened, self.targets[i])
        self.count += 1
        return True

    def solve(self) -> None:
        """α = L⁻ᵀ L⁻¹ y"""
        for i in range(self.count):
            self.alpha[i] = self.whitened[i]
        for i in range(self.count - 1, -1, -1):
            alpha = self.alpha[i] = self.alpha[i] / self.factor[i, i]
            for j in range(i):
                self.alpha[j] -= alpha * self.factor[i, j]

    def mean(self, points: memoryview[float], i: int) -> float:
        """It leaves the point's features in `query`, and its kernel with the fitted points in `row`."""
        self.describe(points, i)
        self.compare(self.features, self.count)
        total = 0.0
        for j in range(self.count):
            total += self.row[j] * self.alpha[j]
        return total

    def prior_variance(self) -> float:
        """The kernel between `query` and itself."""
        w, r, axial = self.w, self.query[2 * self.dim], 0.0
        for k in range(self.dim, 2 * self.dim):
            axial += self.query[k] * self.query[k]
        higher = w[QUADRATIC] + w[RADIAL] + r * (w[CUBIC] + r * w[QUARTIC])
        return w[CONSTANT] + w[LOCAL] + w[AXIAL] * axial + r * (w[LINEAR] + r * higher)

    def reserve(self, count: int) -> None:
        """Make room to `compare` with this many points."""
        if count > len(self.row):
            self.t, self.row = floats(np.zeros(count)), floats(np.zeros(count))

    def precision(self, i: int) -> float:
        """(K + N)⁻¹ at (i, i), which is quick for the last few. Left out, y_i errs by α_i over it."""
        square = 0.0
        for j in range(i, self.count):
            total = 1.0 if j == i else 0.0
            for k in range(i, j):
                total -= self.factor[j, k] * self.t[k]
            self.t[j] = total / self.factor[j, j]
            square += self.t[j] * self.t[j]
        return square

    def inverse_factor(self) -> Array:
        """L⁻¹. It can be had once after each `fit`, and leaves out appended points."""
        return np.asarray(dtrtri(self._upper, overwrite_c=True)[0].T)

    def differentiate(self, at: int) -> None:
        """At a fitted point, or with -1 at the origin.

        For a term p(t), the gradient is Σ α_i p'(t_i) z_i and the Hessian Σ α_i p''(t_i) z_i z_iᵀ. For the
        local term, with d_i = z - z_i and c_i = 1 / (ℓ² + |d_i|²), they are -2ℓ² Σ α_i c_i² d_i and ℓ² Σ α_i
        (8 c_i³ d_i d_iᵀ - 2 c_i² I).
        """
        dim, w, z, features = self.dim, self.w, self.query, self.features
        for k in range(2 * dim + 1):
            z[k] = features[k, at] if at >= 0 else 0.0
        self.compare(features, self.count)
        self._differentiate_bowls()
        for i in range(self.count):
            t, alpha = self.t[i], self.alpha[i]
            first = alpha * (w[LINEAR] + t * (2 * w[QUADRATIC] + t * (3 * w[CUBIC] + t * 4 * w[QUARTIC])))
            second = alpha * (2 * w[QUADRATIC] + t * (6 * w[CUBIC] + t * 12 * w[QUARTIC]))
            closeness = 1 / (LOCAL_RANGE + z[2 * dim] + features[2 * dim, i] - 2 * t)
            pull = 2 * alpha * w[LOCAL] * LOCAL_RANGE * closeness * closeness
            for k in range(dim):
                self.offsets[k] = features[k, i]
                gap = z[k] - self.offsets[k]
                self.gradient[k] += first * self.offsets[k] - pull * gap
                self.hessian[k, k] -= pull
                outer, inner = second * self.offsets[k], 4 * pull * closeness * gap
                for j in range(k + 1):
                    self.hessian[k, j] += outer * self.offsets[j] + inner * (z[j] - self.offsets[j])
        for k in range(dim):
            for j in range(k):
                self.hessian[j, k] = self.hessian[k, j]

    def _differentiate_bowls(self) -> None:
        """The radial and axial terms are a quadratic form in z."""
        dim = self.dim
        for k in range(dim):
            for j in range(dim):
                self.hessian[k, j] = 0.0
        for axis in range(dim + 1):
            total = 0.0
            for i in range(self.count):
                total += 2 * self.alpha[i] * self.features[dim + axis, i]
            for k in range(dim):
                if axis == dim:
                    self.hessian[k, k] += self.w[RADIAL] * total
                    continue
                lead = self.w[AXIAL] * total * self.frame[axis, k] / (self.spreads[axis] * self.spreads[axis])
                for j in range(dim):
                    self.hessian[k, j] += lead * self.frame[axis, j]
        for k in range(dim):
            self.offsets[k] = self.query[k]
        matvec(self.hessian, self.offsets, self.gradient)

    def _store(self, i: int) -> None:
        for k in range(2 * self.dim + 1):
            self.features[k, i] = self.query[k]

    def _row_with_noise(self, i: int) -> None:
        self.compare(self.features, i + 1)
        self.row[i] += 1e-13 * self.row[i] + self.noise[i]

    def _choose_warp(self, powers: tuple[float, ...], offsets: tuple[float, ...]) -> None:
        """The heights' log likelihood, at the kernel's best scale, is Σ log w'(h) - n/2 log |L⁻¹ w(h)|²."""
        count, lowest = self.count, 0.0
        for i in range(count):
            lowest = min(lowest, self.heights[i])
        warps = [(1.0, 1.0, 0.0)]
        for offset in offsets:
            if can_warp(lowest, 0.0, offset):
                logs = 0.0
                for i in range(count):
                    logs += log(self.heights[i] + offset)
                warps += [(each, offset, (each - 1) * logs) for each in powers]
        table = np.empty((len(warps), count))
        rows = floats(table)
        for at, (power, offset, _) in enumerate(warps):
            for i in range(count):
                rows[at, i] = warp(self.heights[i], power, offset)
        dtrsm(1.0, self._upper, table.T, trans_a=True, overwrite_b=True)
        best, least = 0, 1e300
        for at, (_, _, log_jacobian) in enumerate(warps):
            square = 1e-300
            for i in range(count):
                square += rows[at, i] * rows[at, i]
            if count * log(square) / 2 - log_jacobian < least:
                best, least = at, count * log(square) / 2 - log_jacobian
        self.power, self.offset, _ = warps[best]
        self.norm = warp(1.0, self.power, self.offset)
        for i in range(count):
            self.targets[i] = warp(self.heights[i], self.power, self.offset) / self.norm
            self.whitened[i] = rows[best, i] / self.norm
