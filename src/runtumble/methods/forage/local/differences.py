"""The evaluations for finite differences, along given directions from one point."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FEASIBLE_LIMIT, Move
from runtumble.methods.forage.requests import Pipeline, Request, Returns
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
    count, table = steps.shape[1], _Table(view, centre, steps)
    slots, lengths = np.arange(sides * count), steps.ravel()[: sides * count]
    while True:
        for first in range(0, len(slots), _POINTS_PER_REQUEST):
            part, moves = (
                slots[first : first + _POINTS_PER_REQUEST],
                lengths[first : first + _POINTS_PER_REQUEST],
            )
            yield table.submit(
                view.clip(centre.x + directions(part % count) * moves[:, np.newaxis]), part, moves
            )
            table.collect()
        if not len(slots):
            yield None
            table.collect()
        if (more := table.next_slots(sides, view.workers.free if hurry else 0)) is None:
            return table.result()
        slots, lengths = more, steps.ravel()[more] * _SHORTER ** table.tries()[more]


class _Table:
    """A *slot* is one side of one direction: the first sides in order, then the second ones."""

    def __init__(self, view: View, centre: Sample, steps: Array) -> None:
        self.view, self.x, self.pipeline = view, centre.x, Pipeline(view)
        self.base = centre.outputs if view.constrained else np.array([centre.cost])
        self.steps, self.values = steps.flatten(), np.full((steps.size, len(self.base)), np.nan)
        self.offsets = np.zeros((steps.size, view.dim)) if view.root.adjusts else None
        self._sent: list[Indices] = []
        self._returned: list[Indices] = [np.arange(0)]

    def submit(self, points: Array, slots: Indices, steps: Array) -> Request:
        self._sent.append(slots)
        return self.pipeline.submit(points, Move.PROBE, (slots, steps))

    def collect(self) -> None:
        for (slots, steps), rows, seen in self.pipeline.collect():
            slots, values = slots[rows], seen.outputs
            if values is None or not self.view.constrained:
                values = np.where(seen.cost > FEASIBLE_LIMIT, np.nan, seen.cost)[:, np.newaxis]
            self._returned.append(slots)
            self.steps[slots], self.values[slots] = steps[rows], values
            if self.offsets is not None:
                self.offsets[slots] = seen.x - self.x

    def tries(self) -> Indices:
        return np.bincount(np.concatenate(self._sent), minlength=len(self.steps))

    def next_slots(self, sides: int, spare: int) -> Indices | None:
        """The other side of each direction that has failed, or else up to `spare` more. None at the end."""
        # Where the objective has no value at the centre, the constraints' differences will do.
        column = self.values[:, 1 if math.isnan(self.base[0]) else 0]
        if not math.isnan(sum(column[: sides * len(column) // 2].tolist())):
            return None
        known, tries = ~np.isnan(column), self.tries()
        out = tries - np.bincount(np.concatenate(self._returned), minlength=len(tries))
        wanted = ~known & ((tries == 0) | (out > 0)) & (_either_side(known) < sides)
        if not wanted.any():
            return None
        out_either_side = _either_side(out)
        if (idle := wanted & (out_either_side == 0)).any():
            return np.flatnonzero(idle)
        slots = np.flatnonzero(wanted & (out_either_side < _MOST_OUT))
        return np.asarray(slots[np.lexsort((out[slots], out_either_side[slots]))][:spare])

    def result(self) -> Differences:
        values = self.values.reshape(2, -1, len(self.base))
        offsets = None if self.offsets is None else self.offsets.reshape(2, -1, self.view.dim)
        return Differences(
            self.steps.reshape(2, -1), values, values - self.base, offsets, sum(map(len, self._sent))
        )


def _either_side(counts: NDArray[Any]) -> Indices:
    """For each slot, the sum over its direction's two sides."""
    return np.tile(counts.reshape(2, -1).sum(axis=0), 2)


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
