"""A model of the cost, fitted to the points that a colony has tasted lately.

It is a ridge regression in kernel form, in the coordinates in which the colony is round. The kernel is a
quadratic whose linear, radial and diagonal terms are cheap and whose cross terms are dear, so a few points
give a plane, more a bowl, and enough a full quadratic. A local term takes up what no quadratic can.
"""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.lapack import dpotrf

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FEASIBLE_LIMIT

if not cython.compiled:
    from math import log, sqrt

    from runtumble.methods.forage.cma.state import CMAState
    from runtumble.methods.forage.models.features import multiply

LIMIT = FEASIBLE_LIMIT
# Points kept, per coefficient of a full quadratic. The cap bounds the time of a fit.
_POINTS_PER_TERM, _NOISY_POINTS_PER_TERM, _MOST_POINTS = 1.8, 5.0, 350
_FIRST_ROUGHNESS, _LEAST_ROUGHNESS, _MOST_ROUGHNESS = 1e-4, 1e-8, 10.0
_POWERS = (2.0, 0.5)


class RankingSurrogate:
    """Remembers points, and once fitted predicts the order of others' costs.

    Attributes
    ----------
    fitted : int
        How many points the model rests on, or 0 if there is no model. Points added later extend it.
    news : int
        Points added since the last fit.
    agreement : float
        Kendall's τ between the newest costs and their predictions, each made without the point itself.
    roughness : float
        The variance that the model leaves unexplained, relative to a cost's height above the best.
    """

    def __init__(self, dim: int, noisy: bool) -> None:
        self.dim = dim
        terms = (dim + 1) * (dim + 2) // 2
        self.keep = min(
            10 + int(terms * (_NOISY_POINTS_PER_TERM if noisy else _POINTS_PER_TERM)), _MOST_POINTS
        )
        room = self.room = self.keep + self.keep // 2
        self.count = self.fitted = self.news = 0
        self.agreement, self.roughness = 0.0, _FIRST_ROUGHNESS
        # The weights of the kernel's terms, beside 1 for the full quadratic, and the local term's range².
        self.linear, self.radial, self.diagonal, self.local, self.reach = 10.0, 1.0, 0.1, 2.0, 4.0
        self.least_noise = 1e-3

        self.point_view, self.cost_view = floats(np.zeros((room, dim))), floats(np.zeros(room))
        self.features, self.own = floats(np.zeros((2 * dim + 1, room))), floats(np.zeros(2 * dim + 1))
        self.origin, self.stretch = floats(np.zeros(dim)), floats(np.zeros(dim))
        self.whitening = floats(np.zeros((dim, dim)))
        self.factor = floats(np.zeros((room, room)))
        self.dots, self.row, self.heights = [floats(np.zeros(room)) for _ in range(3)]
        self.solved, self.weights = floats(np.zeros(room)), floats(np.zeros(room))
        self.guesses, self.certainty = floats(np.zeros(room)), floats(np.zeros(room))

    def add(self, points: memoryview[float], costs: memoryview[float]) -> None:
        """Remember the points that did not fail."""
        for at in range(len(costs)):
            if costs[at] > LIMIT:
                continue
            if self.count == self.room:
                self._forget()
            for k in range(self.dim):
                self.point_view[self.count, k] = points[at, k]
            self.cost_view[self.count] = costs[at]
            self.count += 1
            self.news += 1
            if self.fitted and not self._extend(self.fitted):
                self.fitted = 0
        if self.fitted:
            self._solve()

    def rest(self) -> None:
        """Drop the model, so that adding points costs next to nothing."""
        self.fitted = 0

    def _forget(self) -> None:
        """Drop the worst of the older points."""
        surplus, self.fitted = self.count - self.keep, 0
        if surplus <= 0:
            return
        old = self.keep // 2 + surplus
        bar, kept = sorted([self.cost_view[i] for i in range(old)])[old - surplus], 0
        for i in range(self.count):
            if i - kept < surplus and self.cost_view[i] >= bar:
                continue
            self.cost_view[kept] = self.cost_view[i]
            for k in range(self.dim):
                self.point_view[kept, k] = self.point_view[i, k]
            kept += 1
        self.count = kept

    def fit(self, cloud: CMAState) -> None:
        """Fit afresh, in the cloud's present coordinates. There is no model if the costs are all alike."""
        self._forget()
        self.news, self.agreement = 0, 0.0
        if self.count < 3:
            return
        for i in range(self.count):
            self.row[i] = self.cost_view[i]
        ranked = self._ranked_row()
        self.floor, self.unit = ranked[0], ranked[self.count // 2] - ranked[0]
        if self.unit <= 0:
            return
        self._set_coordinates(cloud)
        matrix = np.empty((self.count, self.count))
        kernel = floats(matrix)
        for i in range(self.count):
            self._enter(i)
            for j in range(i + 1):
                kernel[i, j] = self.row[j]
        if dpotrf(matrix.T, overwrite_a=True, clean=False)[1]:
            self.roughness = min(100 * self.roughness, _MOST_ROUGHNESS)
            return
        for i in range(self.count):
            for j in range(i + 1):
                self.factor[i, j] = kernel[i, j]
        self.fitted = self.count
        self._choose_warp([max((ranked[self.count // 8] - self.floor) / self.unit, 1e-6), 1.0])
        self._solve()
        self._adapt_roughness()

    def _set_coordinates(self, cloud: CMAState) -> None:
        """Centre on the cloud, and scale so that half of the points lie within 1."""
        for k in range(self.dim):
            self.origin[k] = cloud.centre_view[k]
            for j in range(k + 1):
                total = 1 / (cloud.length * cloud.scale_view[k]) if j == k else 0.0
                for i in range(j, k):
                    total -= cloud.axes_view[k, i] * self.whitening[i, j]
                self.whitening[k, j] = total / cloud.axes_view[k, k]
        for i in range(self.count):
            self.describe(self.point_view, i)
            self.row[i] = self.own[2 * self.dim]
        radius = sqrt(max(self._ranked_row()[self.count // 2], 1e-6))
        for k in range(self.dim):
            self.stretch[k] = 1 / (radius * cloud.spread(k))
            for j in range(k + 1):
                self.whitening[k, j] /= radius

    def _ranked_row(self) -> list[float]:
        return sorted([self.row[i] for i in range(self.count)])

    def _choose_warp(self, offsets: list[float]) -> None:
        """Model the likeliest power of the cost. A norm, for one, is a quadratic only when squared."""
        best, best_power, best_offset = 1e300, 1.0, 1.0
        for power, offset in [(1.0, 1.0)] + [(each, shift) for each in _POWERS for shift in offsets]:
            self.power, self.offset = power, offset
            fit = slopes = 0.0
            for i in range(self.fitted):
                height = self._height(i)
                self.solved[i] = self._substitute(i, self.solved, self._warp(height))
                fit += self.solved[i] * self.solved[i]
                if power != 1:
                    slopes += log(height + offset)
            fit = self.fitted * log(fit) / 2 - (power - 1) * slopes
            if fit < best:
                best, best_power, best_offset = fit, power, offset
        self.power, self.offset = best_power, best_offset
        for i in range(self.fitted):
            self.heights[i] = self._warp(self._height(i))
            self.solved[i] = self._substitute(i, self.solved, self.heights[i])

    def _height(self, index: int) -> float:
        """A cost on the scale where the lowest was 0 and the median 1 at the last fit."""
        return min((self.cost_view[index] - self.floor) / self.unit, 1e12)

    def _warp(self, height: float) -> float:
        if self.power == 2:
            return height * (height / 2 + self.offset)
        if self.power == 0.5:
            return 2 * (sqrt(height + self.offset) - sqrt(self.offset))
        return height

    def cost_of(self, prediction: float) -> float:
        """Undo the warp and the scaling."""
        height = prediction
        if self.power == 2:
            height = sqrt(max(self.offset * self.offset + 2 * prediction, 0.0)) - self.offset
        elif self.power == 0.5:
            height = prediction * (prediction / 4 + sqrt(self.offset))
        return self.floor + self.unit * height

    def describe(self, points: memoryview[float], index: int) -> None:
        """Write a point's features into `own`."""
        square = 0.0
        for k in range(self.dim):
            total = 0.0
            for j in range(k + 1):
                total += self.whitening[k, j] * (points[index, j] - self.origin[j])
            along = (points[index, k] - self.origin[k]) * self.stretch[k]
            self.own[k], self.own[self.dim + k] = total, along * along
            square += total * total
        self.own[2 * self.dim] = square

    def compare(self, count: int) -> None:
        """Write the kernel between `own` and each of the first `count` points into `row`."""
        multiply(self.own, self.features, count, self.dots, self.row)
        square = self.own[2 * self.dim]
        for j in range(count):
            dot = self.dots[j]
            gap = square + self.features[2 * self.dim, j] - 2 * dot
            self.row[j] = (
                self.linear * (1 + dot)
                + self.radial * square * self.features[2 * self.dim, j]
                + self.diagonal * self.row[j]
                + dot * dot
                + self.local * self.reach / (self.reach + gap)
            )

    def _enter(self, index: int) -> None:
        """Store a point's features, and write its row of the kernel matrix into `row`."""
        self.describe(self.point_view, index)
        for k in range(2 * self.dim + 1):
            self.features[k, index] = self.own[k]
        self.compare(index + 1)
        # High points are trusted less, since only the order of the low ones matters.
        height = self._height(index)
        self.row[index] += 1e-13 * self.row[index] + self.roughness * (self.least_noise + height * height)

    def _extend(self, index: int) -> bool:
        """Add a row to the Cholesky factor, unless the point calls for a fresh fit."""
        if self._height(index) <= (-1e3 if self.power == 1 else -0.9 * self.offset):
            return False
        self._enter(index)
        pivot = self.row[index]
        for j in range(index):
            self.factor[index, j] = self.row[j] = self._substitute(j, self.row, self.row[j])
            pivot -= self.row[j] * self.row[j]
        if not pivot > 0:
            return False
        self.factor[index, index] = sqrt(pivot)
        self.heights[index] = self._warp(self._height(index))
        self.solved[index] = self._substitute(index, self.solved, self.heights[index])
        self.fitted += 1
        return True

    def _substitute(self, index: int, known: memoryview[float], value: float) -> float:
        """One step of forward substitution. Four sums keep the processor's adders busy."""
        a = b = c = d = 0.0
        for j in range(0, index - 3, 4):
            a += self.factor[index, j] * known[j]
            b += self.factor[index, j + 1] * known[j + 1]
            c += self.factor[index, j + 2] * known[j + 2]
            d += self.factor[index, j + 3] * known[j + 3]
        for j in range(index - index % 4, index):
            a += self.factor[index, j] * known[j]
        return (value - (a + b + c + d)) / self.factor[index, index]

    def _solve(self) -> None:
        for i in range(self.fitted):
            self.weights[i] = self.solved[i]
        for i in range(self.fitted - 1, -1, -1):
            weight = self.weights[i] = self.weights[i] / self.factor[i, i]
            for j in range(i):
                self.weights[j] -= weight * self.factor[i, j]
        self._validate()

    def _validate(self) -> None:
        """Leave each of the newest points out in turn, which takes only the last corner of the factor."""
        first = max(self.fitted - 15, 0)
        for i in range(first, self.fitted):
            self.certainty[i] = 0.0
            for j in range(i, self.fitted):
                total = 1.0 if j == i else 0.0
                for k in range(i, j):
                    total -= self.factor[j, k] * self.dots[k]
                self.dots[j] = total / self.factor[j, j]
                self.certainty[i] += self.dots[j] * self.dots[j]
            self.guesses[i] = self.heights[i] - self.weights[i] / self.certainty[i]
        votes = pairs = 0.0
        for i in range(first, self.fitted):
            for j in range(first, i):
                order = (self.guesses[i] - self.guesses[j]) * (self.heights[i] - self.heights[j])
                votes += 1.0 if order > 0 else -1.0 if order < 0 else 0.0
                pairs += 1
        self.agreement = votes / pairs

    def _adapt_roughness(self) -> None:
        """One fixed-point step towards the roughness of greatest likelihood."""
        variance = seen = expected = 0.0
        for i in range(self.fitted):
            variance += self.solved[i] * self.solved[i] / self.fitted
        for i in range(max(self.fitted - 15, 0), self.fitted):
            height = self._height(i)
            noise = self.least_noise + height * height
            seen += noise * self.weights[i] * self.weights[i]
            expected += noise * self.certainty[i] * variance
        self.roughness *= min(max(seen / expected, 0.3), 3.0)
        self.roughness = min(max(self.roughness, _LEAST_ROUGHNESS), _MOST_ROUGHNESS)

    def predict(self, points: memoryview[float]) -> Array:
        """Numbers in the order of the points' predicted costs."""
        predictions = np.empty(len(points))
        out = floats(predictions)
        for at in range(len(points)):
            self.describe(points, at)
            self.compare(self.fitted)
            total = 0.0
            for j in range(self.fitted):
                total += self.row[j] * self.weights[j]
            out[at] = total
        return predictions
