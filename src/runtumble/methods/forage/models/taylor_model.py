"""A tracker's model of the cost about its best point: a Taylor series with uncertain coefficients.

It is a Gaussian process whose kernel is a weighted sum of terms, in the trail's frame.
"""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from math import exp, log, log1p, sqrt

    from runtumble.methods.forage.models.features import multiply
    from runtumble.methods.forage.models.sample_set import SampleSet

# The terms: the four degrees, a bowl that is round in the frame, one along the user's axes, and two kinds
# of scatter, which grow with a point's height and steeply with its distance.
LINEAR, QUADRATIC, CUBIC, QUARTIC, ROUND, AXIAL, ROUGH, REMOTE = 0, 1, 2, 3, 4, 5, 6, 7
_DEGREES = (1, 2, 3, 4, 2, 2, 0, 4)
_FIRST_WEIGHTS = (1.0, 0.1, 1e-2, 1e-3, 1.0, 0.1, 1e-3, 1e-4)
_OFFSETS = (0.03, 0.3, 2.0, 15.0)
# Points fitted, per coefficient of a full quadratic. The cap bounds the time of a fit.
_POINTS_PER_TERM, _MOST_POINTS = 2.25, 110


class TaylorModel:
    """Places here are the trail's over `scale`, and heights are costs above the best over `unit`, warped.

    Attributes
    ----------
    gradient, hessian
        The model's, at the best point.
    pulls
        Each point's coefficient: the mean at a place is their product with its kernel.
    saturated : bool
        Whether the points scatter about the model by more than it allows for.
    """

    def __init__(self, dim: int, width: int) -> None:
        keep = self.keep = min(int(_POINTS_PER_TERM * (dim + 1) * (dim + 2) / 2) + 2, _MOST_POINTS)
        self.dim, self.trail, self.count = dim, SampleSet(dim, 2 * keep + width), 0
        self.scale = self.unit = 0.0
        self.saturated = False
        self.weights = floats(np.array(_FIRST_WEIGHTS))
        self.features, self.own = floats(np.zeros((2 * dim + 1, keep))), floats(np.zeros(2 * dim + 1))
        self.heights, self.pulls, self.dots, self.row = [floats(np.zeros(keep)) for _ in range(4)]
        self.gradient, self.axial = floats(np.zeros(dim)), floats(np.zeros(dim))
        self.hessian, self.directions = floats(np.zeros((dim, dim))), floats(np.zeros((dim, dim)))

    def fit(self, noise: float) -> bool:
        """Fit to the trail's nearest points, whose costs err by `noise`. False if they give no model."""
        if not self._gather():
            return False
        matrix = np.empty((self.count, self.count))
        kernel, floor = floats(matrix), noise / self.unit
        for i in range(self.count):
            self.recall(i)
            self.compare(i + 1)
            for j in range(i + 1):
                kernel[i, j] = self.row[j]
            scatter = self.weights[ROUGH] * self.roughness(i) + self.weights[REMOTE] * self.remoteness(i)
            kernel[i, i] += 1e-13 * kernel[i, i] + scatter + floor * floor
        # LAPACK reads by columns. This leaves the inverse of the Cholesky factor.
        self.root = matrix.T
        if dpotrf(self.root, overwrite_a=True, clean=False)[1]:
            return False
        dtrtri(self.root, overwrite_c=True)
        solved = self._likeliest_warp()
        for j in range(self.count):
            self.pulls[j] = 0.0
        for i in range(self.count):
            for j in range(i + 1):
                self.pulls[j] += solved[i] * kernel[i, j]
        self._differentiate()
        return True

    def whiten(self, rows: Array) -> None:
        """Multiply each row, in place, by the inverse of the kernel's Cholesky factor."""
        dtrmm(1.0, self.root, rows.T, trans_a=True, overwrite_b=True)

    def _gather(self) -> bool:
        """Take the nearest points, in units in which the first few are about 1 away and 1 high."""
        trail, dim = self.trail, self.dim
        count = self.count = trail.survey(self.keep)
        if not count:
            return False
        highest = 0.0
        for i in range(count):
            self.heights[i] = trail.costs[trail.chosen[i]] - trail.best_cost
            highest = max(highest, self.heights[i])
        lows = sorted([self.heights[i] for i in range(min(count, 2 * dim + 1))])
        unit = lows[len(lows) // 2] or highest
        scale = sqrt(trail.square_view[trail.chosen[min(dim, count - 1)]])
        if not unit > 1e-290:
            return False
        self._rescale_weights(scale, unit)
        for k in range(dim):
            spread = trail.spread(k)
            for j in range(dim):
                self.directions[k, j] = trail.frame_view[k, j] / spread
            for i in range(count):
                along = (trail.points[k, trail.chosen[i]] - trail.best_view[k]) / (spread * scale)
                self.features[k, i] = trail.places[k, trail.chosen[i]] / scale
                self.features[dim + k, i] = along * along
        for i in range(count):
            self.heights[i] = min(self.heights[i] / unit, 1e40)
            self.features[2 * dim, i] = trail.square_view[trail.chosen[i]] / (scale * scale)
        return True

    def _rescale_weights(self, scale: float, unit: float) -> None:
        """Carry the weights over to new units. Their limits keep the model from ever being sure of itself."""
        weights = self.weights
        if self.scale:
            longer, lower = log(scale) - log(self.scale), log(self.unit) - log(unit)
            for term in range(REMOTE + 1):
                if term != ROUGH:
                    weights[term] *= exp(min(2 * (_DEGREES[term] * longer + lower), 200.0))
        self.scale, self.unit = scale, unit
        roughest = 1.2e-3 * (self.dim / 3.0) ** 1.3
        self.saturated = weights[ROUGH] > roughest
        self._limit(ROUND, max(0.2 * weights[QUADRATIC], 1e-6), 1e4)
        self._limit(QUADRATIC, weights[ROUND] / sqrt(self.dim), 1e4)
        self._limit(LINEAR, 30.0, 1e4)
        self._limit(CUBIC, 2e-6 * weights[QUADRATIC], 1e3)
        self._limit(QUARTIC, 1e-7 * weights[QUADRATIC], 1e3)
        self._limit(AXIAL, 1e-2 * weights[QUADRATIC], 1e4)
        self._limit(ROUGH, 1e-9, roughest)
        self._limit(REMOTE, 1e-12, 1e3)

    def _limit(self, term: int, low: float, high: float) -> None:
        self.weights[term] = min(max(self.weights[term], low), high)

    def roughness(self, i: int) -> float:
        square, bowl = self.features[2 * self.dim, i], self.weights[QUADRATIC] + self.weights[ROUND]
        return self.heights[i] * self.heights[i] + 0.2 * bowl * square * square

    def remoteness(self, i: int) -> float:
        square = self.features[2 * self.dim, i]
        return square * square * square * square

    def recall(self, i: int) -> None:
        for k in range(2 * self.dim + 1):
            self.own[k] = self.features[k, i]

    def describe(self, place: memoryview[float]) -> None:
        """Write a place's features into `own`."""
        square = 0.0
        for k in range(self.dim):
            along = 0.0
            for j in range(self.dim):
                along += self.directions[k, j] * place[j]
            self.own[k], self.own[self.dim + k] = place[k], along * along
            square += place[k] * place[k]
        self.own[2 * self.dim] = square

    def compare(self, count: int) -> None:
        """Write the kernel between `own` and each of the first `count` points into `row`."""
        multiply(self.own, self.features, count, self.dots, self.row)
        square = self.own[2 * self.dim]
        for j in range(count):
            self.row[j] = self.kernel(self.dots[j], self.row[j], square * self.features[2 * self.dim, j])

    def kernel(self, dot: float, axial: float, squares: float) -> float:
        higher = self.weights[QUADRATIC] + dot * (self.weights[CUBIC] + dot * self.weights[QUARTIC])
        bowls = self.weights[AXIAL] * axial + self.weights[ROUND] * squares
        return dot * (self.weights[LINEAR] + dot * higher) + bowls

    def _likeliest_warp(self) -> memoryview[float]:
        """The heights, whitened: as they are, or their square, root or logarithm after an offset."""
        count, offsets = self.count, _OFFSETS if self.count > self.dim + 2 else ()
        rows = np.empty((1 + 3 * len(offsets), count))
        warped, stretches = floats(rows), [0.0]
        for i in range(count):
            warped[0, i] = self.heights[i]
        for offset in offsets:
            at, logs = len(stretches), 0.0
            square, root, logarithm = 1 + 2 * offset, sqrt(1 + offset) - sqrt(offset), log(1 + 1 / offset)
            for i in range(count):
                height = self.heights[i]
                shifted = log1p(height / offset)
                warped[at, i] = height * (height + 2 * offset) / square
                warped[at + 1, i] = height / (sqrt(height + offset) + sqrt(offset)) / root
                warped[at + 2, i] = shifted / logarithm
                logs += shifted
            logs += count * log(offset)
            stretches += [
                logs + count * log(2 / square),
                -logs / 2 - count * log(2 * root),
                -logs - count * log(logarithm),
            ]
        self.whiten(rows)
        best, lowest = 0, 1e300
        for at in range(len(stretches)):
            square = 1e-300
            for i in range(count):
                square += warped[at, i] * warped[at, i]
            misfit = count * log(square) / 2 - stretches[at]
            if misfit < lowest:
                best, lowest = at, misfit
        return floats(rows[best])

    def _differentiate(self) -> None:
        dim, even = self.dim, 0.0
        for i in range(self.count):
            even += 2 * self.weights[ROUND] * self.pulls[i] * self.features[2 * dim, i]
        for k in range(dim):
            self.gradient[k] = self.axial[k] = 0.0
            for i in range(self.count):
                self.row[i] = self.pulls[i] * self.features[k, i]
                self.gradient[k] += self.weights[LINEAR] * self.row[i]
                self.axial[k] += self.weights[AXIAL] * self.pulls[i] * self.features[dim + k, i]
            for j in range(k + 1):
                total = 0.0
                for i in range(self.count):
                    total += self.row[i] * self.features[j, i]
                self.hessian[k, j] = 2 * self.weights[QUADRATIC] * total
        for k in range(dim):
            self.hessian[k, k] += even
            for j in range(k + 1):
                for i in range(dim):
                    self.hessian[k, j] += 2 * self.axial[i] * self.directions[i, k] * self.directions[i, j]
                self.hessian[j, k] = self.hessian[k, j]
