"""The marker that a bacterium leaves on a grid (Müller et al. 2002, eq 28)."""

from __future__ import annotations

import itertools
import math

import cython
import numpy as np

from runtumble.engine.buffers import Array, Indices, floats, ints

if not cython.compiled:
    from math import exp

    # The interpreter notices Ctrl-C by itself.
    check_signals = int

# With this many nodes under each deposit, finding the peak takes seconds.
_MOST_NODES = 2e6


def most_dimensions(spacing: float, radius: float) -> int:
    """In more, the middle of a cell is out of reach of every node, or a deposit covers too many of them."""
    dim, reach = 1, radius / spacing
    while dim <= 4 * reach**2 and math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * reach**dim <= _MOST_NODES:
        dim += 1
    return dim - 1


def field(trail: Array, costs: Array, spacing: float, radius: float, variance: float) -> tuple[Array, Array]:
    """Every node near the trail, and its concentration. For pictures: it suits only a few dimensions."""
    nearest, c0 = np.rint(trail / spacing), _strengths(costs)
    lean = np.ascontiguousarray((spacing * nearest - trail).T)
    homes, home = _distinct(nearest)
    reach = math.ceil(radius / spacing - 0.5)
    offsets = np.array(list(itertools.product(range(-reach, reach + 1), repeat=trail.shape[1])))
    left = np.empty((len(offsets), len(homes)))
    for k, offset in enumerate(offsets):
        square = ((lean + spacing * offset[:, np.newaxis]) ** 2).sum(axis=0)
        left[k] = np.bincount(home, c0 * np.exp(-square / variance) * (square <= radius * radius))
    nodes, node = _distinct(np.concatenate(homes + offsets[:, np.newaxis]))
    return spacing * nodes, np.bincount(node, left.ravel()).astype(np.float64)


def _distinct(rows: Array) -> tuple[Array, Indices]:
    """The different rows, and which of them each row is. `np.unique` takes several times as long."""
    order = np.lexsort(rows.T)
    new = np.concatenate([[True], np.diff(rows[order], axis=0).any(axis=1)])
    which = np.empty(len(rows), dtype=np.intp)
    which[order] = np.cumsum(new) - 1
    return rows[order[new]], which


def _strengths(costs: Array) -> Array:
    """c0, as a share of the largest. As printed it has a pole just below 0, so lower costs are shifted."""
    c0 = 1 / (100 * (costs - min(costs.min(), 0)) + 0.1)
    return np.asarray(c0 / c0.max())


class Marker:
    """Each point of a trail deposits c0 exp(-d² / `variance`) on the grid's nodes within `radius` of it.

    Only the peak is ever read, so no grid is stored. A node's coordinates are fixed one at a time. What the
    points leave, at best, on a node that starts with those fixed so far bounds all such nodes, which rules
    out nearly all of them. Row k of the tables below serves coordinate k, and lengths are in cells.
    """

    def __init__(self, trail: Array, costs: Array, spacing: float, radius: float, variance: float) -> None:
        self.size, self.dim = trail.shape
        self.spacing, self.decay = spacing, spacing * spacing / variance
        self.reach = math.ceil(radius / spacing - 0.5)
        cells = np.ascontiguousarray(trail.T) / spacing
        nearest = np.rint(cells)
        self.lean = floats(nearest - cells)
        offsets = np.arange(-self.reach, self.reach + 1)[:, np.newaxis]
        self.axes = [np.unique(np.unique(row) + offsets) for row in nearest]
        places = np.array(list(map(np.searchsorted, self.axes, nearest)))
        self.nearest = ints(places)
        # Far out, rounding merges neighbouring nodes, so an offset can point past either end.
        longest = max(map(len, self.axes)) + 2 * self.reach
        self.bounds, self.touched = floats(np.zeros((self.dim, longest))), ints(np.zeros((self.dim, longest)))

        # The points that still reach the node, what each leaves on it, and how far its d² may yet grow.
        self.members = ints(np.empty(cells.shape, dtype=np.intp))
        self.deposits, self.slack = floats(np.empty(cells.shape)), floats(np.empty(cells.shape))
        self._enrol(floats(_strengths(costs)), radius / spacing)
        self.node, self.best_node = ints(np.zeros(self.dim)), ints(places[:, costs.argmin()])
        self.highest = 0.0

    def peak(self) -> Array:
        """The node with the highest concentration."""
        self._search(0, self.size)
        return np.array([self.spacing * self.axes[k][self.best_node[k]] for k in range(self.dim)])

    def _enrol(self, c0: memoryview[float], radius: float) -> None:
        for point in range(self.size):
            square = 0.0
            for k in range(self.dim):
                square += self.lean[k, point] * self.lean[k, point]
            self.members[0, point] = point
            self.deposits[0, point] = c0[point] * exp(-self.decay * square)
            self.slack[0, point] = radius * radius - square

    def _search(self, k: int, count: int) -> None:
        """Try the values of coordinate k, most promising first, while one could beat the best node so far."""
        check_signals()
        touched = self._spread(k, count)
        while True:
            place, bound = 0, self.highest
            for at in range(touched):
                if self.bounds[k, self.touched[k, at]] > bound:
                    place = self.touched[k, at]
                    bound = self.bounds[k, place]
            if bound == self.highest:
                break
            self.node[k], self.bounds[k, place] = place, 0.0
            if k + 1 < self.dim:
                self._search(k + 1, self._narrow(k, count, place))
            else:
                self.highest = bound
                for each in range(self.dim):
                    self.best_node[each] = self.node[each]
        for at in range(touched):
            self.bounds[k, self.touched[k, at]] = 0.0

    def _spread(self, k: int, count: int) -> int:
        """Sum the bounds for coordinate k, and return how many of its values have one."""
        touched = 0
        for at in range(count):
            point = self.members[k, at]
            for offset in range(-self.reach, self.reach + 1):
                extra = offset * (offset + 2 * self.lean[k, point])
                place = self.nearest[k, point] + offset
                if extra > self.slack[k, at] or place < 0:
                    continue
                left = self.deposits[k, at] * exp(-self.decay * extra) if offset else self.deposits[k, at]
                if left > 0 and self.bounds[k, place] == 0:
                    self.touched[k, touched] = place
                    touched += 1
                self.bounds[k, place] += left
        return touched

    def _narrow(self, k: int, count: int, place: int) -> int:
        """Hand on to coordinate k + 1 the points that reach this value of coordinate k, and count them."""
        kept = 0
        for at in range(count):
            point = self.members[k, at]
            offset = place - self.nearest[k, point]
            extra = offset * (offset + 2 * self.lean[k, point])
            if -self.reach <= offset <= self.reach and extra <= self.slack[k, at]:
                self.members[k + 1, kept], self.slack[k + 1, kept] = point, self.slack[k, at] - extra
                self.deposits[k + 1, kept] = self.deposits[k, at] * (
                    exp(-self.decay * extra) if offset else 1.0
                )
                kept += 1
        return kept
