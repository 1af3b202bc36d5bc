"""The distribution of a colony's tumbles, learnt as in CMA-ES with active covariance adaptation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if TYPE_CHECKING:
    from runtumble.methods.forage.views import View

if not cython.compiled:
    from math import exp, sqrt

# With more variables than this only their scales are learnt, which takes linear time and memory.
MOST_CORRELATED = 100
# An integer keeps a spread of this many levels, so that it tries a neighbour now and then.
_MARGIN = 0.25


class CMAState:
    """Tumbles ``centre + length * scale * (axes @ normal)``, where ``axes @ axes.T`` is the `shape`.

    Attributes
    ----------
    points, excess : ndarray
        The last tumbles drawn, clipped to the box, and how far beyond it they were (squared, in spreads).
    spilled : bool
        Whether any was clipped.
    sound : bool
        False once the shape is too thin for floating point.
    """

    def __init__(self, probe: View, centre: Array, length: float, size: int) -> None:
        dim = self.dim = probe.dim
        self.size, self.length, self.age = size, length, 0
        self.full, self.sound, self.spilled = dim <= MOST_CORRELATED, True, False
        self.stream = probe.dish.stream
        self.lower, self.upper = floats(probe.lower), floats(probe.upper)
        self.least = floats(probe.grain * _MARGIN)

        self.centre, self.scale = centre.copy(), np.ones(dim)
        self.shape, self.axes = np.eye(dim if self.full else 1), np.eye(dim if self.full else 1)
        self.points, self.excess = np.zeros((size, dim)), np.zeros(size)
        self.centre_view, self.scale_view = floats(self.centre), floats(self.scale)
        self.shape_view, self.axes_view = floats(self.shape), floats(self.axes)
        self.point_view, self.excess_view = floats(self.points), floats(self.excess)
        self.normals, self.steps = floats(np.zeros((size, dim))), floats(np.zeros((size, dim)))
        self.path, self.trend, self.row = floats(np.zeros(dim)), floats(np.zeros(dim)), floats(np.zeros(dim))
        self._set_rates()

    def _set_rates(self) -> None:
        """The usual settings of CMA-ES."""
        dim = float(self.dim)
        self.parents = self.size // 2
        weights = math.log((self.size + 1) / 2.0) - np.log(np.arange(1, self.size + 1))
        good, bad = weights[: self.parents], weights[self.parents :]
        mass = self.mass = float(good.sum() ** 2 / (good @ good))
        haste = 1.0 if self.full else (dim + 2) / 3
        self.trend_weight = haste * 2 / ((dim + 1.3) ** 2 + mass)
        rank_weight = haste * 2 * (mass - 1.75 + 1 / mass) / ((dim + 2) ** 2 + mass)
        self.rank_weight = min(1 - self.trend_weight, rank_weight)
        good /= good.sum()
        bad *= min(
            1 + self.trend_weight / self.rank_weight,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mass + 2),
            (1 - self.trend_weight - self.rank_weight) / (self.rank_weight * (dim if self.full else 1)),
        ) / abs(bad.sum())
        self.weights = floats(weights)
        self.forgetting = self.trend_weight + self.rank_weight * float(weights.sum())
        self.path_rate = (mass + 2) / (dim + mass + 3)
        self.trend_rate = (4 + mass / dim) / (dim + 4 + 2 * mass / dim)
        self.damping = 1 + 2 * max(0.0, sqrt((mass - 1) / (dim + 1)) - 1) + self.path_rate
        self.usual_norm = sqrt(dim) * (1 - 1 / (4 * dim) + 1 / (21 * dim * dim))

    def draw(self) -> None:
        """Fill `points` with new tumbles."""
        for k in range(self.dim):
            if self.spread(k) < self.least[k]:
                self.scale_view[k] *= self.least[k] / self.spread(k)
        self.spilled = False
        for member in range(self.size):
            for k in range(self.dim):
                self.normals[member, k] = self.stream.normal()
            self._place(member)

    def propose(self, point: memoryview[float], reach: float) -> None:
        """Replace the first tumble by one towards `point`, at most `reach` times the usual length."""
        square = 0.0
        for k in range(self.dim):
            total = (point[k] - self.centre_view[k]) / (self.length * self.scale_view[k])
            for j in range(k):
                total -= self.axes_view[k, j] * self.normals[0, j]
            self.normals[0, k] = total / self.axes_view[k, k]
            square += self.normals[0, k] * self.normals[0, k]
        shrink = reach * self.usual_norm / max(sqrt(square), reach * self.usual_norm)
        for k in range(self.dim):
            self.normals[0, k] *= shrink
        self._place(0)

    def _place(self, member: int) -> None:
        self.excess_view[member] = 0.0
        for k in range(self.dim):
            total = self.normals[member, k]
            if self.full:
                total *= self.axes_view[k, k]
                for j in range(k):
                    total += self.axes_view[k, j] * self.normals[member, j]
            self.steps[member, k] = total
            x = self.centre_view[k] + self.length * self.scale_view[k] * total
            inside = self.point_view[member, k] = min(max(x, self.lower[k]), self.upper[k])
            if inside != x:
                beyond = (x - inside) / self.spread(k)
                self.excess_view[member] += beyond * beyond
                self.spilled = True

    def learn(self, order: memoryview[int]) -> None:
        """Move towards the healthiest tumbles and adapt to them. `order` lists the members, best first."""
        self.age += 1
        push = sqrt(self.path_rate * (2 - self.path_rate) * self.mass)
        square = 0.0
        for k in range(self.dim):
            normal = step = 0.0
            for rank in range(self.parents):
                member = order[rank]
                normal += self.weights[rank] * self.normals[member, k]
                step += self.weights[rank] * self.steps[member, k]
            self.centre_view[k] += self.length * self.scale_view[k] * step
            self.row[k] = step
            self.path[k] = (1 - self.path_rate) * self.path[k] + push * normal
            square += self.path[k] * self.path[k]
        norm = sqrt(square) / self.usual_norm
        # While the length is far too short, the trend would stretch the shape instead.
        pull = sqrt(self.trend_rate * (2 - self.trend_rate) * self.mass)
        if norm > (1.4 + 2.0 / (self.dim + 1)) * sqrt(1 - (1 - self.path_rate) ** (2.0 * self.age)):
            pull = 0.0
        for k in range(self.dim):
            self.trend[k] = (1 - self.trend_rate) * self.trend[k] + pull * self.row[k]
        if self.full:
            self._learn_shape(order)
            if self.age % (1 + self.dim // 25) == 0:
                self.factorise()
        else:
            self._learn_scale(order)
        self.length *= exp(min(1.0, self.path_rate / self.damping * (norm - 1)))

    def _weight(self, rank: int, member: int) -> float:
        if rank < self.parents:
            return self.rank_weight * self.weights[rank]
        # Normalising the least healthy keeps the shape positive definite.
        square = 1e-9
        for k in range(self.dim):
            square += self.normals[member, k] * self.normals[member, k]
        return self.rank_weight * self.weights[rank] * self.dim / square

    def _learn_shape(self, order: memoryview[int]) -> None:
        """Only the lower triangle is kept."""
        for k in range(self.dim):
            lead = self.trend_weight * self.trend[k]
            for j in range(k + 1):
                self.shape_view[k, j] = (1 - self.forgetting) * self.shape_view[k, j] + lead * self.trend[j]
        for rank in range(self.size):
            member = order[rank]
            weight = self._weight(rank, member)
            for k in range(self.dim):
                lead = weight * self.steps[member, k]
                for j in range(k + 1):
                    self.shape_view[k, j] += lead * self.steps[member, j]

    def _learn_scale(self, order: memoryview[int]) -> None:
        for k in range(self.dim):
            self.row[k] = self.trend_weight * self.trend[k] * self.trend[k] - self.forgetting
        for rank in range(self.size):
            member = order[rank]
            weight = self._weight(rank, member)
            for k in range(self.dim):
                self.row[k] += weight * self.steps[member, k] * self.steps[member, k]
        for k in range(self.dim):
            self.scale_view[k] *= exp(self.row[k] / 2)

    def factorise(self) -> None:
        """Make `axes` the Cholesky factor of the shape."""
        for k in range(self.dim):
            for j in range(k + 1):
                total = self.shape_view[k, j]
                for i in range(j):
                    total -= self.axes_view[k, i] * self.axes_view[j, i]
                if j < k:
                    self.axes_view[k, j] = total / self.axes_view[j, j]
                elif total > 1e-15 * self.shape_view[k, k]:
                    self.axes_view[k, k] = sqrt(total)
                else:
                    self.sound = False
                    return

    def spread(self, k: int) -> float:
        """The standard deviation of the tumbles in one variable."""
        return self.length * self.scale_view[k] * (sqrt(abs(self.shape_view[k, k])) if self.full else 1.0)

    def extent(self) -> float:
        """The widest spread of any real variable, or 0 if there is none."""
        widest = 0.0
        for k in range(self.dim):
            if self.least[k] == 0:
                widest = max(widest, self.spread(k))
        return widest

    def inherit(self, other: CMAState) -> None:
        """Take another cloud's shape."""
        self.scale[:], self.shape[:], self.axes[:] = other.scale, other.shape, other.axes

    def adopt(self, axes: Array) -> None:
        """Take the shape ``axes @ axes.T``, or if only scales are learnt, this vector of them."""
        if not self.full:
            self.scale[:] = axes
            return
        np.dot(axes, axes.T, out=self.shape)
        self.factorise()
