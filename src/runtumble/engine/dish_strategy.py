"""A dish method as a `Strategy`."""

from collections.abc import Callable

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, Dish, Search
from runtumble.engine.observations import Observations
from runtumble.engine.strategy import Context, Proposal


class DishStrategy:
    """Resumes a generator for each batch. It has one batch out at a time, and is told of it whole."""

    def __init__(self, context: Context, search: Callable[[Dish], Search], name: str) -> None:
        self.finished: str | None = None
        self._dish, self._begin, self._name = Dish(context), search, name
        self._search: Search | None = None
        self._proposed = 0
        self._start_cost = -np.inf if self._dish.start_given else FAILED

    @property
    def settled(self) -> str | None:
        return self._dish.settled

    @property
    def recommendation(self) -> Array | None:
        return self._dish.favourite

    def ask(self) -> Proposal | None:
        dish = self._dish
        self._search = self._search or self._begin(dish)
        try:
            next(self._search)
        except StopIteration as end:
            self.finished = self.finished or end.value or f"{self._name} ended its schedule."
            return None
        if not self._proposed and self._start_cost == -np.inf:
            dish.check_start(self._name)
        first, self._proposed = self._proposed, self._proposed + dish.count
        return Proposal(first, dish.points[: dish.count].copy(), dish.labels[: dish.count].copy())

    def tell(self, first: int, seen: Observations) -> None:
        dish, count = self._dish, len(seen)
        dish.costs[:count], dish.numbers[:count] = seen.cost, seen.numbers
        values = seen.cost if seen.outputs is None else seen.outputs[:, 0]
        dish.values[:count], dish.evaluations[:count] = (
            np.where(seen.cost < FAILED, values, np.nan),
            seen.evaluations,
        )
        if seen.outputs is not None and seen.outputs.shape[1] > 1 and (seen.cost < FAILED).any():
            dish.constrained = True

    def add(self, seen: Observations) -> None:
        """A paper's method has no model to teach. Given no x0, it starts from the best point in its box."""
        dish = self._dish
        costs = np.where((dish.clip(seen.x) == seen.x).all(axis=1), seen.cost, FAILED)
        if self._search is None and costs.min() < self._start_cost:
            dish.start[:], self._start_cost = seen.x[costs.argmin()], costs.min()


def only_point(dish: Dish) -> Search:
    """The search of a problem that has no free variable."""
    yield from dish.taste(dish.start[np.newaxis])
    return "Every variable is fixed, so there was one point to evaluate."
