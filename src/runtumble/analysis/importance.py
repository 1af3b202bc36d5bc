"""Each variable's share of the objective's variation over the ranges.

The shares are the total Sobol indices of a Gaussian process, scaled to sum to 1. The model is judged at
places well apart, each predicted by a model that was fitted afresh without any point near it.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from runtumble.analysis.sample import SAME_PLACE, SHORTEST_STEP, Rows, Sample, model_size
from runtumble.common.wording import counted
from runtumble.engine.buffers import Array
from runtumble.numerics.gaussian_process import GaussianProcess

LEAST_R2 = 0.6
# Empirical. Places are this far apart, times the root of the dimension: an eighth of a random pair's gap.
_APART = 0.05
_FEWEST_PLACES = 3
# With fewer places than this, a fair score could be luck, and it must be a high one.
_ENOUGH_PLACES, _HIGH_R2 = 5, 0.95
_FOLDS = 5
_SOBOL_POINTS = 1024
# The model's own variance over the ranges, as a share of the variation that it predicts there.
_MOST_DOUBT = 1.0


@dataclass(frozen=True)
class Importance:
    """`shares` is None if it is `declined`. `r2` is cross-validated at so many `places`."""

    shares: Array | None = None
    r2: float = math.nan
    places: int = 0
    logarithmic: bool = False
    declined: str | None = None

    def decline(self, reason: str) -> Self:
        return replace(self, declined=reason)


@dataclass(frozen=True)
class _Training:
    """Row k is the sample's `rows[k]`, moved `stretch[k]` times as far from its `anchors[k]`.

    A finite difference is too short a step for a covariance matrix to resolve, so it is lengthened along
    its own slope. Its noise grows by the same factor.
    """

    sample: Sample
    rows: Rows
    anchors: Rows
    stretch: Array

    def fit(self, values: Array, keep: NDArray[np.bool_] | slice = slice(None)) -> GaussianProcess:
        x, rows, anchors, stretch = self.sample.x, self.rows[keep], self.anchors[keep], self.stretch[keep]
        return GaussianProcess(
            x[anchors] + stretch[:, None] * (x[rows] - x[anchors]),
            values[anchors] + stretch * (values[rows] - values[anchors]),
            self.sample.levels.tolist(),
            trend=True,
            noise_factors=stretch,
        ).fit()


def importance(sample: Sample, sign: float) -> Importance:
    dim, values = len(sample.axes), sign * sample.y[:, 0]
    if not np.ptp(values):
        return Importance(declined="the objective had the same value at every point")
    training, gap = _training(sample), _APART * math.sqrt(dim)
    anchors = np.unique(training.anchors)
    places = anchors[sample.take(anchors).far_apart(len(anchors), gap)]
    found = Importance(places=len(places))
    if len(places) < _FEWEST_PLACES or not np.ptp(values[places]):
        return found.decline(
            f"the evaluations lie in only {counted(len(places), 'distinct place')}, too few to test a model"
            if len(places) < _FEWEST_PLACES
            else "the objective had the same value nearly everywhere"
        )
    least = LEAST_R2 if len(places) >= _ENOUGH_PLACES else _HIGH_R2
    values = (values - values.min()) / np.ptp(values[places])
    found = replace(found, r2=_cross_validate(training, values, places, gap))
    # A few huge values can hide a function that is simple on a logarithmic scale.
    typical = np.median(values[places])
    if found.r2 < least and 0 < 10 * typical < values[places].max():
        logarithms = np.log(values + typical / 10)
        if (r2 := _cross_validate(training, logarithms, places, gap)) >= least:
            found, values = replace(found, r2=r2, logarithmic=True), logarithms
    if not found.r2 >= least:
        return found.decline("the model predicts too poorly" + " for so few places" * (found.r2 >= LEAST_R2))
    effects, doubt = _total_effects(training.fit(values), sample)
    if not doubt <= _MOST_DOUBT:
        return found.decline("the evaluations cover too little of the ranges")
    return replace(found, shares=effects / effects.sum())


def _training(sample: Sample) -> _Training:
    """Points spread as widely as they can be, and then their finite differences while there is room."""
    most = model_size(len(sample.axes))
    spread = sample.far_apart(most, 10 * SAME_PLACE)
    chosen = [(row, row, 1.0) for row in spread]
    for anchor in spread:
        if len(chosen) >= most:
            break
        distances = sample.distances(sample.x[anchor])
        near = np.flatnonzero((distances > SHORTEST_STEP) & (distances < 10 * SAME_PLACE))
        near = near[np.argsort(np.abs(near - anchor), kind="stable")][: 2 * len(sample.axes)]
        chosen += [(row, anchor, max(SAME_PLACE / distances[row], 1.0)) for row in near]
    rows, anchors, stretch = map(np.array, zip(*chosen[:most], strict=True))
    return _Training(sample, rows, anchors, stretch)


def _cross_validate(training: _Training, values: Array, places: Rows, gap: float) -> float:
    sample, predicted = training.sample, np.empty(len(places))
    anchors = sample.take(training.anchors)
    # With few places, a fifth of them is too much to lose.
    folds = len(places) if len(places) <= 2 * _FOLDS else _FOLDS
    for fold in range(folds):
        held_out = sample.x[places[fold::folds]]
        clear = np.min([anchors.distances(point) for point in held_out], axis=0) >= gap
        predicted[fold::folds] = training.fit(values, clear).mean(held_out)
    return float(1 - np.mean((predicted - values[places]) ** 2) / values[places].var())


def _total_effects(model: GaussianProcess, sample: Sample) -> tuple[Array, float]:
    """Jansen's estimator, and the model's doubt."""
    dim = len(sample.axes)
    uniform = qmc.Sobol(2 * dim, seed=0).random(_SOBOL_POINTS)
    both = np.column_stack([axis.spread(each) for axis, each in zip(2 * sample.axes, uniform.T, strict=True)])
    a, b = both[:, :dim], both[:, dim:]
    at_a = model.mean(a)
    effects = [np.mean((at_a - model.mean(np.where(np.arange(dim) == k, b, a))) ** 2) for k in range(dim)]
    return np.array(effects), float(model.variance(a).mean() / at_a.var()) if at_a.var() else math.inf
