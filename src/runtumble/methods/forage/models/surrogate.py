"""A model that ranks the samples of CMA-ES, fitted to its recent points in its own coordinates.

The linear, radial and axial terms of its kernel weigh much and the cross terms little, so a few points give
a plane, more a bowl, and enough a full quadratic, as the models of lq-CMA-ES (Hansen 2019) grow.
"""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FEASIBLE_LIMIT

if not cython.compiled:
    from math import sqrt

    from runtumble.methods.forage.cma.state import CMAState
    from runtumble.methods.forage.models.gaussian_process import GaussianProcess
    from runtumble.methods.forage.models.warping import unwarp

LIMIT = FEASIBLE_LIMIT
# All tuned. Points kept, per coefficient of a full quadratic. The cap bounds the time of a fit.
_POINTS_PER_TERM, _NOISY_POINTS_PER_TERM, _MOST_POINTS = 1.8, 5.0, 350
_WEIGHTS = (10.0, 10.0, 1.0, 0.0, 0.0, 1.0, 0.1, 2.0)
# The noise at height h is scatter × (h² + floor): only the order of the low points matters.
_FIRST_SCATTER, _LEAST_SCATTER, _MOST_SCATTER, _NOISE_FLOOR = 1e-4, 1e-8, 10.0, 1e-3
_POWERS = (2.0, 0.5)
# How many of the newest points are left out in turn.
_VALIDATED = 15


class RankingSurrogate:
    """Heights are costs on the scale where the lowest was 0 and the median 1 at the last fit.

    Attributes
    ----------
    count, unfitted : int
        How many points it holds, and how many of them came after the last fit. Those extend the model.
    agreement : float
        Kendall's τ between the newest costs and their predictions, each made without the point itself.
    scatter : float
        The variance that the model leaves unexplained, relative to a height's square.
    """

    def __init__(self, dim: int, noisy: bool) -> None:
        per_term = _NOISY_POINTS_PER_TERM if noisy else _POINTS_PER_TERM
        self.dim, self.kept = dim, min(10 + int((dim + 1) * (dim + 2) // 2 * per_term), _MOST_POINTS)
        self.capacity = self.kept + self.kept // 2
        self.gp = GaussianProcess(dim, np.array(_WEIGHTS), self.capacity)
        self.points, self.costs = floats(np.zeros((self.capacity, dim))), floats(np.zeros(self.capacity))
        self._sorted = np.zeros(self.capacity)
        self.sorted = floats(self._sorted)
        self.guesses, self.precisions = floats(np.zeros(self.capacity)), floats(np.zeros(self.capacity))
        self.noise_floor = _NOISE_FLOOR
        self.clear()

    def clear(self) -> None:
        self.count = self.unfitted = self.gp.count = 0
        self.agreement, self.scatter = 0.0, _FIRST_SCATTER

    @property
    def fitted(self) -> bool:
        return self.gp.count > 0

    def suspend(self) -> None:
        """Drop the model, so that adding points costs next to nothing."""
        self.gp.count = 0

    def add(self, points: Array, costs: Array) -> None:
        """Remember the points that did not fail. The arrays must be contiguous."""
        gp = self.gp
        for at in range(len(costs)):
            if costs[at] > LIMIT:
                continue
            if self.count == self.capacity:
                self._prune()
            i = self.count
            for k in range(self.dim):
                self.points[i, k] = points[at, k]
            self.costs[i], self.count, self.unfitted = costs[at], i + 1, self.unfitted + 1
            if gp.count:
                self._set_height(i)
                if gp.heights[i] <= -1e3 or not gp.append(self.points, i):
                    gp.count = 0
        if gp.count:
            gp.solve()
            self._validate()

    def fit(self, state: CMAState) -> None:
        """Fit afresh, in the state's present coordinates. There is no model if the costs are all alike."""
        self._prune()
        self.unfitted, self.agreement, count = 0, 0.0, self.count
        if count < 3:
            return
        self._sort(self.costs, count)
        self.floor, self.unit = self.sorted[0], self.sorted[count // 2] - self.sorted[0]
        if self.unit <= 0:
            return
        octile = max((self.sorted[count // 8] - self.floor) / self.unit, 1e-6)
        self._set_frame(state)
        for i in range(count):
            self._set_height(i)
        if self.gp.fit(count, _POWERS, (octile, 1.0)):
            self._validate()
            self._adapt_scatter()
        else:
            self.scatter = min(100 * self.scatter, _MOST_SCATTER)

    def predict(self, points: memoryview[float]) -> Array:
        """Numbers in the order of the points' predicted costs."""
        predictions = np.empty(len(points))
        out = floats(predictions)
        for at in range(len(points)):
            out[at] = self.gp.mean(points, at)
        return predictions

    def cost_of(self, prediction: float) -> float:
        return self.floor + self.unit * unwarp(prediction * self.gp.norm, self.gp.power, self.gp.offset)

    def _set_height(self, i: int) -> None:
        height = self.gp.heights[i] = min((self.costs[i] - self.floor) / self.unit, 1e12)
        self.gp.noise[i] = self.scatter * (self.noise_floor + height * height)

    def _set_frame(self, state: CMAState) -> None:
        """Centre on the mean, and scale so that half of the points lie within 1."""
        gp, dim = self.gp, self.dim
        state.write_axes(gp.frame)
        for k in range(dim):
            gp.origin[k] = state.m_view[k]
            for j in range(k + 1):
                total = 1.0 if j == k else 0.0
                for i in range(j, k):
                    total -= gp.frame[k, i] * gp.inverse[i, j]
                gp.inverse[k, j] = total / gp.frame[k, k]
        gp.load(self.points, self.count)
        for i in range(self.count):
            self.guesses[i] = gp.features[2 * dim, i]
        self._sort(self.guesses, self.count)
        gp.rescale(sqrt(max(self.sorted[self.count // 2], 1e-6)), self.count)

    def _sort(self, values: memoryview[float], count: int) -> None:
        for i in range(count):
            self.sorted[i] = values[i]
        self._sorted[:count].sort()

    def _prune(self) -> None:
        """Drop the model, and the worst of the older points."""
        surplus, self.gp.count = self.count - self.kept, 0
        if surplus <= 0:
            return
        self._sort(self.costs, self.kept // 2 + surplus)
        bar, kept = self.sorted[self.kept // 2], 0
        for i in range(self.count):
            if i - kept < surplus and self.costs[i] >= bar:
                continue
            self.costs[kept] = self.costs[i]
            for k in range(self.dim):
                self.points[kept, k] = self.points[i, k]
            kept += 1
        self.count = kept

    def _validate(self) -> None:
        gp = self.gp
        self.first_validated = first = max(gp.count - _VALIDATED, 0)
        votes = pairs = 0.0
        for i in range(first, gp.count):
            self.precisions[i] = gp.precision(i)
            self.guesses[i] = gp.targets[i] - gp.alpha[i] / self.precisions[i]
            for j in range(first, i):
                order = (self.guesses[i] - self.guesses[j]) * (gp.targets[i] - gp.targets[j])
                votes += 1.0 if order > 0 else -1.0 if order < 0 else 0.0
                pairs += 1
        self.agreement = votes / pairs

    def _adapt_scatter(self) -> None:
        """One fixed-point step towards the scatter of greatest likelihood."""
        gp, variance, seen, expected = self.gp, 0.0, 0.0, 0.0
        for i in range(gp.count):
            variance += gp.whitened[i] * gp.whitened[i] / gp.count
        for i in range(self.first_validated, gp.count):
            seen += gp.noise[i] * gp.alpha[i] * gp.alpha[i]
            expected += gp.noise[i] * self.precisions[i] * variance
        self.scatter = min(
            max(self.scatter * min(max(seen / expected, 0.3), 3.0), _LEAST_SCATTER), _MOST_SCATTER
        )
