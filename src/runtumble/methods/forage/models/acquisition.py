"""Choosing points by expected improvement within a trust region, given the points that are pending.

    EI = s (u Φ(u) + φ(u)),   u = (bar - mean) / s

A pending point is believed to give the model's mean (the *kriging believer*). That lowers the variance about
it, and may lower the bar.
"""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from math import erfc, exp, sqrt

    from runtumble.engine.stream import Stream
    from runtumble.methods.forage.models.candidates import Candidates
    from runtumble.methods.forage.models.local_model import LocalModel

# All tuned. s is this many standard deviations, since the model learns its metric only by exploring.
_EXPLORATION = 2.5
_RANDOM_CANDIDATES = 16
# Pending points beyond this many radii are ignored.
_NEARBY = 3.0


class Acquisition:
    """After `choose`, it has these.

    Attributes
    ----------
    gains, lengths : list of float
        For each point: the fall in cost that the model predicts, and its distance in the metric.
    improvement : float
        The most that any candidate would be expected to gain if nothing were pending.
    """

    def __init__(self, model: LocalModel, box: Array, stream: Stream) -> None:
        self.model, self.gp, self.candidates = model, model.gp, Candidates(model, box, stream)
        self.improvement = 0.0
        self._make_room(1, 1)

    def _make_room(self, points: int, believed: int) -> None:
        self.features = floats(np.empty((2 * self.gp.dim + 1, points)))
        self.means, self.variances, self.chances = [floats(np.empty(points)) for _ in range(3)]
        self.reductions = floats(np.empty((believed, points)))
        self.gp.reserve(points)

    def choose(self, radius: float, count: int, pending: Array) -> Array | None:
        """`count` points within `radius` of the best, or None if the fitted model is of no use."""
        model, dim = self.model, self.gp.dim
        self.size = size = 3 + 2 * dim + _RANDOM_CANDIDATES + 2 * count
        table, radius = np.empty((size + len(pending), dim)), radius / model.length_unit
        table[size:], points = pending, floats(table)
        if not self.candidates.fill(points, size, radius):
            return None
        self._predict(points, count)
        self.exploration, self.bar, self.believed = _EXPLORATION, 0.0, 0
        best = self._best()
        self.improvement = max(self.score, 0.0) * model.cost_unit
        for at in range(size, self.total):
            if self.features[2 * dim, at] <= (_NEARBY * radius) ** 2:
                self._believe(at)
        chosen: list[int] = []
        self.gains: list[float] = []
        self.lengths: list[float] = []
        for turn in range(count):
            if turn:
                self._believe(best)
            best = self._best() if self.believed else best
            chosen.append(best)
            self.gains.append(-self.means[best] * model.cost_unit)
            self.lengths.append(sqrt(self.features[2 * dim, best]) * model.length_unit)
            self.chances[best] = 0.0
        return table.take(chosen, axis=0) if abs(sum(self.gains)) < 1e300 else None

    def _predict(self, points: memoryview[float], count: int) -> None:
        """The posterior mean and variance of every candidate and pending point."""
        gp, total = self.gp, len(points)
        self.total = total
        if total > len(self.means) or total - self.size + count > len(self.reductions):
            self._make_room(total, total - self.size + count)
        cross = np.empty((total, gp.count))
        kernel = floats(cross)
        for at in range(total):
            self.means[at] = gp.mean(points, at)
            for j in range(gp.count):
                kernel[at, j] = gp.row[j]
            for k in range(2 * gp.dim + 1):
                self.features[k, at] = gp.query[k]
            self.variances[at] = gp.prior_variance()
            self.chances[at] = 1.0 if self.variances[at] > 0 else 0.0
            if self.model.failures and at < self.size:
                self.chances[at] *= self.model.success_chance(points, at)
        self._whitened = cross @ self.model.inverse_factor.T
        kernel = floats(self._whitened)
        for at in range(total):
            for j in range(gp.count):
                self.variances[at] -= kernel[at, j] * kernel[at, j]

    def _best(self) -> int:
        """The candidate of most expected improvement, which is left in `score`."""
        best, self.score = self.size - 1, -1e300
        for at in range(self.size):
            s = self.exploration * sqrt(max(self.variances[at], 1e-200))
            u = (self.bar - self.means[at]) / s
            # Where there is no hope, the least hopeless comes first.
            score = u if u < -6 else s * (u * erfc(-u * sqrt(0.5)) / 2 + exp(-u * u / 2) * 0.3989423)
            if self.chances[at] and score * self.chances[at] > self.score:
                best, self.score = at, score * self.chances[at]
        return best

    def _believe(self, at: int) -> None:
        """Condition on one point, by another step of a Cholesky factorisation of the posterior covariance."""
        gp, turn = self.gp, self.believed
        self.bar, self.believed = min(self.bar, self.means[at]), turn + 1
        for k in range(2 * gp.dim + 1):
            gp.query[k] = self.features[k, at]
        gp.compare(self.features, self.total)
        # Below this, rounding has left nothing of the variance.
        variance = self.variances[at] if self.variances[at] > 1e-15 * gp.row[at] else 0.0
        explained = floats(self._whitened @ self._whitened[at])
        for other in range(self.total):
            covariance = gp.row[other] - explained[other]
            for earlier in range(turn):
                covariance -= self.reductions[earlier, other] * self.reductions[earlier, at]
            reduction = covariance / sqrt(variance) if variance else 0.0
            most = sqrt(max(self.variances[other], 0.0))
            self.reductions[turn, other] = min(max(reduction, -most), most)
        for other in range(self.total):
            self.variances[other] -= self.reductions[turn, other] * self.reductions[turn, other]
