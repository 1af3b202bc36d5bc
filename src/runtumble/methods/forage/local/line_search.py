"""A scout's run: how far to swim in one direction."""

import math
from collections.abc import Generator

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.views import View

_MOST_ROUNDS = 8
# A run ends once the parabola would change its length by less than this share.
_NEAR = 0.25
_STRETCH = 5.0


def swim(
    probe: View, start: Array, cost: float, heading: Array, slope: float, *, exact: bool = False
) -> Generator[None, None, tuple[Array, float]]:
    """The best point found along a heading, and its cost. `slope` is the cost's change per whole heading."""
    lengths, costs = [0.0], [cost]
    best, length = start, 1.0
    for _ in range(_MOST_ROUNDS):
        trials = length * _fan(probe.width)
        points = probe.clip(start + trials[:, np.newaxis] * heading)
        if probe.width == 1 and (points[0] == best).all():
            break
        tasted = yield from probe.taste(points, Move.RUN)
        if tasted.min() < min(costs):
            best = points[tasted.argmin()]
        pairs = sorted(zip(lengths + trials.tolist(), costs + tasted.tolist(), strict=True))
        lengths, costs = [each for each, _ in pairs], [each for _, each in pairs]
        lowest = costs.index(min(costs))
        length = _next_length(lengths, costs, lowest, slope)
        if (
            lengths[lowest] == lengths[-1]
            and (best != start + lengths[-1] * heading).any()
            and _sliding(costs, lengths, slope)
        ):
            length = _STRETCH * lengths[-1]
        near = 1e-3 if exact and len(lengths) == 1 + probe.width else _NEAR
        if abs(length - lengths[lowest]) <= near * lengths[lowest] or length in lengths:
            break
        if lowest == 0 and -slope * length < 2e-16 * abs(cost):
            break
    return best, min(costs)


def _sliding(costs: list[float], lengths: list[float], slope: float) -> bool:
    """Whether a run that a bound has bent is still falling steeply enough to go on."""
    return costs[-1] - costs[-2] < 0.02 * slope * (lengths[-1] - lengths[-2]) / len(costs)


def _fan(width: int) -> Array:
    """Multiples of a length to try at once: 1, then alternately shorter and longer."""
    if width == 1:
        return np.ones(1)
    turns = np.arange(width)
    return np.asarray(16.0 ** ((turns + 1) // 2 * (-1.0) ** turns / width))


def _next_length(lengths: list[float], costs: list[float], lowest: int, slope: float) -> float:
    """The vertex of a parabola about the lowest cost, kept to a sensible distance."""
    last = len(lengths) - 1
    if lowest < last and costs[lowest + 1] > FEASIBLE_LIMIT:
        return lengths[lowest] + 0.3 * (lengths[lowest + 1] - lengths[lowest])
    if lowest == 0 or last == 1:
        bend = costs[1] - costs[0] - slope * lengths[1]
        share = -slope * lengths[1] / (2 * bend) if bend > 0 else math.inf
        return lengths[1] * min(max(share, 0.03), 30.0 if share < 1e3 else 10.0)
    middle = min(lowest, last - 1)
    vertex = parabola(*lengths[middle - 1 : middle + 2], *costs[middle - 1 : middle + 2])[0]
    if lowest == last:
        return min(vertex, _STRETCH * lengths[last])
    if vertex == math.inf:
        return lengths[lowest]
    return vertex


def parabola(a: float, b: float, c: float, at_a: float, at_b: float, at_c: float) -> tuple[float, float]:
    """The vertex of the parabola through three points, and how far it lies below the middle one.

    The vertex is infinite if the parabola has no minimum.
    """
    if not a < b < c:
        return math.inf, 0.0
    left, right = (at_b - at_a) / (b - a), (at_c - at_b) / (c - b)
    bend = (right - left) / (c - a)
    if not 0 < bend < math.inf:
        return math.inf, 0.0
    vertex = (a + b) / 2 - left / (2 * bend)
    return vertex, bend * (vertex - b) * (vertex - b)
