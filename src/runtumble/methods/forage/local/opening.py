"""The first points of a trust-region search, or the earlier evaluations that stand in for them."""

import math

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.models.local_model import LocalModel
from runtumble.methods.forage.views import View

# A bowl that curves by less than this share of its slope is a plane.
_FLAT = 1e-9
# Tuned. Each further step along a variable is this many times the last.
_NEXT_STEP = -0.6
# Tuned. Earlier points are thinned to this share of the radius apart, and fitted this many times √dim.
_SPACING, _TRAINING = 0.3, 20


def axis_steps(view: View, centre: Array, lengths: Array, first: int, count: int) -> Array:
    """Steps along one variable after another, turned back where they would leave the box."""
    turns = np.arange(first, first + count)
    axes = turns % view.dim
    steps = lengths[axes] * _NEXT_STEP ** (turns // view.dim % 8)
    inside = (view.lower[axes] <= centre[axes] + steps) & (centre[axes] + steps <= view.upper[axes])
    points = np.tile(centre, (count, 1))
    points[np.arange(count), axes] += np.where(inside, steps, -steps)
    return view.clip(points)


def round_bowl_minimum(view: View, model: LocalModel, reach: float) -> Array:
    """The minimum of g·s + c |s|² fitted to the points, or if they show no bowl, `reach` down their slope."""
    usable = model.costs[: model.count] <= FEASIBLE_LIMIT
    offsets = model.points[: model.count][usable] - model.best
    heights = model.costs[: model.count][usable] - model.best_cost
    enough = len(heights) > view.dim + 1
    columns = np.column_stack([offsets, (offsets * offsets).sum(axis=1) * enough])
    fit = np.linalg.lstsq(columns, heights / (np.abs(heights).max() or 1.0), rcond=None)[0]
    gradient, curvature = fit[:-1], fit[-1]
    slope = float(np.linalg.norm(gradient))
    if enough and curvature > -_FLAT * slope and slope:
        reach = slope / (2 * max(curvature, _FLAT * slope))
    point = model.best - gradient * (reach / (slope or 1.0))
    # Even on an open side, a guess goes no further than the home box.
    lower, upper = np.minimum(view.home_lower, model.best), np.maximum(view.home_upper, model.best)
    return np.asarray(np.clip(point, lower, upper))


def warm_start(model: LocalModel, prior: Observations, radius: float) -> float:
    """Train the model on earlier evaluations, and return the radius that they support, at most this one.

    An earlier run's points crowd where it ended, and would show only that spot. So they are thinned, lowest
    first, and again in the metric that the model learns from them.
    """
    prior, start = prior[prior.cost.argsort(kind="stable")], (floats([model.best]), floats([model.best_cost]))
    for _ in range(2):
        z = np.linalg.solve(model.metric, (prior.x - model.best).T).T
        distances = np.linalg.norm(z, axis=1)
        reach = (min(radius, float(np.quantile(distances, 0.9))) if len(prior) > model.dim else 0) or radius
        is_clear = distances > _SPACING * reach
        rows: list[int] = []
        while is_clear.any() and len(rows) < model.fitted_points:
            rows.append(int(is_clear.argmax()))
            is_clear &= np.linalg.norm(z - z[rows[-1]], axis=1) > _SPACING * reach
        if not rows:
            break
        model.clear()
        model.add(*start, True)
        model.add(floats(prior.x[rows]), floats(prior.cost[rows]), False)
        if model.count <= 2 * model.dim:
            break
        model.train(int(_TRAINING * math.sqrt(model.dim)))
    return reach
