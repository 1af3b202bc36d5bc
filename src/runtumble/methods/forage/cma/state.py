"""The distribution of CMA-ES, and its update with active covariance adaptation.

Equations are numbered as in Hansen, "The CMA Evolution Strategy: A Tutorial" (2016). A sample is

    x = mean + sigma * D * y,   y = A z,   z ~ N(0, I),   C = A Aᵀ

It departs from the tutorial in three ways. A is the Cholesky factor, so p_sigma gathers z in place of
C^(-1/2) y. c_sigma and c_mu are a little higher. The diagonal D keeps an integer's spread above a margin, and
with many variables it is all that is learnt (sep-CMA-ES), which takes linear time and memory.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if TYPE_CHECKING:
    from runtumble.engine.stream import Stream

if not cython.compiled:
    from math import exp, sqrt

# With more variables than this, only D is learnt.
MOST_CORRELATED = 100


class CMAState:
    """`least` is the smallest standard deviation of each variable, which is 0 for a real.

    Attributes
    ----------
    points, excess : ndarray
        The last samples, clipped to the box, and how far beyond it they were (squared, in standard
        deviations).
    clipped : bool
        Whether any was.
    sound : bool
        False once C is too thin for floating point.
    """

    def __init__(
        self, mean: Array, sigma: float, size: int, box: Array, least: Array, stream: Stream
    ) -> None:
        dim = self.dim = len(mean)
        self.size, self.sigma, self.generation, self.stream = size, sigma, 0, stream
        self.full, self.sound, self.clipped = dim <= MOST_CORRELATED, True, False
        self.lower, self.upper, self.least = floats(box[0]), floats(box[1]), floats(least)

        self.mean, self.D = mean.copy(), np.ones(dim)
        self.C, self.A = np.eye(dim if self.full else 1), np.eye(dim if self.full else 1)
        # One more row holds a sample that is no member of the population.
        points, self.excess = np.zeros((size + 1, dim)), np.zeros(size)
        self.points, self.spare = points[:size], points[size]
        self.m_view, self.d_view = floats(self.mean), floats(self.D)
        self.c_view, self.a_view = floats(self.C), floats(self.A)
        self.x_view, self.excess_view = floats(points), floats(self.excess)
        self.z, self.y = floats(np.zeros((size + 1, dim))), floats(np.zeros((size + 1, dim)))
        self.p_sigma, self.p_c, self.row = floats(np.zeros(dim)), floats(np.zeros(dim)), floats(np.zeros(dim))
        self._set_rates()

    def _set_rates(self) -> None:
        n = float(self.dim)
        self.mu = self.size // 2
        weights = math.log((self.size + 1) / 2.0) - np.log(np.arange(1, self.size + 1))  # (49)
        positive, negative = weights[: self.mu], weights[self.mu :]
        mu_eff = self.mu_eff = float(positive.sum() ** 2 / (positive @ positive))
        # A diagonal has fewer entries to learn.
        faster = 1.0 if self.full else (n + 2) / 3
        self.c_1 = faster * 2 / ((n + 1.3) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1, faster * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        positive /= positive.sum()
        negative *= min(
            1 + self.c_1 / self.c_mu,  # (50)
            1 + 2 * negative.sum() ** 2 / (negative @ negative) / (mu_eff + 2),  # (51)
            (1 - self.c_1 - self.c_mu) / (self.c_mu * (n if self.full else 1)),  # (52)
        ) / abs(negative.sum())
        self.weights = floats(weights)  # (53)
        self.decay = self.c_1 + self.c_mu * float(weights.sum())
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 3)  # (55)
        self.d_sigma = 1 + 2 * max(0.0, sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        self.chi_n = sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))

    def sample(self) -> None:
        """Fill `points` with a new population."""
        for k in range(self.dim):
            if self.deviation(k) < self.least[k]:
                self.d_view[k] *= self.least[k] / self.deviation(k)
        self.clipped = False
        for member in range(self.size):
            self.resample(member)

    def resample(self, member: int) -> None:
        """Draw one member anew, or with `size` for its number, `spare`."""
        for k in range(self.dim):
            self.z[member, k] = self.stream.normal()
        self._place(member)

    def inject(self, member: int, point: memoryview[float], longest: float) -> None:
        """Replace a member by a step towards `point`, with |z| at most `longest` times the usual."""
        square = 0.0
        for k in range(self.dim):
            total = (point[k] - self.m_view[k]) / (self.sigma * self.d_view[k])
            if self.full:
                for j in range(k):
                    total -= self.a_view[k, j] * self.z[member, j]
                total /= self.a_view[k, k]
            self.z[member, k] = total
            square += total * total
        shrink = longest * self.chi_n / max(sqrt(square), longest * self.chi_n)
        for k in range(self.dim):
            self.z[member, k] *= shrink
        self._place(member)

    def _place(self, member: int) -> None:
        excess = 0.0
        for k in range(self.dim):
            total = self.z[member, k]
            if self.full:
                total *= self.a_view[k, k]
                for j in range(k):
                    total += self.a_view[k, j] * self.z[member, j]
            self.y[member, k] = total
            x = self.m_view[k] + self.sigma * self.d_view[k] * total
            inside = self.x_view[member, k] = min(max(x, self.lower[k]), self.upper[k])
            if inside != x:
                beyond = (x - inside) / self.deviation(k)
                excess += beyond * beyond
                self.clipped = True
        if member < self.size:
            self.excess_view[member] = excess

    def update(self, order: memoryview[int]) -> None:
        """`order` lists the members, best first."""
        self.generation += 1
        gain = sqrt(self.c_sigma * (2 - self.c_sigma) * self.mu_eff)
        square = 0.0
        for k in range(self.dim):
            z_w = y_w = 0.0
            for rank in range(self.mu):
                z_w += self.weights[rank] * self.z[order[rank], k]
                y_w += self.weights[rank] * self.y[order[rank], k]  # (41)
            self.m_view[k] += self.sigma * self.d_view[k] * y_w
            self.row[k] = y_w
            self.p_sigma[k] = (1 - self.c_sigma) * self.p_sigma[k] + gain * z_w
            square += self.p_sigma[k] * self.p_sigma[k]
        norm = sqrt(square) / self.chi_n
        gain = sqrt(self.c_c * (2 - self.c_c) * self.mu_eff)
        # h_sigma: while sigma is far too small, p_c would stretch C instead.
        if norm > (1.4 + 2.0 / (self.dim + 1)) * sqrt(1 - (1 - self.c_sigma) ** (2.0 * self.generation)):
            gain = 0.0
        for k in range(self.dim):
            self.p_c[k] = (1 - self.c_c) * self.p_c[k] + gain * self.row[k]  # (45)
        if self.full:
            self._update_covariance(order)
            if self.generation % (1 + self.dim // 25) == 0:
                self.factorise()
        else:
            self._update_diagonal(order)
        self.sigma *= exp(min(1.0, self.c_sigma / self.d_sigma * (norm - 1)))

    def _rank_mu_weight(self, rank: int, member: int) -> float:
        """c_mu times the weight of (46), whose normalising of the worst keeps C positive definite."""
        if rank < self.mu:
            return self.c_mu * self.weights[rank]
        square = 1e-9
        for k in range(self.dim):
            square += self.z[member, k] * self.z[member, k]
        return self.c_mu * self.weights[rank] * self.dim / square

    def _update_covariance(self, order: memoryview[int]) -> None:
        """(47), in the lower triangle only."""
        for k in range(self.dim):
            lead = self.c_1 * self.p_c[k]
            for j in range(k + 1):
                self.c_view[k, j] = (1 - self.decay) * self.c_view[k, j] + lead * self.p_c[j]
        for rank in range(self.size):
            member = order[rank]
            weight = self._rank_mu_weight(rank, member)
            for k in range(self.dim):
                lead = weight * self.y[member, k]
                for j in range(k + 1):
                    self.c_view[k, j] += lead * self.y[member, j]

    def _update_diagonal(self, order: memoryview[int]) -> None:
        """The diagonal of (47), as a factor exp(change / 2) on D."""
        for k in range(self.dim):
            self.row[k] = self.c_1 * self.p_c[k] * self.p_c[k] - self.decay
        for rank in range(self.size):
            member = order[rank]
            weight = self._rank_mu_weight(rank, member)
            for k in range(self.dim):
                self.row[k] += weight * self.y[member, k] * self.y[member, k]
        for k in range(self.dim):
            self.d_view[k] *= exp(self.row[k] / 2)

    def factorise(self) -> None:
        """Make A the Cholesky factor of C."""
        for k in range(self.dim):
            for j in range(k + 1):
                total = self.c_view[k, j]
                for i in range(j):
                    total -= self.a_view[k, i] * self.a_view[j, i]
                if j < k:
                    self.a_view[k, j] = total / self.a_view[j, j]
                elif total > 1e-15 * self.c_view[k, k]:
                    self.a_view[k, k] = sqrt(total)
                else:
                    self.sound = False
                    return

    def deviation(self, k: int) -> float:
        """The standard deviation of one variable."""
        return self.sigma * self.d_view[k] * (sqrt(abs(self.c_view[k, k])) if self.full else 1.0)

    def extent(self) -> float:
        """The largest standard deviation of any real variable, or 0 if there is none."""
        widest = 0.0
        for k in range(self.dim):
            if self.least[k] == 0:
                widest = max(widest, self.deviation(k))
        return widest

    def write_axes(self, axes: memoryview[float]) -> None:
        """The lower triangular matrix that turns z into a step, if `full`."""
        for k in range(self.dim):
            for j in range(self.dim):
                axes[k, j] = self.sigma * self.d_view[k] * self.a_view[k, j]

    def set_axes(self, axes: Array) -> None:
        """Make C = axes @ axes.T, or if only D is learnt, make D this vector."""
        if self.full:
            np.dot(axes, axes.T, out=self.C)
            self.factorise()
        else:
            self.D[:] = axes

    def copy_shape(self, other: CMAState) -> None:
        self.D[:], self.C[:], self.A[:] = other.D, other.C, other.A
