"""Where a tracker goes next: to the points, among those within its radius, of most expected improvement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import cython
import numpy as np
from scipy.linalg.lapack import dsyev

from runtumble.engine.buffers import Array, floats

if TYPE_CHECKING:
    from runtumble.methods.forage.views import View

if not cython.compiled:
    from math import erfc, exp, sqrt

    from runtumble.methods.forage.models.likelihood import LikelihoodStep
    from runtumble.methods.forage.models.taylor_model import TaylorModel
    from runtumble.methods.forage.numerics.trust_region import trusted_step

# The model's own doubt is multiplied by this, since it learns the bowl's shape only by exploring.
_BOLDNESS = 2.5
_RANDOM_CANDIDATES = 16


class Acquisition:
    """Candidates about the model's lowest point, and out along the directions whose slope is least known.

    Attributes
    ----------
    trail : SampleSet
        The points to go by.
    promised, lengths
        For each point chosen: the fall in cost that the model predicts, and its distance in the frame.
    hope : float
        The first one's expected improvement.
    """

    def __init__(self, probe: View) -> None:
        dim = self.dim = probe.dim
        self.terrain = TaylorModel(dim, probe.width)
        self.trail, self.critic, self.stream = (
            self.terrain.trail,
            LikelihoodStep(self.terrain),
            probe.dish.stream,
        )
        self.width, self.lower, self.upper = probe.width, floats(probe.lower), floats(probe.upper)
        size = self.size = 3 + 2 * dim + _RANDOM_CANDIDATES + 2 * probe.width
        self.boldness, self.hope = _BOLDNESS, 0.0
        self.promised, self.lengths = floats(np.zeros(probe.width)), floats(np.zeros(probe.width))
        self.slopes, self.step, self.newton, self.place, self.held, self.pull = [
            floats(np.zeros(dim)) for _ in range(6)
        ]
        self.points, self.features = floats(np.zeros((size, dim))), floats(np.zeros((size, 2 * dim + 1)))
        self.means, self.variances, self.odds = [floats(np.zeros(size)) for _ in range(3)]
        self.shared = floats(np.zeros((size, probe.width)))

    def choose(self, radius: float, noise: float) -> Array | None:
        """A batch of points, or None if the trail, whose costs err by `noise`, gives no usable model."""
        terrain, dim = self.terrain, self.dim
        if not terrain.fit(noise):
            return None
        radius /= terrain.scale
        if not self._descend(np.array(terrain.hessian), terrain.gradient, radius):
            return None
        axes, bends = self.axes, self.bends
        self._keep_in_box(radius)
        doubts, rows = self._doubts(), np.empty((self.size, terrain.count))
        known = floats(rows)
        for candidate in range(self.size):
            self._draw(candidate, doubts, radius)
            self._land(candidate, radius)
            self._predict(candidate, known)
        terrain.whiten(rows)
        for candidate in range(self.size):
            for j in range(terrain.count):
                self.variances[candidate] -= known[candidate, j] * known[candidate, j]
        points, bar = np.empty((self.width, dim)), 0.0
        out = floats(points)
        for turn in range(self.width):
            best = self._most_hopeful(bar, turn == 0)
            for k in range(dim):
                out[turn, k] = self.points[best, k]
            self.promised[turn] = -self.means[best] * terrain.unit
            self.lengths[turn] = sqrt(self.features[best, 2 * dim]) * terrain.scale
            bar, self.odds[best] = min(bar, self.means[best]), 0.0
            if turn + 1 < self.width:
                self._suppose_known(best, turn, known)
        self.critic.judge(axes, bends)
        return points if np.isfinite(points).all() else None

    def _descend(self, hessian: Array, gradient: memoryview[float], radius: float) -> bool:
        """Set `newton` to the step to a quadratic's lowest point, and `axes` and `bends` to its own."""
        values, vectors, failed = dsyev(hessian.T, overwrite_a=True)
        self.axes, self.bends = floats(vectors.T), floats(values)
        steepest = max(-self.bends[0], self.bends[self.dim - 1])
        if failed or not 1e-100 < steepest < 1e100:
            return False
        for k in range(self.dim):
            self.bends[k] /= steepest
            self.slopes[k] = 0.0
            for j in range(self.dim):
                self.slopes[k] += self.axes[k, j] * gradient[j] / steepest
        trusted_step(self.slopes, self.bends, radius, self.step)
        for k in range(self.dim):
            self.newton[k] = 0.0
            for j in range(self.dim):
                self.newton[k] += self.step[j] * self.axes[j, k]
        return True

    def _keep_in_box(self, radius: float) -> None:
        """Hold each variable that the step takes beyond a bound there by a stiff spring, and step again."""
        terrain, trail, dim = self.terrain, self.trail, self.dim
        stiffness = 0.0
        for k in range(dim):
            self.held[k], self.pull[k] = 0.0, terrain.gradient[k]
            stiffness += 1e6 * (abs(terrain.hessian[k, k]) + abs(terrain.gradient[k]) / radius)
        for _ in range(dim):
            first, soonest, reach, side = -1, 1.0, 0.0, 0.0
            for k in range(dim):
                move = 0.0
                for j in range(dim):
                    move += trail.frame_view[k, j] * self.newton[j] * terrain.scale
                room = (self.upper[k] if move > 0 else self.lower[k]) - trail.best_view[k]
                if not self.held[k] and abs(room) < soonest * abs(move):
                    first, soonest, reach, side = k, room / move, room, move
            if first < 0:
                return
            self.held[first] = 1.0 if side > 0 else -1.0
            reach /= trail.spread(first) * terrain.scale
            for k in range(dim):
                self.pull[k] -= stiffness * reach * terrain.directions[first, k]
                for j in range(dim):
                    terrain.hessian[k, j] += (
                        stiffness * terrain.directions[first, k] * terrain.directions[first, j]
                    )
            self._descend(np.array(terrain.hessian), self.pull, radius)

    def _doubts(self) -> memoryview[float]:
        """The principal axes of the uncertainty in the gradient, a row each."""
        terrain, dim = self.terrain, self.dim
        rows, matrix = np.empty((dim, terrain.count)), np.zeros((dim, dim))
        known, products = floats(rows), floats(matrix)
        for k in range(dim):
            for i in range(terrain.count):
                known[k, i] = terrain.features[k, i]
        terrain.whiten(rows)
        for k in range(dim):
            for j in range(k + 1):
                total = 0.0
                for i in range(terrain.count):
                    total += known[k, i] * known[j, i]
                products[k, j] = total
        return floats(dsyev(matrix.T, overwrite_a=True)[1].T)

    def _draw(self, candidate: int, doubts: memoryview[float], radius: float) -> None:
        """Set `place`: the step times 1, 2 and 4, then tumbles from it along the doubts, then at random."""
        dim, turn = self.dim, candidate - 3
        if turn < 0:
            for k in range(dim):
                self.place[k] = self.newton[k] * (1 << candidate)
            return
        square = 1e-300
        for k in range(dim):
            self.place[k] = (
                doubts[turn // 2, k] * (1 - turn % 2 * 2) if turn < 2 * dim else self.stream.normal()
            )
            square += self.place[k] * self.place[k]
        length = radius / sqrt(square)
        for k in range(dim):
            self.place[k] = self.place[k] * length + self.newton[k] * (1 if turn < 2 * dim else turn % 3)

    def _land(self, candidate: int, radius: float) -> None:
        """Make `place` a point within the radius and the box, and then that point's place."""
        trail, scale, dim = self.trail, self.terrain.scale, self.dim
        shrink = radius / max(self._length(), radius)
        for k in range(dim):
            x = trail.best_view[k]
            for j in range(dim):
                x += trail.frame_view[k, j] * self.place[j] * shrink * scale
            if candidate == 0 and self.held[k]:
                x = self.upper[k] if self.held[k] > 0 else self.lower[k]
            self.points[candidate, k] = min(max(x, self.lower[k]), self.upper[k])
        for k in range(dim):
            self.place[k] = 0.0
            for j in range(dim):
                self.place[k] += (
                    trail.unframe[k, j] * (self.points[candidate, j] - trail.best_view[j]) / scale
                )
        # In a thin frame, clipping can throw a point far out.
        shrink = 1.2 * radius / max(self._length(), 1.2 * radius)
        if shrink < 1:
            for k in range(dim):
                self.place[k] *= shrink
                x = trail.best_view[k] + shrink * (self.points[candidate, k] - trail.best_view[k])
                self.points[candidate, k] = min(max(x, self.lower[k]), self.upper[k])

    def _length(self) -> float:
        square = 0.0
        for k in range(self.dim):
            square += self.place[k] * self.place[k]
        return sqrt(square)

    def _predict(self, candidate: int, known: memoryview[float]) -> None:
        """The mean at `place`, its variance before any point is known, and its kernel with those that are."""
        terrain, mean = self.terrain, 0.0
        terrain.describe(self.place)
        terrain.compare(terrain.count)
        for j in range(terrain.count):
            known[candidate, j] = terrain.row[j]
            mean += terrain.row[j] * terrain.pulls[j]
        for k in range(2 * self.dim + 1):
            self.features[candidate, k] = terrain.own[k]
        self.means[candidate], self.variances[candidate] = mean, self._prior(candidate, candidate)
        self.odds[candidate] = 1.0 if self.variances[candidate] > 0 else 0.0
        if self.trail.failures:
            for k in range(self.dim):
                self.place[k] *= terrain.scale
            self.odds[candidate] *= self.trail.odds(self.place)

    def _prior(self, a: int, b: int) -> float:
        dim = self.dim
        dot = axial = 0.0
        for k in range(dim):
            dot += self.features[a, k] * self.features[b, k]
            axial += self.features[a, dim + k] * self.features[b, dim + k]
        return self.terrain.kernel(dot, axial, self.features[a, 2 * dim] * self.features[b, 2 * dim])

    def _most_hopeful(self, bar: float, first: bool) -> int:
        """The candidate that is expected to get furthest below `bar`."""
        best, most = self.size - 1, -1e300
        for candidate in range(self.size):
            spread = self.boldness * sqrt(max(self.variances[candidate], 1e-200))
            z = (bar - self.means[candidate]) / spread
            # Where there is no hope, the least hopeless comes first.
            hope = z if z < -6 else spread * (z * erfc(-z * sqrt(0.5)) / 2 + exp(-z * z / 2) * 0.3989423)
            if self.odds[candidate] and hope * self.odds[candidate] > most:
                best, most = candidate, hope * self.odds[candidate]
        if first:
            self.hope = max(most, 0.0) * self.terrain.unit
        return best

    def _suppose_known(self, chosen: int, turn: int, known: memoryview[float]) -> None:
        """Lower the variances as tasting this candidate will, so that the next one teaches something else."""
        variance = self.variances[chosen]
        for candidate in range(self.size):
            total = self._prior(candidate, chosen)
            for j in range(self.terrain.count):
                total -= known[candidate, j] * known[chosen, j]
            for j in range(turn):
                total -= self.shared[candidate, j] * self.shared[chosen, j]
            self.shared[candidate, turn] = total / sqrt(variance) if variance > 1e-200 else 0.0
            self.variances[candidate] -= self.shared[candidate, turn] * self.shared[candidate, turn]
