"""A model of the whole box: the objective, the constraints, and where evaluations fail.

A point's score is log EI + Σ log P(constraint j is met) + log P(it does not fail). The objective has a
Gaussian process of its own, on the likeliest of a few warps. The others share one.
"""

import math

import numpy as np
from scipy.special import erfcx, log_ndtr

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.bayesian.warps import Warps
from runtumble.methods.forage.views import View
from runtumble.numerics.gaussian_process import GaussianProcess

# Of two points nearer than this share of every range, only the better is kept.
_SAME_PLACE = 1e-3
# All tuned. An equality counts as met within this share of its spread.
_BAND = 0.02
# The hyperparameters get this many steps at first, and so many more once this share of the points is new.
_FIRST_ITERATIONS, _ITERATIONS, _STALE = 25, 6, 0.05
# The key of the constraints' hyperparameters. An objective's is its index.
_LIMITS = -1


class GlobalModel:
    """`x` holds its points in the view's coordinates."""

    stale = _STALE

    def __init__(self, view: View, capacity: int) -> None:
        self.view, self.capacity = view, capacity
        self.spans = view.home_upper - view.home_lower
        self._levels = np.where(
            view.unordered, np.rint(self.spans / np.where(view.grain, view.grain, 1)), 0
        ).astype(np.intp)
        self._count_of_levels = len(view.is_equality) - view.rules
        self.x, self.costs = np.empty((0, view.dim)), np.empty(0)
        self._outputs = np.empty((0, 1 + self._count_of_levels))
        self._objective: GaussianProcess | None = None
        self._limits: GaussianProcess | None = None
        self._thetas: dict[int, Array] = {}
        self._warps: dict[int, int] = {}
        self._tuned_at = self._added = 0

    def add(self, seen: Observations) -> None:
        """Beyond its capacity it drops the higher of the two nearest points."""
        outputs = seen.outputs
        if outputs is None or not self.view.constrained:
            outputs = np.where(seen.cost > FEASIBLE_LIMIT, math.nan, seen.cost)[:, np.newaxis]
        for point, cost, row in zip(
            seen.x, seen.cost.tolist(), outputs[:, : 1 + self._count_of_levels], strict=True
        ):
            gaps = (np.abs(self.x - point) / self.spans).max(axis=1)
            if len(gaps) and (gaps.min() < _SAME_PLACE or len(gaps) == self.capacity):
                if cost < self.costs[nearest := gaps.argmin()]:
                    self.x[nearest], self.costs[nearest], self._outputs[nearest] = point, cost, row
            else:
                self.x, self.costs = np.vstack([self.x, point]), np.append(self.costs, cost)
                self._outputs = np.vstack([self._outputs, row])
            self._added += 1

    def fit(self, pending: Array) -> None:
        """Each pending point is believed to give the model's mean."""
        x, pending = self._encode(self.x), self._encode(pending)
        tune = self._added >= self._tuned_at + max(1, self.stale * len(x))
        self._tuned_at = self._added if tune else self._tuned_at
        self._fit_limits(x, pending, tune)
        self._fit_objective(x, pending, tune)

    @property
    def lengths(self) -> Array:
        """As shares of the ranges."""
        return np.ones(self.view.dim) if self._objective is None else self._objective.lengths

    def score(self, points: Array) -> Array:
        x = self._encode(points)
        scores = self._log_improvement(x)
        if self._limits is not None:
            mean, deviation = self._limits.predict(x)
            deviation += 1e-12
            band = self._bands
            scores += log_ndtr((band - np.where(band > 0, np.abs(mean), mean)) / deviation).sum(axis=1)
        return np.asarray(scores)

    def _log_improvement(self, x: Array) -> Array:
        if self._objective is None:
            return np.zeros(len(x))
        mean, deviation = self._objective.predict(x)
        return _log_expected_improvement(self._bar - mean, deviation + 1e-12)

    def _encode(self, points: Array) -> Array:
        shares = (points - self.view.home_lower) / self.spans
        options = np.clip(np.floor(shares * self._levels), 0, self._levels - 1)
        return np.asarray(np.where(self._levels, options, shares))

    def _regression(self, which: int, x: Array, y: Array, tune: bool, trend: bool) -> GaussianProcess:
        theta = self._thetas.get(which)
        gp = GaussianProcess(x, y, self._levels.tolist(), trend=trend, theta=theta)
        if tune or theta is None:
            self._thetas[which] = gp.fit(_FIRST_ITERATIONS if theta is None else _ITERATIONS).theta
        return gp

    def _warped_regression(
        self, which: int, x: Array, warps: Warps, tune: bool, trend: bool
    ) -> tuple[GaussianProcess, Array]:
        """Under the likeliest warp; and the warped values."""
        gp = self._regression(which, x, warps.columns[:, self._warps.setdefault(which, 0)], tune, trend)
        if tune and len(x) > 5:
            self._warps[which] = int((gp.log_likelihoods(warps.columns) + warps.log_slopes).argmax())
            gp.refit_to(warps.columns[:, self._warps[which]])
        return gp, warps.columns[:, self._warps[which]]

    def _believing(
        self, which: int, gp: GaussianProcess, x: Array, y: Array, pending: Array, trend: bool
    ) -> GaussianProcess:
        if not len(pending):
            return gp
        return self._regression(
            which, np.vstack([x, pending]), np.concatenate([y, gp.mean(pending)]), False, trend
        )

    def _fit_objective(self, x: Array, pending: Array, tune: bool) -> None:
        known = ~np.isnan(self._outputs[:, 0])
        # A point that failed has taught all that it can, so it is believed like a pending one.
        believed = np.vstack([pending, x[~known]])
        x, values, feasible = x[known], self._outputs[known, 0], self.costs[known] <= FEASIBLE_LIMIT
        self._objective = None
        if len(values) < 2 or not np.ptp(values) > 0:
            return
        gp, y = self._warped_regression(0, x, Warps(values), tune, self.view.discrete)
        # Until a point is feasible, any value would be an improvement.
        self._bar = float(y[feasible].min() if feasible.any() else y.max() + np.ptp(y))
        if len(pending) and self._limits is None:
            self._bar = min(self._bar, float(gp.mean(pending).min()))
        self._objective = self._believing(0, gp, x, y, believed, self.view.discrete)

    def _fit_limits(self, x: Array, pending: Array, tune: bool) -> None:
        """Failing is a constraint whose level is 1 or -1. Unknown levels count as the worst."""
        levels = self._outputs[:, 1:]
        is_equality = self.view.is_equality[: self._count_of_levels]
        levels = np.nan_to_num(np.where(np.isnan(levels), np.fmax.reduce(levels), levels))
        # The sign is what matters, so a few huge levels must not flatten the rest.
        levels = np.arcsinh(levels / (np.median(np.abs(levels), axis=0) + 1e-300) / 3)
        matters = is_equality | (levels > 0).any(axis=0)
        levels, self._bands = levels[:, matters], (_BAND * levels.std(axis=0) * is_equality)[matters]
        if (failed := np.isnan(self._outputs[:, 0])).any():
            levels, self._bands = np.column_stack([levels, 2.0 * failed - 1]), np.append(self._bands, 0.0)
        self._limits = None
        if levels.size:
            gp = self._regression(_LIMITS, x, levels, tune, True)
            self._limits = self._believing(_LIMITS, gp, x, levels, pending, True)


def _log_expected_improvement(gain: Array, deviation: Array) -> Array:
    """log(s (u Φ(u) + φ(u))), in a form that does not underflow."""
    u = np.clip(gain / deviation, -1e4, 25.0)
    rest = np.log1p(np.maximum(u * math.sqrt(math.pi / 2) * erfcx(-u / math.sqrt(2)), -1 + 1e-12))
    return np.asarray(np.log(np.maximum(deviation, gain / 25)) - u * u / 2 + rest)
