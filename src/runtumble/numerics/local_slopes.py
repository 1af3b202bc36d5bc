"""The gradients of several functions at the origin, from whatever points an optimiser left around it.

Each function is a quadratic plus an error of variance noise² (1 + (remainder / ratio)²), where the remainder
is the size of the first Taylor term left out. So finite differences, clouds of any size and far points each
count for what they are worth. `ratio` and the curvature's prior are chosen by restricted maximum likelihood.

A point that nearly repeats one nearer the origin enters as the difference of the two. They share their
remainder, and predicting one from the other would be no test.

x : (n, dim)    offsets from the origin, in units of each variable's range
y : (n, m)      the functions' values
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from runtumble.numerics.gaussian_process import Array

# Empirical. A point nearly repeats another that is within this share of its distance from the origin.
_NEAR = 0.2
_MOST_WITH_PRODUCTS = 12
_RATIOS = 10.0 ** np.arange(-15, 3)
# The size of the second-order terms, relative to the remainder's.
_CURVATURES = (1.0, 100.0)
_RIDGE = 1e-9
# A row with more leverage is the only one to measure something, so nothing else could predict it.
_MOST_LEVERAGE = 0.99
_FEWEST_TESTS = 3


@dataclass(frozen=True)
class Slopes:
    """One function's gradient, whose covariance is `spread @ spread.T`.

    `r2` is the share of the weighted changes that is predicted when each is left out. NaN if too few can be.
    """

    gradient: Array
    spread: Array
    r2: float


def local_slopes(x: Array, y: Array, resolution: Array) -> list[Slopes]:
    """`resolution` is the least noise that each function can have, as from its printed digits."""
    dim = x.shape[1]
    order = np.argsort(np.linalg.norm(x, axis=1), kind="stable")
    design, changes, remainder = _rows(x[order], y[order] - y[order[0]])
    spare = max(len(design) - dim - 1, 1)
    best: dict[int, tuple[float, Slopes]] = {}
    for ratio, curvature in itertools.product(_RATIOS, _CURVATURES):
        weights = 1 / np.hypot(1, remainder / ratio)
        a, b = design * weights[:, None], changes * weights[:, None]
        sizes = np.linalg.norm(a, axis=0)
        # Flat for the constant and the gradient. A variable that never varied gets a vast error.
        prior = np.full(len(sizes), ratio / curvature)
        prior[: dim + 1] = _RIDGE * np.where(sizes > 0, sizes, _RIDGE * weights.min())[: dim + 1]
        sizes = np.hypot(sizes, prior)
        q, r = np.linalg.qr(np.vstack([a, np.diag(prior)]) / sizes)
        projected = q[: len(a)].T @ b
        residuals = np.vstack([b, np.zeros((len(prior), b.shape[1]))]) - q @ projected
        squares = (residuals**2).sum(axis=0)
        noise = np.maximum(np.sqrt(squares / spare), resolution)
        volume = np.log(np.abs(r.diagonal()) * sizes).sum() - np.log(prior[dim + 1 :]).sum()
        losses = spare * np.log(noise) + squares / noise**2 / 2 + volume - np.log(weights).sum()
        better = [k for k, loss in enumerate(losses) if k not in best or loss < best[k][0]]
        if better:
            inverse = (solve_triangular(r, np.eye(len(r))) / sizes[:, None])[1 : dim + 1]
            leverage = (q[: len(a)] ** 2).sum(axis=1)
            for k in better:
                r2 = _left_out_r2(b[:, k], residuals[: len(a), k], leverage)
                best[k] = losses[k], Slopes(inverse @ projected[:, k], noise[k] * inverse, r2)
    return [best[k][1] for k in range(y.shape[1])]


def _rows(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The regression's terms, values and remainders, for points in order of distance."""
    count, dim = x.shape
    radius = np.linalg.norm(x, axis=1)
    has_products = dim <= _MOST_WITH_PRODUCTS
    i, j = np.triu_indices(dim) if has_products else np.diag_indices(dim)
    terms = np.hstack([np.ones((count, 1)), x, x[:, i] * x[:, j]])
    design, changes, steps = terms.copy(), y.copy(), radius.copy()
    for k in range(1, count):
        first = np.searchsorted(radius, (1 - _NEAR) * radius[k])
        gaps = cdist(x[k : k + 1], x[first:k])[0]
        if len(gaps) and gaps.min() < _NEAR * radius[k]:
            twin = first + gaps.argmin()
            design[k], changes[k], steps[k] = terms[k] - terms[twin], y[k] - y[twin], 3 * gaps.min()
    return design, changes, steps * radius ** (2 if has_products else 1)


def _left_out_r2(values: Array, residuals: Array, leverage: Array) -> float:
    testable = leverage < _MOST_LEVERAGE
    if testable.sum() < _FEWEST_TESTS:
        return np.nan
    missed = ((residuals[testable] / (1 - leverage[testable])) ** 2).sum()
    total = (values[testable] ** 2).sum()
    return float(1 - missed / total) if total else 1.0
