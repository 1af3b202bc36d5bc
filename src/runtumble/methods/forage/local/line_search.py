"""A line search by parabolic interpolation, along a path that bends where it meets a bound."""

import math
from bisect import bisect
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.numerics.interpolation import parabola
from runtumble.methods.forage.requests import Pipeline, Returns
from runtumble.methods.forage.views import Sample, View

# All tuned.
_MOST_ROUNDS = 8
# It ends once the parabola would change the step by less than this share.
TOLERANCE = 0.25
# The most that a step grows by; the least that it shrinks to; and how far towards a failure the next one
# goes.
_EXPANSION, _CONTRACTION, _TOWARDS_FAILURE = 5.0, 0.03, 0.3
# A path that a bound has bent is followed further while it falls at this share of its first slope.
_STILL_FALLING = 0.02
# What free workers multiply the step by, in turn.
_SPARE_MULTIPLES = (0.7, 1.4, 0.45, 2.2, 0.25, 3.5)

# Gives the point to use in place of a trial at some step, with its merit.
Merit = Callable[[Sample, float], Returns[tuple[Sample, float]]]


class LineMinimum(NamedTuple):
    """`step` is 0 if nothing was lower than the start."""

    sample: Sample
    step: float
    evaluations: int


def line_search(
    view: View,
    start: Sample,
    direction: Array,
    slope: float,
    *,
    tolerance: float = TOLERANCE,
    merit: tuple[float, Merit] | None = None,
    hurry: bool = False,
) -> Returns[LineMinimum]:
    """Search from a step of 1. `slope` is the derivative along the direction, and must be negative.

    `tolerance` holds for the first trial. If it is infinite, the first decrease is accepted. With `merit`,
    which is the start's and a function, that is minimised in place of the cost. With `hurry`, free workers
    try other steps, and the search goes on with the first result.
    """
    steps, values = [0.0], [start.cost if merit is None else merit[0]]
    best, step, pipeline, evaluations = start, 1.0, Pipeline(view), 0
    for trial in range(_MOST_ROUNDS):
        point = view.clip(unclipped := start.x + step * direction)
        is_clipped = point.tobytes() != unclipped.tobytes()
        if point.tobytes() == best.x.tobytes():
            break
        yield pipeline.submit(point[np.newaxis], Move.RUN, step)
        multiples = iter(_SPARE_MULTIPLES if hurry else ())
        while not pipeline.arrivals:
            other = step * next(multiples, 0.0)
            point = view.clip(start.x + other * direction)
            yield pipeline.submit(point[np.newaxis], Move.RUN, other) if other else None
        for tried, _, seen in sorted(pipeline.collect(), key=lambda each: each[0] != step):
            sample = Sample(
                seen.x[0], seen.cost.item(0), start.outputs if seen.outputs is None else seen.outputs[0]
            )
            sample, value = (sample, sample.cost) if merit is None else (yield from merit[1](sample, tried))
            evaluations += 1
            if value < min(values):
                best = sample
            if tried not in steps:
                values.insert(at := bisect(steps, tried), value)
                steps.insert(at, tried)
            if tolerance == math.inf and best is not start:
                return LineMinimum(best, tried, evaluations)
        lowest = values.index(min(values))
        step = _next_step(steps, values, lowest, slope)
        if is_clipped and lowest == len(steps) - 1 and _falls_steeply(steps, values, slope):
            step = _EXPANSION * steps[-1]
        if step in steps or (lowest == 0 and -slope * step < 2e-16 * abs(values[0])):
            break
        if lowest and abs(step - steps[lowest]) <= (TOLERANCE if trial else tolerance) * steps[lowest]:
            break
    return LineMinimum(best, steps[values.index(min(values))], evaluations)


def _falls_steeply(steps: list[float], values: list[float], slope: float) -> bool:
    return values[-1] - values[-2] < _STILL_FALLING * slope * (steps[-1] - steps[-2]) / len(values)


def _next_step(steps: list[float], values: list[float], lowest: int, slope: float) -> float:
    """The vertex of a parabola about the lowest value, kept to a sensible distance."""
    last = len(steps) - 1
    if lowest < last and values[lowest + 1] > FEASIBLE_LIMIT:
        return steps[lowest] + _TOWARDS_FAILURE * (steps[lowest + 1] - steps[lowest])
    if lowest == 0 or last == 1:
        excess = values[1] - values[0] - slope * steps[1]
        share = -slope * steps[1] / (2 * excess) if excess > 0 else math.inf
        # A parabola that is all but a line is believed less.
        return steps[1] * min(max(share, _CONTRACTION), 30.0 if share < 1e3 else 10.0)
    middle = min(lowest, last - 1)
    vertex = parabola(*steps[middle - 1 : middle + 2], *values[middle - 1 : middle + 2])[0]
    if lowest == last:
        return min(vertex, _EXPANSION * steps[last])
    return steps[lowest] if vertex == math.inf else vertex
