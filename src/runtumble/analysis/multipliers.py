"""What relaxing each active bound or limit would gain: the Lagrange multipliers at the best point.

They solve  grad f + sum_j lambda_j grad g_j = 0  with lambda >= 0, over the continuous variables. What is
left of that sum tests them, since it is zero only at an optimum and with the right gradients.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog, nnls

from runtumble.analysis.importance import LEAST_R2
from runtumble.analysis.sample import Sample
from runtumble.engine.buffers import Array
from runtumble.numerics.local_slopes import Slopes, local_slopes

# Empirical. A limit is active, or a limit or a bound close, within this share of the variables' ranges.
_ACTIVE, _CLOSE = 2e-3, 0.03
# The most of the objective's gradient that may be left unbalanced.
_MOST_IMBALANCE = 0.15
# A rate is given if its error is at most this share of it, or is negligible beside the whole gradient.
_MOST_ERROR, _NEGLIGIBLE = 0.35, 0.01
_DRAWS = 32


@dataclass(frozen=True)
class Rate:
    """The gain in the objective for each unit by which one thing is relaxed. NaN if it cannot be told.

    That is constraint `index`, or else the bound of axis `index` on a `side`, -1 or 1, in the axis's units.
    An equality has a side too: the way in which its level should move.
    """

    is_bound: bool
    index: int
    side: int
    gain: float = math.nan
    error: float = math.nan


@dataclass(frozen=True)
class Multipliers:
    rates: list[Rate] = field(default_factory=list)
    r2: float = math.nan
    declined: str | None = None


def multipliers(sample: Sample, sign: float, equalities: int, at_bound: list[int]) -> Multipliers:
    """`at_bound` is -1, 0 or 1 for each axis."""
    numbers = np.flatnonzero(sample.levels == 0)
    bounds = [Rate(True, int(k), at_bound[k]) for k in numbers if at_bound[k]]
    close_bounds = [
        Rate(True, int(k), side)
        for k, side in itertools.product(numbers, (-1, 1))
        if not at_bound[k] and sample.axes[k].is_near_bound(sample.x[0, k], side, _CLOSE)
    ]
    count = sample.y.shape[1] - 1
    if not len(numbers) or not (bounds or close_bounds or count):
        return Multipliers()
    near = sample.take(sample.near_best())
    if len(near.x) < len(numbers) + 4:
        return Multipliers(bounds, declined="too few evaluations lie near the best point")

    model = _LocalModel(sample, near, sign, equalities)
    active = model.limits_within(_ACTIVE) + bounds
    found = model.rates(active) if active else Multipliers()
    # A run that is noisy or unfinished stops short of what holds it back.
    close = model.limits_within(_CLOSE) + bounds + close_bounds
    if len(close) > len(active) and (found.declined or not active):
        wider = model.rates(close)
        rates = [
            rate for rate, each in zip(wider.rates, close, strict=True) if each in active or rate.gain > 0
        ]
        if rates and not wider.declined:
            return Multipliers(rates, wider.r2)
    return found


class _LocalModel:
    """The slopes at the best point of the objective, with the sign to minimise, and of each constraint."""

    def __init__(self, sample: Sample, near: Sample, sign: float, equalities: int) -> None:
        self.numbers = np.flatnonzero(sample.levels == 0)
        self.free = np.array([sample.axes[k].continuous for k in self.numbers])
        self.inequalities = sample.y.shape[1] - 1 - equalities
        spans = np.ptp(near.y, axis=0)
        self.scale = np.where(spans > 0, spans, 1.0)
        self.scale[0] *= sign
        x, y = (near.x - near.x[0])[:, self.numbers], near.y / self.scale
        self.levels, self.typical_slope = y[0, 1:], _typical_slope(x, y[:, 0])
        self.objective, *self.constraints = local_slopes(x, y, _resolution(sample.y / self.scale))

    def limits_within(self, distance: float) -> list[Rate]:
        sizes = [np.linalg.norm(each.gradient[self.free]) for each in self.constraints]
        return [
            Rate(False, k, 1)
            for k, (level, size) in enumerate(zip(self.levels, sizes, strict=True))
            if size > 1e-9 and (k >= self.inequalities or -level <= distance * size)
        ]

    def rates(self, active: list[Rate]) -> Multipliers:
        """The limits come first in `active`."""
        limits = [each.index for each in active if not each.is_bound]
        used = [self.objective, *(self.constraints[k] for k in limits)]
        if not (r2 := float(np.min([each.r2 for each in used]))) >= LEAST_R2:
            return Multipliers(active, r2, "the model of the slopes predicts too poorly")

        walls = np.array([each.side * (self.numbers == each.index) for each in active[len(limits) :]])
        system = _System(
            walls.reshape(-1, len(self.numbers)), self.free, [k >= self.inequalities for k in limits]
        )
        gradients = np.array([each.gradient for each in used])
        gains, imbalance = system.solve(gradients)
        # At a minimum inside the ranges the gradient is zero, and the slopes nearby give the scale.
        whole = max(float(np.linalg.norm(gradients[0, self.free])), 0.05 * self.typical_slope)
        if imbalance > _MOST_IMBALANCE * whole:
            return Multipliers(active, r2, "the slopes at the best point are not those of a smooth optimum")

        errors = np.std([system.solve(each)[0] for each in _draws(used)], axis=0)
        sizes = [*np.linalg.norm(gradients[1:, self.free], axis=1), *[1.0] * len(walls)]
        rates = list(active)
        for k, (each, gain, size) in enumerate(zip(active, gains, sizes, strict=True)):
            # What is unbalanced may belong to any limit. A bound lies across it, and feels it only so.
            error = math.hypot(errors[k], imbalance / size if limits else 0.0)
            unit = abs(self.scale[0]) / (1.0 if each.is_bound else self.scale[each.index + 1])
            if error <= _MOST_ERROR * abs(gain):
                side = each.side if gain >= 0 else -1
                rates[k] = replace(each, side=side, gain=float(abs(gain) * unit), error=float(error * unit))
            elif (abs(gain) + error) * size <= _NEGLIGIBLE * whole:
                rates[k] = replace(each, gain=0.0, error=float((abs(gain) + error) * unit))
        return Multipliers(rates, r2)


@dataclass(frozen=True)
class _System:
    """The active bounds' outward normals, which variables are continuous, and which limits are equalities."""

    walls: Array
    free: NDArray[np.bool_]
    is_equality: list[bool]

    def solve(self, gradients: Array) -> tuple[Array, float]:
        """The multipliers of the limits and the bounds, and the size of what they leave of the gradient."""
        normals = np.vstack([gradients[1:], self.walls])
        sizes = np.linalg.norm(normals[:, self.free], axis=1)
        held = sizes > 0
        two_way = np.array([*self.is_equality, *[False] * len(self.walls)])[held]
        columns = (normals[held][:, self.free] / sizes[held, None]).T
        found = np.zeros(len(normals))
        if held.any():
            both = np.hstack([columns, -columns[:, two_way]])
            weights = nnls(both, -gradients[0, self.free], maxiter=30 * both.shape[1])[0]
            weights, opposite = weights[: held.sum()], weights[held.sum() :]
            weights[two_way] -= opposite
            found[held] = weights / sizes[held]
        left = gradients[0] + found @ normals
        if held.any() and np.linalg.matrix_rank(columns, tol=1e-4) < held.sum():
            found[held] = _least(columns, weights, two_way) / sizes[held]
        # A discrete variable need not be balanced. At a bound, what is left is its slope.
        found[~held] = np.maximum(-normals[~held] @ left, 0)
        return found, float(np.linalg.norm(left[self.free]))


def _least(columns: Array, weights: Array, two_way: NDArray[np.bool_]) -> Array:
    """Where limits stand in for each other, relaxing one gains only the least multiplier it can have."""
    _, values, directions = np.linalg.svd(columns)
    rows = directions[: (values > 1e-4).sum()]
    bounds = [(None if each else 0, None) for each in two_way]
    least = weights.copy()
    for k in np.flatnonzero(~two_way & (weights > 0)):
        found = linprog(np.arange(len(weights)) == k, A_eq=rows, b_eq=rows @ weights, bounds=bounds)
        least[k] = found.fun if found.success else weights[k]
    return least


def _draws(slopes: list[Slopes]) -> Array:
    """Gradients that are as likely as the estimates, with shape (draws, functions, variables)."""
    rng = np.random.default_rng(0)
    drawn = [
        each.gradient + rng.normal(size=(_DRAWS, each.spread.shape[1])) @ each.spread.T for each in slopes
    ]
    return np.stack(drawn, axis=1)


def _typical_slope(x: Array, values: Array) -> float:
    radius = np.linalg.norm(x, axis=1)
    far = radius >= min(0.01, radius.max())
    return float(np.median(np.abs(values - values[0])[far] / radius[far]))


def _resolution(y: Array) -> Array:
    """A column's rounding error, from its two closest values. Rounding makes a short step look flat."""
    gaps = np.diff(np.sort(y, axis=0), axis=0)
    least = np.where(gaps > 0, gaps, 1.0).min(axis=0)
    repeats = (gaps == 0).any(axis=0)
    return np.asarray(np.maximum(repeats * least / math.sqrt(12), 1e-15 * np.maximum(np.abs(y[0]), 1e-6)))
