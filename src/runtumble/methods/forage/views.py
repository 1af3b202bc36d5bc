"""The one way in which the parts of `forage` learn costs."""

from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import Dish, Move

Costs: TypeAlias = Generator[None, None, Array]


class View:
    """A box about 10 wide in every variable, the costs in it, and the best point tasted so far.

    To search on other costs than the dish's, override `measure`. A cost above `FEASIBLE_LIMIT` is
    ranked but never used in arithmetic.

    Attributes
    ----------
    width : int
        The fewest points that a batch should hold.
    unit : ndarray
        The dish's length of one unit here. It is 1 unless `rescale` is off, and a power of two, so that
        converting loses nothing.
    """

    def __init__(self, dish: Dish, width: int) -> None:
        self.dish, self.width, self.rng, self.noisy = dish, width, dish.rng, dish.noisy
        self.unit = np.exp2(np.round(np.log2(dish.home_upper / 10 - dish.home_lower / 10)))
        self._set_box(
            np.array([dish.lower, dish.upper, dish.home_lower, dish.home_upper, dish.grain]) / self.unit
        )
        self.best, self.best_cost = dish.start / self.unit, np.inf
        self.spent = 0

    def _set_box(self, box: Array) -> None:
        self.box, self.dim = box, int(box.shape[1])
        self.lower, self.upper, self.home_lower, self.home_upper, self.grain = box
        self.reals = np.flatnonzero(self.grain == 0)
        self.discrete = len(self.reals) < self.dim

    def measure(self, points: Array, move: Move) -> Costs:
        return self.dish.taste(points * self.unit, move)

    def taste(self, points: Array, move: Move = Move.PROBE) -> Costs:
        """Evaluate one batch of points, which must lie in the box."""
        costs = yield from self.measure(points, move)
        self.spent += len(costs)
        lowest = costs.argmin()
        if costs[lowest] < self.best_cost:
            self.best, self.best_cost = points[lowest].copy(), float(costs[lowest])
        return costs

    def settle(self, reason: str) -> None:
        self.dish.settled = reason

    def converge(self, restarts: int) -> None:
        self.settle(f"The search has converged: {restarts} restarts in a row found nothing better.")

    def clip(self, points: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(points, self.lower), self.upper))

    def snap(self, points: Array) -> Array:
        """Move integers and choices to the centres of their levels."""
        return self.dish.snap(points * self.unit) / self.unit if self.discrete else points

    def scatter(self, count: int) -> Array:
        """Points drawn uniformly from the home box."""
        shares = self.rng.random((count, self.dim))
        return self.snap(self.home_lower + shares * (self.home_upper - self.home_lower))

    def fill(self, points: Array) -> Array:
        """Add random points, if any workers would be idle."""
        spare = self.width - len(points)
        return np.vstack([points, self.scatter(spare)]) if spare > 0 else points

    def whole_batches(self, count: int) -> int:
        """The least multiple of the width that holds `count` points."""
        return -(-count // self.width) * self.width


class SubspaceView(View):
    """Some of a probe's variables, with the others held at `context`."""

    def __init__(self, whole: View, variables: Indices, context: Array, cost: float) -> None:
        super().__init__(whole.dish, whole.width)
        self._set_box(np.ascontiguousarray(whole.box[:, variables]))
        self.whole, self.variables, self.context = whole, variables, context
        self.best, self.best_cost = context[variables], cost

    def measure(self, points: Array, move: Move) -> Costs:
        return self.whole.taste(self._in_context(points), move)

    def snap(self, points: Array) -> Array:
        return self.whole.snap(self._in_context(points))[:, self.variables] if self.discrete else points

    def settle(self, reason: str) -> None:
        """The other variables may have more to give."""

    def _in_context(self, points: Array) -> Array:
        rows = np.tile(self.context, (len(points), 1))
        rows[:, self.variables] = points
        return rows
