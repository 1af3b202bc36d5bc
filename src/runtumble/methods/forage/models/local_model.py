"""A Gaussian process about the best of a set of points, which learns its weights and its metric as it goes.

It is fitted to the nearest points, in units in which the first few are about 1 away and 1 high. It is exact
at the best point. The noise at another is SCATTER (h² + 0.2 (QUADRATIC + RADIAL) r²) + REMOTE r⁴, so high and
far points count for little. Each fit is followed by one step up the likelihood, in the weights and the
metric.
"""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.dish import FEASIBLE_LIMIT

if not cython.compiled:
    from math import exp, log, sqrt

    from runtumble.methods.forage.models.gaussian_process import (
        AXIAL,
        CUBIC,
        LINEAR,
        QUADRATIC,
        QUARTIC,
        RADIAL,
        GaussianProcess,
    )
    from runtumble.methods.forage.models.likelihood import likelihood_slopes
    from runtumble.methods.forage.models.warping import unwarp
    from runtumble.methods.forage.numerics.quadratic import Quadratic

# The weights of the noise follow those of the kernel in one array.
SCATTER, REMOTE = 8, 9
# The power of length in each term's amplitude, or 0 if that does not change with the units.
_DEGREES = (0, 1, 2, 3, 4, 2, 2, 0, 0, 4)
LIMIT = FEASIBLE_LIMIT

# All tuned.
_FIRST_WEIGHTS = (0.0, 1.0, 0.1, 1e-2, 1e-3, 1.0, 0.1, 0.0, 1e-3, 1e-4)
_POWERS, _OFFSETS = (2.0, 0.5, 0.0), (0.03, 0.3, 2.0, 15.0)
# Points fitted, per coefficient of a full quadratic. The cap bounds the time of a fit.
_POINTS_PER_TERM, _MOST_POINTS = 2.25, 110
# The most scatter that is allowed for, in three variables, and the power of dim / 3 with which that grows.
_MOST_SCATTER, _SCATTER_POWER = 1.2e-3, 1.3
# In three variables: the share of the way that the metric goes to the Hessian's shape, and the rate at which
# it climbs the likelihood. Then the most, as logarithms of curvature, that each believes.
_HESSIAN_RATE, _LIKELIHOOD_RATE, _RATE_POWER = 0.17, 0.14, 1.5
_HESSIAN_LIMIT, _LIKELIHOOD_LIMIT, _LEAST_CURVATURE = 1.1, 0.25, 3e-4
# A weight changes by the ratio of seen to expected, up to this much, to this power. Both are padded, so that
# a term that plays no part in the fit keeps its weight.
_MOST_RATIO, _RATIO_POWER, _PADDING = 12.0, 1.5, 1.5e-3
# On points that stay the same, full steps would make the weights swing and the metric collapse.
_TRAINING_POWER, _TRAINING_RATE = 0.8, 0.25


class LocalModel:
    """Distances are measured in a `metric` of volume 1: a point is ``best + metric @ z``.

    Attributes
    ----------
    gp : GaussianProcess
        After `fit`. Its frame is the metric times `length_unit`, and its heights are over `cost_unit`.
    points, costs, count
        The points that it holds. `failures` counts the failed ones that it was given.
    saturated : bool
        Whether the points scatter about the model by more than it allows for.
    """

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self.fitted_points = min(int(_POINTS_PER_TERM * (dim + 1) * (dim + 2) / 2) + 2, _MOST_POINTS)
        capacity = 2 * self.fitted_points + 1
        self.points, self.costs, self._distances = (
            np.zeros((capacity, dim)),
            np.zeros(capacity),
            np.zeros(capacity),
        )
        self.point_view, self.cost_view = floats(self.points), floats(self.costs)
        self.distances, self.nearest = floats(self._distances), floats(np.zeros((self.fitted_points, dim)))
        self.best, self.best_cost, self.metric = np.zeros(dim), np.inf, np.eye(dim)
        self.best_view, self.metric_view, self.inverse_metric = (
            floats(self.best),
            floats(self.metric),
            floats(np.eye(dim)),
        )
        self.gp, self.quadratic = GaussianProcess(dim, np.array(_FIRST_WEIGHTS), capacity), Quadratic(dim)
        self.seen, self.expected = floats(np.zeros(REMOTE + 1)), floats(np.zeros(REMOTE + 1))
        self.count = self.failures = 0
        self.length_unit = self.cost_unit = 0.0
        self.saturated = self.is_current = self.is_training = False

    def add(self, points: memoryview[float], costs: memoryview[float], may_be_best: bool) -> None:
        """Once there is no room, each point replaces the one that was furthest at the last fit."""
        for at in range(len(costs)):
            slot = self.count if self.count < len(self.cost_view) else self._distances.argmax()
            self.count = min(self.count + 1, len(self.cost_view))
            for k in range(self.dim):
                self.point_view[slot, k] = points[at, k]
            self.cost_view[slot], self.distances[slot] = costs[at], 0.0
            self.failures += costs[at] > LIMIT
            if costs[at] < self.best_cost and may_be_best:
                self.best, self.best_cost = self.points[slot].copy(), costs[at]
                self.best_view = floats(self.best)
        self.is_current = False

    def clear(self) -> None:
        """Forget the points, but not the weights or the metric."""
        self.count = self.failures = 0
        self.best_cost, self.is_current = np.inf, False

    def fit(self, noise: float) -> bool:
        """Fit to the points, whose costs err by `noise`, unless none is new. False if they give no model."""
        if not self.is_current:
            self.refit(noise)
        return self.gp.count > 0

    def train(self, fits: int) -> None:
        """Climb the likelihood on the points that it has."""
        self.is_training = True
        for _ in range(fits):
            self.refit(2e-16 * abs(self.best_cost))
        self.is_training = False

    def refit(self, noise: float) -> None:
        gp, dim = self.gp, self.dim
        if gp.count:
            self._climb_likelihood()
        self.is_current, gp.count = True, 0
        count = self._choose_points()
        if not count:
            return
        for k in range(dim):
            gp.origin[k] = self.best_view[k]
            for j in range(dim):
                gp.frame[k, j] = self.metric_view[k, j] * self.length_unit
                gp.inverse[k, j] = self.inverse_metric[k, j] / self.length_unit
        gp.load(self.nearest, count)
        floor = min(noise / self.cost_unit, 1e100)
        for i in range(count):
            gp.heights[i] = min(max(gp.heights[i] / self.cost_unit, -1e12), 1e40)
            gp.noise[i] = (
                gp.w[SCATTER] * self._scatter(i) + gp.w[REMOTE] * self._remoteness(i) + floor * floor
            )
        if gp.fit(count, _POWERS, _OFFSETS if count > dim + 2 else ()):
            gp.differentiate(-1)
            self.inverse_factor = gp.inverse_factor()

    def taylor(self) -> tuple[Array, Array]:
        """The gradient and Hessian of the warped cost at the best point, scaled to the cost's own slope."""
        gp = self.gp
        inverse, scale = np.asarray(gp.inverse), self.cost_unit * gp.norm * gp.offset ** (1 - gp.power)
        return scale * (np.asarray(gp.gradient) @ inverse), scale * (
            inverse.T @ np.asarray(gp.hessian) @ inverse
        )

    def predict(self, points: memoryview[float], deviations: float) -> Array:
        """Two rows: the median cost at each point, and how far below it so many standard deviations reach."""
        gp, total = self.gp, len(points)
        cross, table = np.empty((total, gp.count)), np.empty((2, total))
        kernel, found = floats(cross), floats(table)
        for at in range(total):
            found[0, at] = gp.mean(points, at)
            found[1, at] = gp.prior_variance()
            for j in range(gp.count):
                kernel[at, j] = gp.row[j]
        kernel = floats(cross @ self.inverse_factor.T)
        for at in range(total):
            variance = found[1, at]
            for j in range(gp.count):
                variance -= kernel[at, j] * kernel[at, j]
            target = gp.norm * found[0, at]
            spread = gp.norm * deviations * sqrt(max(variance, 0.0))
            if gp.power == 0.5:
                target = max(target, -2 * sqrt(gp.offset))
                spread = min(spread, target + 2 * sqrt(gp.offset))
            height = unwarp(target, gp.power, gp.offset)
            found[0, at] = self.best_cost + self.cost_unit * height
            found[1, at] = self.cost_unit * (height - unwarp(target - spread, gp.power, gp.offset))
        return table

    def success_chance(self, points: memoryview[float], at: int) -> float:
        """The chance that a point does not fail, judged by the nearest that did and that did not."""
        failed = sound = 1e300
        for i in range(self.count):
            square = self._square_distance(i, points, at)
            if self.cost_view[i] > LIMIT:
                failed = min(failed, square)
            else:
                sound = min(sound, square)
        share = failed / (failed + sound + 1e-300)
        return share * share

    def extent(self) -> float:
        """The furthest that a step of length 1 can move a variable."""
        widest = 0.0
        for k in range(self.dim):
            square = 0.0
            for j in range(self.dim):
                square += self.metric_view[k, j] * self.metric_view[k, j]
            widest = max(widest, square)
        return sqrt(widest)

    def _square_distance(self, i: int, others: memoryview[float], at: int) -> float:
        square = 0.0
        for k in range(self.dim):
            z = 0.0
            for j in range(self.dim):
                z += self.inverse_metric[k, j] * (self.point_view[i, j] - others[at, j])
            square += z * z
        return square

    def _choose_points(self) -> int:
        """Fill in the `nearest` usable points and their heights, set the units, and return their count."""
        z = (self.points[: self.count] - self.best) @ np.asarray(self.inverse_metric).T
        order = ints(np.einsum("ij,ij->i", z, z, out=self._distances[: self.count]).argsort(kind="stable"))
        count, length, highest, heights = 0, 0.0, 0.0, self.gp.heights
        for rank in range(self.count):
            i = order[rank]
            if count < self.fitted_points and self.distances[i] > 0 and self.cost_view[i] <= LIMIT:
                for k in range(self.dim):
                    self.nearest[count, k] = self.point_view[i, k]
                heights[count] = self.cost_view[i] - self.best_cost
                length, highest = (
                    self.distances[i] if count <= self.dim else length,
                    max(highest, heights[count]),
                )
                count += 1
        lows = sorted([abs(heights[rank]) for rank in range(min(count, 2 * self.dim + 1))])
        cost_unit = (lows[len(lows) // 2] or highest) if count else 0.0
        if not cost_unit > 1e-290:
            return 0
        self._change_units(sqrt(length), cost_unit)
        return count

    def _change_units(self, length_unit: float, cost_unit: float) -> None:
        """Carry the weights over. Their limits, all tuned, keep the model from ever being sure of itself."""
        w = self.gp.w
        if self.length_unit:
            longer, lower = log(length_unit) - log(self.length_unit), log(self.cost_unit) - log(cost_unit)
            for term, degree in enumerate(_DEGREES):
                if degree:
                    w[term] *= exp(min(2 * (degree * longer + lower), 200.0))
        self.length_unit, self.cost_unit = length_unit, cost_unit
        most_scatter = _MOST_SCATTER * (self.dim / 3.0) ** _SCATTER_POWER
        self.saturated = w[SCATTER] > most_scatter
        w[RADIAL] = min(max(w[RADIAL], 0.2 * w[QUADRATIC], 1e-6), 1e4)
        w[QUADRATIC] = min(max(w[QUADRATIC], w[RADIAL] / sqrt(self.dim)), 1e4)
        w[LINEAR] = min(max(w[LINEAR], 30.0), 1e4)
        w[CUBIC] = min(max(w[CUBIC], 2e-6 * w[QUADRATIC]), 1e3)
        w[QUARTIC] = min(max(w[QUARTIC], 1e-7 * w[QUADRATIC]), 1e3)
        w[AXIAL] = min(max(w[AXIAL], 1e-2 * w[QUADRATIC]), 1e4)
        w[SCATTER] = min(max(w[SCATTER], 1e-9), most_scatter)
        w[REMOTE] = min(max(w[REMOTE], 1e-12), 1e3)

    def _scatter(self, i: int) -> float:
        gp = self.gp
        r = gp.features[2 * self.dim, i]
        return gp.heights[i] * gp.heights[i] + 0.2 * (gp.w[QUADRATIC] + gp.w[RADIAL]) * r * r

    def _remoteness(self, i: int) -> float:
        r = self.gp.features[2 * self.dim, i]
        return r * r * r * r

    def _climb_likelihood(self) -> None:
        """One fixed-point step in the weights, and one gradient step in the metric, from the last fit."""
        gp, seen, expected = self.gp, self.seen, self.expected
        precision = floats(self.inverse_factor.T @ self.inverse_factor)
        metric_slopes = likelihood_slopes(gp, precision, seen, expected)
        for i in range(gp.count):
            seen[SCATTER] += self._scatter(i) * gp.alpha[i] * gp.alpha[i]
            seen[REMOTE] += self._remoteness(i) * gp.alpha[i] * gp.alpha[i]
            expected[SCATTER] += self._scatter(i) * precision[i, i]
            expected[REMOTE] += self._remoteness(i) * precision[i, i]
        most, power, padding = _MOST_RATIO, _TRAINING_POWER if self.is_training else _RATIO_POWER, _PADDING
        for term in range(REMOTE + 1):
            ratio = (abs(seen[term]) * gp.w[term] + padding) / (abs(expected[term]) * gp.w[term] + padding)
            gp.w[term] *= (min(ratio, most) if ratio > 1 / most else 1 / most) ** power
        if gp.count <= self.dim + 1:
            return
        pace = (3.0 / self.dim) ** _RATE_POWER
        if self.quadratic.decompose(gp.hessian):
            self.quadratic.use_logarithms(_LEAST_CURVATURE)
            self._adapt_metric(_HESSIAN_LIMIT, _HESSIAN_RATE * pace)
        if self.quadratic.decompose(floats(metric_slopes)):
            rate = _LIKELIHOOD_RATE * pace
            self._adapt_metric(_LIKELIHOOD_LIMIT / rate, rate * (_TRAINING_RATE if self.is_training else 1))

    def _adapt_metric(self, limit: float, rate: float) -> None:
        self.quadratic.adapt(self.metric_view, limit, rate, False)
        self.quadratic.adapt(self.inverse_metric, limit, rate, True)
