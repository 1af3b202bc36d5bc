"""Quasi-Newton approximations B of a Hessian, from steps s and changes of gradient y.

    B ← τ (B - Bs sᵀB / sᵀBs) + y yᵀ / sᵀy

This is BFGS with the self-scaling τ = sᵀy / sᵀBs of Oren and Luenberger, used only to scale down: BFGS soon
corrects a curvature that is too low, but only slowly one that is too high.
"""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dposv, dsyev

from runtumble.engine.buffers import Array, Indices

# Powell's damping keeps sᵀy above this share of sᵀBs.
_DAMPING = 0.2
# Tuned: the least τ, and the pairs that L-BFGS keeps.
_LEAST_SCALING, _PAIRS = 0.3, 20


class DenseHessian:
    """The full matrix.

    Attributes
    ----------
    directions, curvatures : ndarray
        After `choose_directions`: orthonormal rows to take differences along, and the curvature of each.
    """

    def __init__(self, dim: int, curvature: float) -> None:
        self.dim, self.matrix = dim, curvature * np.eye(dim)
        self.directions, self.curvatures = np.eye(dim), np.full(dim, curvature)
        self.updates = 0

    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def choose_directions(self, at_bound: Indices) -> None:
        """The eigenvectors, along which errors in the differences do least harm.

        A variable at a bound keeps its own axis, along which a difference can point inwards.
        """
        if not len(at_bound):
            curvatures, vectors, _ = dsyev(self.matrix)
            self.directions = vectors.T
        else:
            curvatures, self.directions = self.matrix.diagonal().copy(), np.eye(self.dim)
            inner = np.delete(np.arange(self.dim), at_bound)
            if len(inner):
                curvatures[inner], vectors, _ = dsyev(self.matrix[np.ix_(inner, inner)])
                self.directions[np.ix_(inner, inner)] = vectors.T
        self.curvatures = np.maximum(curvatures, max(1e-16 * curvatures.max(), 1e-100))

    def rows(self, which: Indices) -> Array:
        return self.directions[which]

    def longest_steps(self, room: Array) -> Array:
        """How far each direction can be followed, given how far each variable can move."""
        return np.asarray((room / (np.abs(self.directions) + 1e-100)).min(axis=1))

    def combine(self, weights: Array) -> Array:
        """The sum of the directions with these weights, which makes a gradient of their slopes."""
        return weights @ self.directions

    def set_curvatures(self, curvatures: Array) -> None:
        """Take curvatures that were measured along the directions."""
        stretch = (self.directions.T * np.sqrt(curvatures / self.curvatures)) @ self.directions
        self.matrix = stretch @ self.matrix @ stretch

    def update(self, s: Array, y: Array, *, damped: bool = False) -> None:
        """A pair with sᵀy ≤ 0 is skipped, unless `damped`: a Lagrangian's Hessian need not be positive."""
        bs = self.matrix @ s
        sy, sbs = float(s @ y), float(s @ bs)
        if not (sbs > 0 and (sy > 0 or damped)):
            return
        tau = min(max(sy / sbs, _LEAST_SCALING), 1.0) if sy > 0 else 1.0
        if not (self.updates or damped):
            tau = sy / sbs
        if damped and sy < _DAMPING * tau * sbs:
            theta = (1 - _DAMPING) * tau * sbs / (tau * sbs - sy)
            y, sy = theta * y + (1 - theta) * tau * bs, _DAMPING * tau * sbs
        self.matrix = tau * (self.matrix - bs[:, np.newaxis] * (bs / sbs)) + y[:, np.newaxis] * (y / sy)
        self.updates += 1

    def newton_step(self, gradient: Array, down: Array, up: Array) -> Array:
        """A step between `down` and `up` towards the minimum, fixing variables at their bounds."""
        _, step, failed = dposv(self.matrix, -gradient)
        if not failed and ((down < step) & (step < up)).all():
            return np.asarray(step)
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
        return np.asarray(step)


class LimitedMemoryHessian:
    """The same from a diagonal and the last few pairs (L-BFGS), in linear time and memory."""

    def __init__(self, dim: int, curvature: float) -> None:
        self.dim, self.curvatures = dim, np.full(dim, curvature)
        self.pairs: deque[tuple[Array, Array]] = deque(maxlen=_PAIRS)

    def diagonal(self) -> Array:
        return self.curvatures

    def choose_directions(self, at_bound: Indices) -> None:
        """They are always the axes."""

    def rows(self, which: Indices) -> Array:
        rows = np.zeros((len(which), self.dim))
        rows[np.arange(len(which)), which] = 1.0
        return rows

    def longest_steps(self, room: Array) -> Array:
        return room

    def combine(self, weights: Array) -> Array:
        return weights

    def set_curvatures(self, curvatures: Array) -> None:
        self.curvatures = curvatures

    def update(self, s: Array, y: Array) -> None:
        if (sy := float(s @ y)) > 0:
            self.pairs.append((s, y))
            self.curvatures = self.curvatures * (float(y @ (y / self.curvatures)) / sy)

    def newton_step(self, gradient: Array, down: Array, up: Array) -> Array:
        """The two-loop recursion, in the variables that are free to move."""
        free = np.where(gradient > 0, down < 0, up > 0)
        pairs = [(s * free, y * free) for s, y in self.pairs]
        pairs = [(s, y) for s, y in pairs if s @ y > 0]
        step, alphas = -gradient * free, []
        for s, y in reversed(pairs):
            alphas.append(s @ step / (s @ y))
            step = step - alphas[-1] * y
        step /= self.curvatures
        for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
            step += (alpha - y @ step / (s @ y)) * s
        step = np.clip(step, down, up)
        return np.asarray(step if step @ gradient < 0 else np.clip(-gradient / self.curvatures, down, up))
