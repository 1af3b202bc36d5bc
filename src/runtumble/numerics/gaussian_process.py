"""Gaussian-process regression on the unit cube, with a length scale for each variable.

    k(x, x') = signal² Matern52(r) + trend² phi(x)·phi(x') + 1
    r² = sum_i (d_i / length_i)²

For a number d_i = x_i - x'_i. For a choice d_i is 0 if the two are the same and 1 if not. The optional trend
phi holds each number and its square, and an indicator of each choice. Values are standardised. See Rasmussen
and Williams, Gaussian Processes for Machine Learning, algorithm 2.1 and equation 5.9.

x : (n, dim)       numbers in about [0, 1]; a choice by its index
y : (n,) or (n, k) several outputs share theta
levels : (dim,)    how many choices each variable has, or 0 for a number
theta : (dim + 3,) the logarithms of the lengths, signal, trend and noise
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

Array: TypeAlias = NDArray[np.float64]

# Empirical: the start, the bounds and the normal prior's standard deviation of each logarithm.
_LENGTH = 0.0, math.log(0.02), math.log(300), 2.0
_SIGNAL = 0.0, math.log(1e-4), math.log(1e3), 4.0
_TREND = 0.0, math.log(1e-4), math.log(1e2), 4.0
_NOISE = math.log(0.1), math.log(1e-12), math.log(2), 20.0
# Added to the diagonal, as a share of the largest prior variance, until the factorisation works.
_JITTERS = (1e-11, 1e-8, 1e-5, 1e-2)


class GaussianProcess:
    """The posterior given `y` at `x`. Point k has `noise_factors[k]` times the usual noise.

    `theta` is where `fit` starts, such as an earlier model's.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((30, 2))
    >>> model = GaussianProcess(x, np.sin(5 * x[:, 0])).fit()
    >>> bool(model.lengths[1] > 10 * model.lengths[0])
    True
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        levels: Sequence[int] | None = None,
        *,
        trend: bool = False,
        noise_factors: Array | None = None,
        theta: Array | None = None,
    ) -> None:
        dim = x.shape[1]
        self._levels = np.zeros(dim, np.intp) if levels is None else np.asarray(levels)
        self._owner = np.repeat(np.arange(dim), np.maximum(self._levels, 1))
        self._has_trend = trend
        self._is_number = self._levels[self._owner] == 0
        self._level = np.arange(len(self._owner)) - np.searchsorted(self._owner, self._owner)
        self._z = self._embed(x)
        self._phi = self._trend_terms(self._z)
        self._gram = self._phi @ self._phi.T
        self._standardise(y)
        self._noise_factors = np.ones(len(y)) if noise_factors is None else noise_factors
        self._prior = np.array([*[_LENGTH] * dim, _SIGNAL, _TREND, _NOISE])
        # Points lie further apart in more dimensions.
        self._prior[:dim, 0] += math.log(0.5 * math.sqrt(dim))
        self._condition(self._prior[:, 0] if theta is None else theta)

    @property
    def lengths(self) -> Array:
        return np.exp(self.theta[:-3])

    def fit(self, iterations: int = 80) -> "GaussianProcess":
        """Move `theta` to the mode of its posterior, by L-BFGS-B."""
        options: Any = {"maxfun": iterations, "ftol": 1e-5}
        bounds = self._prior[:, 1:3].tolist()
        found = minimize(self._loss, self.theta, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        if not np.array_equal(found.x, self.theta):
            self._condition(found.x)
        return self

    def refit_to(self, y: Array) -> None:
        """Other values at the same points, with the same `theta`."""
        self._standardise(y)
        self._alpha = lapack.dpotrs(self._factor, self._y, lower=True)[0]

    def log_likelihoods(self, ys: Array) -> Array:
        """Of each column as the values, with the covariance scaled to suit it, less a common constant."""
        whitened = lapack.dtrtrs(self._factor, ys - ys.mean(axis=0), lower=True)[0]
        return np.asarray(-len(ys) / 2 * np.log((whitened * whitened).sum(axis=0) + 1e-300))

    def mean(self, x: Array) -> Array:
        return np.asarray(self._mean + self._scale * (self._covariance(self._embed(x)) @ self._alpha))

    def variance(self, x: Array) -> Array:
        """Of the function itself, without the noise."""
        return self.predict(x)[1] ** 2

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        z = self._embed(x)
        signal, trend, _ = np.exp(2 * self.theta[-3:])
        prior = signal + 1 + (trend * (self._trend_terms(z) ** 2).sum(axis=1) if self._has_trend else 0)
        covariance = self._covariance(z)
        mean = self._mean + self._scale * (covariance @ self._alpha)
        explained = blas.dtrsm(1.0, self._factor, covariance.T, lower=True, overwrite_b=True)
        variance = np.maximum(prior - np.einsum("ij,ij->j", explained, explained), 0)
        return mean, np.multiply.outer(np.sqrt(variance), self._scale)

    def _standardise(self, y: Array) -> None:
        deviation = y.std(axis=0)
        self._mean, self._scale = y.mean(axis=0), np.where(deviation > 0, deviation, 1.0)
        self._y = (y - self._mean) / self._scale

    def _embed(self, x: Array) -> Array:
        """Centre the numbers, and put each choice at a corner of a simplex with sides of 1."""
        if not self._levels.any():
            return x - 0.5
        columns = x[:, self._owner]
        return np.where(self._is_number, columns - 0.5, (columns == self._level) / math.sqrt(2))

    def _trend_terms(self, z: Array) -> Array:
        return np.hstack([2 * z, 4 * z[:, self._is_number] ** 2]) if self._has_trend else z[:, :0]

    def _distances(self, z: Array) -> Array:
        """sqrt(5) r, from each row of `z` to each point of the model."""
        stretch = math.sqrt(5) / self.lengths[self._owner]
        a, b = z * stretch, self._z * stretch
        squares = a @ (-2 * b.T)
        squares += np.einsum("ij,ij->i", a, a)[:, None]
        squares += np.einsum("ij,ij->i", b, b)
        return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))

    def _covariance(self, z: Array) -> Array:
        signal, trend, _ = np.exp(2 * self.theta[-3:])
        s = self._distances(z)
        covariance = signal + s * (signal + s * (signal / 3))
        covariance *= np.exp(np.negative(s, out=s), out=s)
        covariance += trend * self._trend_terms(z) @ self._phi.T + 1 if self._has_trend else 1
        return np.asarray(covariance)

    def _condition(self, theta: Array) -> tuple[Array, Array]:
        """Factorise the covariance. Gives the Matern term, and its derivative by -r²/2."""
        self.theta = np.array(theta)
        signal, trend, noise = np.exp(2 * theta[-3:])
        s = self._distances(self._z)
        decay = signal * np.exp(-s)
        slope = (1 + s) * decay
        matern = slope + s * s / 3 * decay
        covariance = matern + trend * self._gram + 1
        diagonal = covariance.diagonal().copy()
        for self._jitter in _JITTERS:
            np.fill_diagonal(covariance, diagonal * (1 + self._jitter) + noise * self._noise_factors**2)
            self._factor, failed = lapack.dpotrf(covariance, lower=True)
            if not failed:
                break
        self._alpha = lapack.dpotrs(self._factor, self._y, lower=True)[0]
        return matern, 5 / 3 * slope

    def _loss(self, theta: Array) -> tuple[float, Array]:
        """Minus the logarithm of the marginal likelihood times the prior, and its gradient."""
        matern, slope = self._condition(theta)
        _, trend, noise = np.exp(2 * theta[-3:])
        lower = lapack.dpotri(self._factor, lower=True)[0]
        alpha = self._alpha.reshape(len(lower), -1)
        outputs = alpha.shape[1]
        w = outputs * (lower + lower.T) - alpha @ alpha.T
        np.fill_diagonal(w, w.diagonal() - outputs * lower.diagonal())
        by_noise = noise * w.diagonal() @ self._noise_factors**2
        np.fill_diagonal(w, w.diagonal() * (1 + self._jitter))
        # sum_jk m_jk (z_j - z_k)² / 2, for every column at once.
        m, z = w * slope, self._z
        np.fill_diagonal(m, 0)
        by_column = m.sum(axis=1) @ z**2 - (z * (m @ z)).sum(axis=0)
        by_length = np.bincount(self._owner, by_column) / self.lengths**2
        gradient = np.array([*by_length, np.vdot(w, matern), trend * np.vdot(w, self._gram), by_noise])
        departure = (theta - self._prior[:, 0]) / self._prior[:, 3]
        loss = np.vdot(self._y, self._alpha) / 2 + outputs * np.log(self._factor.diagonal()).sum()
        loss += departure @ departure / 2
        return float(loss), gradient + departure / self._prior[:, 3]
