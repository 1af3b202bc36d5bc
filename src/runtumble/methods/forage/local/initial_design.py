"""A tracker's first points: a step along each variable, then a bet on the simplest shapes."""

from collections.abc import Generator

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.views import View

# A bowl that bends by less than this share of its slope is a plane.
_FLAT = 1e-9


def opening(
    probe: View, start: Array, cost: float, length: float
) -> Generator[None, None, tuple[Array, Array]]:
    """The points tasted, the start among them, and their costs. Each sets out from the best before it."""
    points, costs = start[np.newaxis], np.array([cost])
    # Uneven lengths cannot keep time with a ripple.
    lengths = length * probe.rng.uniform(0.7, 1.3, probe.dim) * probe.rng.choice([-1.0, 1.0], probe.dim)
    while len(costs) <= probe.dim:
        batch = _steps_along_axes(probe, points[costs.argmin()], len(costs) - 1, lengths)
        points, costs = np.vstack([points, batch]), np.append(costs, (yield from probe.taste(batch)))
    for _ in range(2):
        usable = costs <= FEASIBLE_LIMIT
        point = _bottom(probe, points[usable], costs[usable], length * np.sqrt(probe.dim))
        if (point == points).all(axis=1).any():
            break
        batch = probe.fill(point[np.newaxis])
        tasted = yield from probe.taste(batch, Move.RUN)
        points, costs = np.vstack([points, batch]), np.append(costs, tasted)
    return points, costs


def _steps_along_axes(probe: View, here: Array, first: int, lengths: Array) -> Array:
    """One batch of them. Spare workers step the other way, and less far."""
    turns = np.arange(first, first + probe.width)
    axes = turns % probe.dim
    steps = lengths[axes] * (-0.6) ** (turns // probe.dim)
    inside = (probe.lower[axes] <= here[axes] + steps) & (here[axes] + steps <= probe.upper[axes])
    points = np.tile(here, (probe.width, 1))
    points[np.arange(probe.width), axes] += np.where(inside, steps, -steps)
    return probe.clip(points)


def _bottom(probe: View, points: Array, costs: Array, reach: float) -> Array:
    """The lowest point of a round bowl through these, or if they show no bowl, `reach` down their slope."""
    best, heights = points[costs.argmin()], costs - costs.min()
    offsets, enough = points - best, len(points) > probe.dim + 1
    columns = np.column_stack([offsets, (offsets * offsets).sum(axis=1) * enough])
    fit = np.linalg.lstsq(columns, heights / (heights.max() or 1.0), rcond=None)[0]
    slope, bend = fit[:-1], fit[-1]
    steepness = float(np.linalg.norm(slope))
    if enough and bend > -_FLAT * steepness:
        reach = steepness / (2 * max(bend, _FLAT * steepness))
    point = best - slope * (reach / (steepness or 1.0))
    # Even on an open side, a bet goes no further than the home box.
    return np.asarray(np.clip(point, np.minimum(probe.home_lower, best), np.maximum(probe.home_upper, best)))
