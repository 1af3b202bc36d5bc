"""The evaluations for finite differences, along given directions from one point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.requests import Pipeline, Returns
from runtumble.methods.forage.views import Sample, View

# A request for a thousand variables would otherwise take much memory.
_POINTS_PER_REQUEST = 128
# A repeated step is shorter by this factor, so that it is a new point.
_SHORTER = 0.7
# Tuned: the most points that are out at once for one direction.
_MOST_OUT = 3


class Differences(NamedTuple):
    """Each has a first axis for the two sides, and a second for the directions.

    Attributes
    ----------
    steps : (2, n)
        How far along the direction the point lay.
    values, rises : (2, n, k)
        Its cost, or under constraints each output; and that less the centre's. NaN where it is not known.
    offsets : (2, n, dim) or None
        Where it really lay, if rounding or a repair can move a point.
    """

    steps: Array
    values: Array
    rises: Array
    offsets: Array | None
    evaluations: int


def differences(
    view: View,
    centre: Sample,
    directions: Callable[[Indices], Array],
    steps: Array,
    *,
    sides: int,
    hurry: bool,
) -> Returns[Differences]:
    """Step along each direction by the first of its two `steps`, or by both if `sides` is 2.

    Where a point fails, the other side is tried. With `hurry`, a free worker also tries the other side of a
    direction that is still out, and whichever returns first will do.
    """
    count, pipeline = steps.shape[1], Pipeline(view)
    base = centre.outputs if view.constrained else np.array([centre.cost])
    planned, taken = steps.ravel(), steps.flatten()
    values = np.full((2 * count, len(base)), np.nan)
    offsets = np.zeros((2 * count, view.dim)) if view.root.adjusts else None
    tries, out = np.zeros(2 * count, dtype=np.intp), np.zeros(2 * count, dtype=np.intp)
    slots, lengths = np.arange(sides * count), planned[: sides * count]
    while True:
        for first in range(0, len(slots), _POINTS_PER_REQUEST):
            part = slice(first, first + _POINTS_PER_REQUEST)
            points = view.clip(centre.x + directions(slots[part] % count) * lengths[part, np.newaxis])
            tries[slots[part]] += 1
            out[slots[part]] += 1
            yield pipeline.submit(points, Move.PROBE, (slots[part], lengths[part]))
            _store(pipeline, centre.x, taken, values, offsets, out)
        if not len(slots):
            yield None
            _store(pipeline, centre.x, taken, values, offsets, out)
        known = ~np.isnan(values[:, 1 if np.isnan(base[0]) else 0])
        if not known[: sides * count].all():
            open_slots = ~known & ((tries == 0) | (out > 0))
            wanted = open_slots & np.tile(known.reshape(2, count).sum(axis=0) < sides, 2)
            if wanted.any():
                slots = _next_slots(wanted, tries, out, view.workers.free if hurry else 0)
                lengths = planned[slots] * _SHORTER ** tries[slots]
                continue
        shaped = None if offsets is None else offsets.reshape(2, count, -1)
        table = values.reshape(2, count, -1)
        return Differences(taken.reshape(2, count), table, table - base, shaped, int(tries.sum()))


def _store(
    pipeline: Pipeline, x: Array, steps: Array, table: Array, offsets: Array | None, out: Indices
) -> None:
    for (slots, lengths), rows, seen in pipeline.collect():
        slots, values = slots[rows], seen.outputs
        if values is None or not pipeline.view.constrained:
            values = np.where(seen.cost > FEASIBLE_LIMIT, np.nan, seen.cost)[:, np.newaxis]
        out[slots] -= 1
        steps[slots], table[slots] = lengths[rows], values
        if offsets is not None:
            offsets[slots] = seen.x - x


def _next_slots(wanted: Indices, tries: Indices, out: Indices, spare: int) -> Indices:
    """The other side of each direction that has failed; or else more of those that have been tried least."""
    out_either_way = np.tile(out.reshape(2, -1).sum(axis=0), 2)
    if (idle := wanted & (out_either_way == 0)).any():
        return np.flatnonzero(idle)
    candidates = np.flatnonzero(wanted & (out_either_way < _MOST_OUT))
    return candidates[np.lexsort((out[candidates], out_either_way[candidates]))][:spare]


def least_squares_slopes(found: Differences) -> Array:
    """The gradient of each output, a column each, from where the points really lay.

    It is 0 in the directions that they do not span, such as those across a kept equality.
    """
    assert found.offsets is not None
    offsets, rises = (each.reshape(found.steps.size, -1) for each in (found.offsets, found.rises))
    lengths = np.linalg.norm(offsets, axis=1)
    usable = (lengths > 1e-3 * np.abs(found.steps.ravel())) & ~np.isnan(rises).all(axis=1)
    if not usable.any():
        return np.zeros((offsets.shape[1], rises.shape[1]))
    lengths = lengths[usable, np.newaxis]
    slopes = np.linalg.lstsq(offsets[usable] / lengths, np.nan_to_num(rises[usable]) / lengths, rcond=1e-3)[0]
    return np.asarray(slopes)
