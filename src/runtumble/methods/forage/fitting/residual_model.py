"""A quadratic model of each residual, all from one linear system.

As in POUNDERS (Wild 2017), the curvature is the least that explains the points. It is found as the mean of a
Gaussian process, with no prior on the value and slope, and for steps y and z from the centre the kernel

    k(y, z) = (y·z)² + [y = z] (ε|y|⁴ + κ|y|⁶ + noise)

The diagonal stands for higher terms, so far points count for little, and for noise, so that near points are
averaged. One model thus interpolates smooth residuals and regresses rough ones, and knows its own error.

Symbols: K points, n directions, and M responses, which are the residuals and then the constraints' levels.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtri

from runtumble.engine.buffers import Array
from runtumble.methods.forage.fitting.model_error import ModelError

#: Squares and sums of responses below this stay finite.
LARGEST_RESPONSE = 1e140
# All tuned. ε and κ.
_NUGGET, _CUBIC = 2e-5, 0.03
# It holds this many points per direction and this many more, but fewer per direction where each is costly.
_PER_DIRECTION, _MORE, _MOST_BEYOND = 5, 6, 60
# A slope this many times the curvature is thought possible. It only keeps unexplored directions finite.
_STEEPEST = 1e6


class ResidualModel:
    """Call `fit` after any change.

    Attributes
    ----------
    points, responses : (K, dim), (K, M)
        Only the first `count` rows are in use.
    value, jacobian : (M,), (n, M)
        At the centre.
    spread : (n, n)
        A root of the slopes' covariance, for a curvature of 1.
    """

    def __init__(self, dim: int, width: int, residuals: int) -> None:
        self.capacity = dim + min((_PER_DIRECTION - 1) * dim + _MORE, _MOST_BEYOND)
        self.points, self.responses = np.empty((self.capacity, dim)), np.empty((self.capacity, width))
        # For each point: the draws that it is the mean of, its squared residuals, and a factor on ε and κ.
        self._draws, self._squares, self._distrust = np.empty((3, self.capacity))
        self.count, self.residuals, self.error = 0, residuals, ModelError(dim)
        self.centre, self.frame = np.zeros(dim), np.eye(dim)
        self.value, self.jacobian, self.spread = np.zeros(width), np.zeros((dim, width)), np.eye(dim)

    def add(self, x: Array, responses: Array, distrust: float = 1.0) -> None:
        if self.count == self.capacity:
            self._make_room()
        at, residuals = self.count, responses[: self.residuals]
        self.points[at], self.responses[at] = x, responses
        self._draws[at], self._squares[at], self._distrust[at] = 1.0, residuals @ residuals, distrust
        self.count += 1

    def fit(self, centre: Array, frame: Array) -> bool:
        """Steps are ``(x - centre) @ frame``. False if the points give no model."""
        self.centre, self.frame, count, n = centre, frame, self.count, frame.shape[1]
        steps = (self.points[:count] - centre) @ frame
        squares = (steps * steps).sum(axis=1)
        # Householder's QR is accurate on rows of very different weights if the heaviest come first.
        order = self._order = squares.argsort(kind="stable")
        steps, squares = steps[order], squares[order]
        if not 0 < squares[-1] < 1e40:
            return False
        self._steps, self._kernel = steps, (steps @ steps.T) ** 2
        self._kernel.flat[:: count + 1] += self._higher_terms(squares) * self._distrust[order]
        floor = 1e-8 * max(squares[squares > 0][0], 1e-60) ** 2
        kernel = self._kernel.copy()
        kernel.flat[:: count + 1] += self.error.noise_ratio(self._squares[order]) / self._draws[order] + floor
        factor, failed = dpotrf(kernel, lower=True, clean=True)
        if failed:
            return False
        whiten = dtrtri(factor, lower=True)[0]
        design = np.zeros((count + n, n + 1))
        design[:count, 0], design[:count, 1:] = whiten.sum(axis=1), whiten @ steps
        design[count:, 1:].flat[:: n + 1] = 1 / _STEEPEST
        packed, reflectors = dgeqrf(design)[:2]
        basis = dorgqr(packed, reflectors)[0][:count]
        inverse = np.triu(dtrtri(packed[: n + 1])[0])
        explained = basis.T @ whiten
        unexplained = whiten - basis @ explained
        self._linear, self._curved = inverse @ explained, unexplained.T @ unexplained
        self.spread = inverse[1:, 1:]

        nearest = self.responses[order[0]]
        self._changes = self.responses[order]
        self._changes -= nearest
        affine = self._linear @ self._changes
        self.value, self.jacobian = nearest + affine[0], affine[1:]
        return bool(np.isfinite(affine).all())

    def at(self, step: Array) -> Array:
        return np.asarray(
            self.value + step @ self.jacobian + ((self._steps @ step) ** 2 @ self._curved) @ self._changes
        )

    def jacobian_at(self, step: Array) -> Array:
        slopes = self._steps.T * (2 * (self._steps @ step))
        return np.asarray(self.jacobian + (slopes @ self._curved) @ self._changes)

    def hessian(self, multipliers: Array) -> Array:
        """Of the responses' sum with these weights."""
        return np.asarray((self._steps.T * (2 * self._curved @ (self._changes @ multipliers))) @ self._steps)

    def variances(self, step: Array) -> tuple[float, float, float]:
        """Of a prediction: for a curvature of 1, a noise of 1, and a noise as large as the residuals."""
        kernel, square = (self._steps @ step) ** 2, float(step @ step)
        weights = self._linear[0] + step @ self._linear[1:] + kernel @ self._curved
        own = self._higher_terms(square)
        curvature = max(square**2 + weights @ (self._kernel @ weights - 2 * kernel), 0.0) + own
        shares = weights**2 / self._draws[self._order]
        return float(curvature), 1 + float(shares.sum()), float(shares @ self._squares[self._order])

    @staticmethod
    def _higher_terms(squares: Array | float) -> Array | float:
        return squares * squares * (_NUGGET + _CUBIC * squares)

    def _make_room(self) -> None:
        """Merge the two closest points if noise hides what that loses. Otherwise drop the farthest."""
        steps = (self.points - self.centre) @ self.frame
        squares = (steps * steps).sum(axis=1)
        gone, noise = int((squares * self._distrust).argmax()), self.error.noise_ratio(self._squares.min())
        if noise:
            gaps = squares[:, np.newaxis] + squares - 2 * steps @ steps.T
            gaps.flat[:: self.count + 1] = math.inf
            one, other = divmod(int(gaps.argmin()), self.count)
            if gaps[one, other] ** 2 * min(self._draws[one], self._draws[other]) < noise:
                gone, share = other, self._draws[other] / (self._draws[one] + self._draws[other])
                for table in (self.points, self.responses, self._squares):
                    table[one] += share * (table[other] - table[one])
                self._draws[one] += self._draws[other]
        self.count -= 1
        for table in (self.points, self.responses, self._draws, self._squares, self._distrust):
            table[gone] = table[self.count]
