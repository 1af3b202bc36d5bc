"""Local models of a trade-off's objectives and constraints, about one evaluated point, the *anchor*.

They are the trust region's Gaussian processes, which keep their weights and metrics from one anchor to the
next. A choice enters as a corner of a simplex. A kept rule is cheap, so it is differenced and not modelled.
"""

import math
from collections import defaultdict

import numpy as np
from scipy.spatial.distance import cdist

from runtumble.engine.buffers import Array, Indices, floats
from runtumble.engine.dish import FAILED
from runtumble.methods.forage.models.local_model import LocalModel
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.pareto.equalities import equality_model
from runtumble.methods.forage.pareto.sample_set import BETWEEN_OPTIONS, SampleSet
from runtumble.methods.forage.views import View

_RULE_STEP = 1e-5
# The constraints nearest to being broken that are modelled, if there are more.
_MOST_LIMITS = 16
# Both tuned. Points that are nearer to an earlier one than this share of the radius are left out.
_SPACING = 0.1
# Standard deviations that count as one.
_EXPLORATION = 1.0
# A point is off the equalities if its level, over its distance, is this share of the largest level.
_OFF = 1e-5


def _options(view: View) -> list[Array]:
    """The coordinate of each option, for each choice."""
    boxes = np.array([view.home_lower, view.home_upper, view.spacing]).T[view.unordered]
    return [np.arange(low + spacing / 2, high, spacing) for low, high, spacing in boxes]


def modelled_dim(view: View) -> int:
    return int((~view.unordered).sum()) + sum(map(len, _options(view)))


class Surrogate:
    """After `fit`, it has these. An output that is not modelled is taken to be constant.

    Attributes
    ----------
    centre, values
        The anchor's point and outputs.
    gradients, hessians
        Of each output at the anchor, and 0 for choices.
    """

    def __init__(self, view: View, samples: SampleSet) -> None:
        self.view, self.samples, self._options = view, samples, _options(view)
        dim = modelled_dim(view)
        self._models: defaultdict[int, LocalModel] = defaultdict(lambda: LocalModel(dim))
        self._numbers = np.flatnonzero(~view.unordered)
        #: The outputs that are equalities, other than kept ones.
        self.equalities = samples.objectives + np.flatnonzero(view.is_equality[: -view.rules or None])

    def fit(self, anchor: int, radius: float) -> None:
        view, samples, numbers = self.view, self.samples, self._numbers
        self.centre, self.values = samples.x[anchor].copy(), samples.outputs[anchor].copy()
        squares = samples.squares(self.centre)
        squares[samples.isolation[: samples.count] < _SPACING * radius] = squares[anchor] = math.inf
        most = 2 * self._models[0].fitted_points
        near = squares.argpartition(most)[:most] if len(squares) > most else np.arange(len(squares))
        near = np.append(anchor, near[squares[near] < math.inf])
        self._x, outputs = self._embed(samples.x[near]), samples.outputs[near]
        self._failed = np.isnan(outputs[:, 0])
        count, size = len(self.values), len(numbers)
        self.gradients, self.hessians = np.zeros((count, view.dim)), np.zeros((count, view.dim, view.dim))
        self._fitted: list[int] = []
        costs = np.where(np.isnan(outputs), FAILED, outputs).T.copy()
        for j in self._wanted(outputs):
            model = self._models[j]
            model.clear()
            model.add(floats(self._x[:1]), floats(costs[j, :1]), True)
            model.add(floats(self._x[1:]), floats(costs[j, 1:]), False)
            model.refit(_rounding_noise(costs[j, :4]))
            if model.gp.count:
                gradient, hessian = model.taylor()
                if np.isfinite(hessian).all():
                    self._fitted.append(j)
                    self.gradients[j, numbers] = gradient[:size]
                    self.hessians[j, numbers[:, np.newaxis], numbers] = hessian[:size, :size]
        if len(self.equalities):
            self._fit_equalities(near)
        if view.rules:
            self.gradients[-view.rules :] = self._rule_slopes()

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The median of each output, and its standard deviation on the lower side."""
        steps = points - self.centre
        medians = self.values + steps @ self.gradients.T
        for j in self.equalities.tolist():
            medians[:, j] += ((steps @ self.hessians[j]) * steps).sum(axis=1) / 2
        deviations, z = np.zeros(medians.shape), floats(self._embed(points))
        for j in self._fitted:
            medians[:, j], deviations[:, j] = self._models[j].predict(z, _EXPLORATION)
        return medians, deviations

    def chances(self, points: Array) -> Array:
        """That each point is new and does not fail, judged by the nearest that did and that did not."""
        squares = cdist(self._embed(points), self._x, "sqeuclidean")
        if not self._failed.any():
            return np.asarray(squares.min(axis=1) > 0, dtype=np.float64)
        failed = squares[:, self._failed].min(axis=1)
        sound = squares[:, ~self._failed].min(axis=1, initial=1e4)
        return np.asarray((failed / (failed + sound + 1e-300)) ** 2 * (sound > 0))

    def _wanted(self, outputs: Array) -> list[int]:
        """The objectives, and the inequalities that could be broken nearby, if the anchor has them."""
        k, last = self.samples.objectives, len(self.values) - self.view.rules
        highest, lowest = np.fmax.reduce(outputs[:, k:last]), np.fmin.reduce(outputs[:, k:last])
        risks = np.where(self.view.is_equality[: last - k], -math.inf, highest / (highest - lowest + 1e-200))
        limits = [k + j for j in np.argsort(-risks, kind="stable")[:_MOST_LIMITS].tolist() if risks[j] > -1]
        return [j for j in (*range(k), *limits) if not math.isnan(self.values[j])]

    def _fit_equalities(self, near: Indices) -> None:
        """To these rows, and to the nearest that are off the equalities, which alone show their slopes."""
        samples, columns, numbers = self.samples, self.equalities, self._numbers
        squares, levels = samples.squares(self.centre), samples.outputs[: samples.count, columns]
        misses = np.nan_to_num(np.abs(levels).max(axis=1), posinf=0)
        off = np.flatnonzero(misses > _OFF * misses.max() * np.sqrt(squares))
        rows = np.union1d(near, off[squares[off].argsort(kind="stable")[: len(near)]])
        offsets, changes = (samples.x[rows] - self.centre)[:, numbers], levels[rows] - self.values[columns]
        usable = (np.abs(offsets).max(axis=1, initial=0) > 1e-12) & np.isfinite(changes).all(axis=1)
        gradients, hessians = equality_model(offsets[usable], changes[usable])
        self.gradients[np.ix_(columns, numbers)] = gradients
        self.hessians[np.ix_(columns, numbers, numbers)] = hessians

    def _rule_slopes(self) -> Array:
        view = self.view
        lengths = np.maximum(_RULE_STEP, np.maximum(view.spacing, view.resolution(self.centre)))
        steps = np.where(self.centre + lengths <= view.upper, lengths, -lengths)
        levels = view.root.domain.rule_levels(view.clip(self.centre + np.diag(steps)))
        slopes = (levels - self.values[-view.rules :]).T / steps * ~view.unordered
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _embed(self, points: Array) -> Array:
        if not self._options:
            return np.ascontiguousarray(points)
        corners = [
            (np.abs(column[:, np.newaxis] - options).argmin(axis=1, keepdims=True) == np.arange(len(options)))
            for column, options in zip(points[:, self.view.unordered].T, self._options, strict=True)
        ]
        return np.hstack([points[:, self._numbers], np.hstack(corners) * (BETWEEN_OPTIONS / math.sqrt(2))])


def _rounding_noise(values: Array) -> float:
    """Of the first value. Values can be short by chance, so they are taken to have three digits at least."""
    size = abs(values.item(0))
    return max(min(last_place(values), 1e-3 * size) / 3, 2e-16 * size)
