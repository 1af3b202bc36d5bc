"""What a scout believes about the Hessian, updated by the BFGS formula."""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv, dsyev

from runtumble.engine.buffers import Array, Indices

_FASTEST_FALL = 0.3
_PAIRS = 20


class DenseHessian:
    """A full matrix.

    Attributes
    ----------
    directions, bends : ndarray
        After `orient`: orthonormal rows to probe along, and the curvature expected along each.
    """

    def __init__(self, dim: int, bend: float) -> None:
        self.dim, self.matrix = dim, bend * np.eye(dim)
        self.directions, self.bends = np.eye(dim), np.full(dim, bend)
        self.lessons = 0

    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def orient(self, edge: Indices) -> None:
        """Choose the principal axes, so that errors in the slopes do least harm.

        A variable at the `edge` of the box keeps its own axis, along which a probe can point inwards.
        """
        if not len(edge):
            bends, vectors, _ = dsyev(self.matrix)
            self.directions = vectors.T
        else:
            bends, self.directions = self.matrix.diagonal().copy(), np.eye(self.dim)
            inner = np.delete(np.arange(self.dim), edge)
            if len(inner):
                bends[inner], vectors, _ = dsyev(self.matrix[np.ix_(inner, inner)])
                self.directions[np.ix_(inner, inner)] = vectors.T
        self.bends = np.maximum(bends, max(1e-16 * bends.max(), 1e-100))

    def rows(self, which: Indices) -> Array:
        return self.directions[which]

    def headroom(self, room: Array) -> Array:
        """How far each direction can be followed, given each variable's distance to its bounds."""
        return np.asarray((room / (np.abs(self.directions) + 1e-100)).min(axis=1))

    def combine(self, slopes: Array) -> Array:
        """The gradient, from the slopes along the directions."""
        return slopes @ self.directions

    def correct(self, bends: Array) -> None:
        """Take measured curvatures along the directions."""
        stretch = (self.directions.T * np.sqrt(bends / self.bends)) @ self.directions
        self.matrix = stretch @ self.matrix @ stretch

    def learn(self, step: Array, change: Array) -> None:
        """Make the step explain this change of the gradient."""
        pushed = self.matrix @ step
        seen, expected = float(step @ change), float(step @ pushed)
        if not (seen > 0 and expected > 0):
            return
        # BFGS is slow to lower a curvature that is too high, so all of them come down together.
        scale = min(max(seen / expected, _FASTEST_FALL), 1.0) if self.lessons else seen / expected
        self.matrix = scale * (self.matrix - pushed[:, np.newaxis] * (pushed / expected))
        self.matrix += change[:, np.newaxis] * (change / seen)
        self.lessons += 1

    def newton(self, gradient: Array, down: Array, up: Array) -> Array:
        """A step between `down` and `up` towards the quadratic's lowest point, sliding along bounds."""
        step = np.zeros(self.dim)
        free = np.flatnonzero(np.where(gradient > 0, down < 0, up > 0))
        while len(free):
            matrix = self.matrix if len(free) == self.dim else self.matrix[np.ix_(free, free)]
            _, more, failed = dposv(matrix, -(gradient + self.matrix @ step)[free])
            if failed:
                more = -gradient[free] / np.abs(matrix.diagonal()).max()
                self.matrix += 1e-14 * np.diag(np.abs(self.matrix.diagonal()))
            limit = np.where(more > 0, up[free], down[free])
            room, wanted = np.abs(limit - step[free]), np.abs(more)
            if (wanted <= room).all():
                step[free] += more
                break
            shares = np.minimum(room, wanted + 1e-300) / (wanted + 1e-300)
            first = shares.argmin()
            step[free] += shares[first] * more
            step[free[first]] = limit[first]
            free = np.delete(free, first)
        return step


class LimitedMemoryHessian:
    """The same from a diagonal and the last few steps (L-BFGS), in linear time and memory."""

    def __init__(self, dim: int, bend: float) -> None:
        self.dim, self.bends = dim, np.full(dim, bend)
        self.pairs: deque[tuple[Array, Array]] = deque(maxlen=_PAIRS)
        self.lessons = 0

    def diagonal(self) -> Array:
        return self.bends

    def orient(self, edge: Indices) -> None:
        """The directions are always the axes."""

    def rows(self, which: Indices) -> Array:
        rows = np.zeros((len(which), self.dim))
        rows[np.arange(len(which)), which] = 1.0
        return rows

    def headroom(self, room: Array) -> Array:
        return room

    def combine(self, slopes: Array) -> Array:
        return slopes

    def correct(self, bends: Array) -> None:
        self.bends = bends

    def learn(self, step: Array, change: Array) -> None:
        seen = float(step @ change)
        if seen > 0:
            self.pairs.append((step, change))
            self.bends = self.bends * (float(change @ (change / self.bends)) / seen)
            self.lessons += 1

    def newton(self, gradient: Array, down: Array, up: Array) -> Array:
        free = np.where(gradient > 0, down < 0, up > 0)
        pairs = [(step * free, change * free) for step, change in self.pairs]
        pairs = [(step, change) for step, change in pairs if step @ change > 0]
        newton, shares = -gradient * free, []
        for step, change in reversed(pairs):
            shares.append(step @ newton / (step @ change))
            newton = newton - shares[-1] * change
        newton /= self.bends
        for (step, change), share in zip(pairs, reversed(shares), strict=True):
            newton += (share - change @ newton / (step @ change)) * step
        newton = np.clip(newton, down, up)
        return np.asarray(newton if newton @ gradient < 0 else np.clip(-gradient / self.bends, down, up))
