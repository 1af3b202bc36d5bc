"""The map between a method's coordinates and the user's units."""

from __future__ import annotations

import math
import sys

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.grid import Grid
from runtumble.engine.space import Space
from runtumble.engine.variables import LARGEST_EXACT_INTEGER, Choice, Real, Variable, search_order

if not cython.compiled:
    from math import exp, floor

# Published constants assume ranges about 10 wide.
HALF_WIDTH = 5.0


class Scaling:
    """Maps the free variables to [-5, 5], or with `rescale` off leaves them in the user's units.

    A fixed variable has no coordinate. A log variable is mapped by its logarithm. Each level of an
    integer, a choice, a step or a series gets a whole cell, the first and the last too.

    With `from_zero` the box is as wide, but its origin is the point nearest to the user's 0, so that floats
    are as dense there as the user's own; and numeric choices are in order of size. The papers' methods have
    neither, which keeps their seeded runs.
    """

    def __init__(self, space: Space, start: Array | None, rescale: bool, from_zero: bool = False) -> None:
        self.space, self.rounds, self.conditional = space, bool(space.grids), bool(space.activity)
        self.row = np.array([each.low for each in space.variables], dtype=np.float64)
        self.row_view = floats(self.row)
        self.free = np.flatnonzero([each.low < each.high for each in space.variables])
        self.free_view = ints(self.free)
        self.dim = len(self.free)
        variables = [space.variables[index] for index in self.free]
        self.log = np.array([each.log for each in variables], dtype=bool)
        self.integer = np.array([not isinstance(each, Real) for each in variables], dtype=bool)
        self.choice = np.array([isinstance(each, Choice) for each in variables], dtype=bool)
        self.unordered = np.array([isinstance(e, Choice) and not e.ordered for e in variables], dtype=bool)
        orders = {k: search_order(each) for k, each in enumerate(variables) if isinstance(each, Choice)}
        # For each choice that is not listed in order: its coordinate, and the index at each rank.
        self.orders = [(k, order) for k, order in orders.items() if from_zero and order != sorted(order)]
        self.plain = not (self.log | self.integer).any()

        starts = [0.0] * self.dim if start is None else start[self.free].tolist()
        first, last = np.reshape(list(map(_home, variables, starts)), (self.dim, 2)).T
        self.centre = first / 2 + last / 2 if rescale else np.zeros(self.dim)
        # The narrowest ranges would round to a scale of 0.
        scale = np.maximum((last / 2 - first / 2) / HALF_WIDTH, math.ulp(0.0))
        self.scale = scale if rescale else np.ones(self.dim)
        self.home_lower = np.full(self.dim, -HALF_WIDTH) if rescale else first.copy()
        self.home_upper = np.full(self.dim, HALF_WIDTH) if rescale else last.copy()
        if from_zero:
            linear = ~(self.log | self.choice)
            self.centre[linear] = np.clip(0.0, first, last)[linear]
            self.home_lower[linear] = ((first - self.centre) / self.scale)[linear]
            self.home_upper[linear] = ((last - self.centre) / self.scale)[linear]

        low, high = np.reshape([(float(each.low), float(each.high)) for each in variables], (self.dim, 2)).T
        self.lower = np.where(np.isinf(low), low, self.home_lower)
        self.upper = np.where(np.isinf(high), high, self.home_upper)
        # A log integer's cells differ, and this is their mean.
        uneven = self.integer & self.log
        self.grain = np.where(self.integer, 1.0, 0.0) / np.where(self.integer, self.scale, 1.0)
        self.grain[uneven] *= (last[uneven] - first[uneven]) / (np.exp(last[uneven]) - np.exp(first[uneven]))
        for k, each in enumerate(variables):
            if each.grid is not None:
                self.grain[k] = _mean_cell(each, each.grid, first[k], last[k]) / self.scale[k]

        largest = np.where(self.integer, float(LARGEST_EXACT_INTEGER), sys.float_info.max)
        self.low, self.high = low, high = np.clip([low, high], -largest, largest)
        columns = [self.centre, self.scale, self.lower, self.upper, low, high, self.log, self.integer]
        self.table = floats(np.column_stack(columns))

    def decode(self, points: memoryview[float], index: int) -> None:
        """Write one point into `row`, within the bounds and on the grids whatever the method asked for."""
        self._decode(points, index)
        if self.conditional:
            self.row[:] = self.space.with_defaults(self.row)

    def _decode(self, points: memoryview[float], index: int) -> None:
        for k in range(self.dim):
            u = points[index, k]
            x = self.table[k, 0] + u * self.table[k, 1]
            if not self.plain:
                if self.table[k, 6]:
                    x = exp(min(x, 709.7))
                if self.table[k, 7] and abs(x) < 4e15:
                    x = floor(x + 0.5)
            # Testing u too makes a bound reachable exactly, whatever the rounding.
            if u >= self.table[k, 3] or x > self.table[k, 5]:
                x = self.table[k, 5]
            elif not (u > self.table[k, 2] and x > self.table[k, 4]):
                x = self.table[k, 4]
            self.row_view[self.free_view[k]] = x
        for index, order in self.orders:
            self.row_view[self.free_view[index]] = order[int(self.row_view[self.free_view[index]])]
        if self.rounds:
            self.row[:] = self.space.rounded(self.row)

    def decode_all(self, points: memoryview[float], rows: memoryview[float]) -> None:
        for index in range(len(points)):
            self._decode(points, index)
            for k in range(len(self.row_view)):
                rows[index, k] = self.row_view[k]
        if self.conditional and len(points):
            np.asarray(rows)[:] = self.space.with_defaults(np.asarray(rows))

    def encode(self, rows: Array) -> Array:
        """The coordinates of a row, or of each of several rows. A value outside its bounds stays outside."""
        values = rows[..., self.free]
        for k, order in self.orders:
            indices = np.arange(len(order))
            ranks = np.interp(values[..., k], indices, np.argsort(order))
            values[..., k] = np.where(np.isin(values[..., k], indices), ranks, values[..., k])
        below, above = values < self.low, values > self.high
        with np.errstate(all="ignore"):
            values[..., self.log] = np.log(values[..., self.log])
            points = (values - self.centre) / self.scale
        # Rounding must not take a point across a bound, in either direction.
        inside = np.minimum(np.maximum(points, self.lower), self.upper)
        if below.any() or above.any():
            inside = np.where(below, np.minimum(points, np.nextafter(self.lower, -np.inf)), inside)
            inside = np.where(above, np.maximum(points, np.nextafter(self.upper, np.inf)), inside)
        return np.asarray(inside)

    def spacing(self, point: Array) -> Array:
        """The least move of each coordinate that changes the row near `point`: 0 if any move does."""
        row = self.to_rows(point[np.newaxis].copy())[0]
        steps = self.space.spacing(row)[self.free]
        with np.errstate(over="ignore"):
            steps[self.log] = np.log1p(steps[self.log] / row[self.free][self.log])
            return np.asarray(steps / self.scale)

    def to_rows(self, points: Array) -> Array:
        rows = np.empty((len(points), len(self.row)))
        self.decode_all(floats(points), floats(rows))
        return rows


def _mean_cell(variable: Variable, grid: Grid, first: float, last: float) -> float:
    """The mean distance between a grid's values from `first` to `last`, which may be logarithms."""
    if not variable.log:
        return grid.spacing(first)
    return (last - first) / max(grid.count(math.exp(first), math.exp(min(last, 709.7))), 1.0)


def _home(variable: Variable, start: float) -> tuple[float, float]:
    """The finite range to scatter in. An open side is replaced by one at a distance from the start."""
    low, high, step = float(variable.low), float(variable.high), 1.0
    if (grid := variable.grid) is not None:
        step = max(grid.spacing(start), step)
        # A first step that is larger than the lower bound would leave no logarithm.
        low = max(low - grid.spacing(low) / 2, low / 2 if variable.log else -math.inf)
        high += grid.spacing(high) / 2
    elif not isinstance(variable, Real):
        low, high = low - 0.5, high + 0.5
    reach, largest = 2 * max(abs(start), step), sys.float_info.max
    if variable.log:
        return math.log(low), math.log(min(100 * start, largest) if math.isinf(high) else high)
    return (
        max(start - reach, -largest) if math.isinf(low) else low,
        min(start + reach, largest) if math.isinf(high) else high,
    )
