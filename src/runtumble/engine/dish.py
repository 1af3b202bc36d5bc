"""The dish: all that a paper's method can see."""

from collections.abc import Generator
from enum import IntEnum
from typing import TypeAlias

import cython
import numpy as np
from numpy.typing import ArrayLike

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.strategy import Context

if not cython.compiled:
    from runtumble.engine.stream import Stream

# Costs are finite, so that sums and slopes of them never give NaN, and they fall in three bands:
# a feasible point costs its value, an infeasible one INFEASIBLE × its violation, a failed one FAILED.
FEASIBLE_LIMIT = 1e200
INFEASIBLE = 1e250
FAILED = 1e300

# A generator that yields whenever points wait on the dish. A method may return why it ended.
Search: TypeAlias = Generator[None, None, str | None]
Steps: TypeAlias = Generator[None, None, None]


class Move(IntEnum):
    """How a bacterium came to a point, for the history and its plots."""

    PLACE = 0
    TUMBLE = 1
    RUN = 2
    DISPERSAL = 3
    PROBE = 4


class Dish:
    """Where a method puts points and finds their costs. A lower cost is always better.

    Attributes
    ----------
    dim : int
        The number of coordinates.
    lower, upper : ndarray
        The limits of each coordinate, infinite on an open side. A point outside is evaluated at the limit.
    home_lower, home_upper : ndarray
        The finite box to scatter in, and `width` its mean side.
    start : ndarray
        The user's `x0` if `start_given`, and then the first point to evaluate. Otherwise a random point.
    rng : numpy.random.Generator
        The only source of chance that a method may use. Compiled loops draw from it through `stream`.
    points, costs, numbers : ndarray
        The first `count` entries are the batch. An evaluation's number counts from 1.
    """

    def __init__(self, context: Context) -> None:
        self.domain = domain = context.domain
        self.dim = domain.dim
        self.lower, self.upper = domain.lower, domain.upper
        self.lower_view, self.upper_view = floats(self.lower), floats(self.upper)
        self.home_lower, self.home_upper = domain.home_lower, domain.home_upper
        self.width = float(np.sum(self.home_upper - self.home_lower)) / max(self.dim, 1)
        self.rng, self.stream = context.rng, Stream(context.rng)
        self.start_given = domain.start is not None
        self.start = self.random_points(1)[0] if domain.start is None else domain.start.copy()
        self.capacity = 0
        self.lay(1)

    def random_points(self, count: int) -> Array:
        """Points drawn uniformly from the home box, or from the part of it that keeps the rules."""
        if self.domain.region is not None:
            return self.domain.sample(self.rng, count)
        return self.rng.uniform(self.home_lower, self.home_upper, (count, self.dim))

    def clip(self, points: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(points, self.lower), self.upper))

    def check_start(self, method: str) -> None:
        """Call it when the first batch lies on the dish, if x0 was given."""
        if not np.array_equal(self.points[0], self.start):
            raise RuntimeError(f"{method} must evaluate dish.start first, since x0 was given.")

    def taste(
        self,
        points: Array,
        move: ArrayLike = Move.PLACE,
        bacteria: ArrayLike | None = None,
        origins: ArrayLike = 0,
    ) -> Generator[None, None, Array]:
        """Evaluate one batch, a point per row: ``costs = yield from dish.taste(points)``.

        The other arguments only label the history: the kind of move, who made it, and the number of the
        evaluation that it started from.
        """
        count = len(points)
        self.lay(count)
        self.points[:count] = points
        self.labels[:count, 0] = np.arange(count) if bacteria is None else bacteria
        self.labels[:count, 1] = move
        self.labels[:count, 2] = origins
        if count:
            yield
        return self.costs[:count].copy()

    def lay(self, count: int) -> None:
        """Start a batch of `count` points. The arrays may be replaced, so hold none of them across this."""
        self.count = count
        if count <= self.capacity:
            return
        self.capacity = count
        self.points = np.zeros((count, self.dim))
        self.costs = np.zeros(count)
        self.numbers, self.labels = np.zeros(count, dtype=np.intp), np.zeros((count, 3), dtype=np.intp)
        self.point_view, self.cost_view = floats(self.points), floats(self.costs)
        self.number_view, self.label_view = ints(self.numbers), ints(self.labels)

    def label(self, index: int, bacterium: int, move: int, origin: int) -> None:
        self.label_view[index, 0] = bacterium
        self.label_view[index, 1] = move
        self.label_view[index, 2] = origin
