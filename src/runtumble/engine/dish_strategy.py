"""A dish method as a `Strategy`."""

from collections.abc import Callable

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, Dish, Search
from runtumble.engine.observations import Observations
from runtumble.engine.strategy import Context, Proposal


class DishStrategy:
    """Resumes a generator for each batch. It has one batch out at a time, and is told of it whole."""

    settled: str | None = None
    recommendation: Array | None = None

    def __init__(self, context: Context, search: Callable[[Dish], Search], name: str) -> None:
        self.finished: str | None = None
        self._dish, self._begin, self._name = Dish(context), search, name
        self._domain = context.domain
        self._search: Search | None = None
        self._proposed = 0
        self._start_cost = FAILED

    def ask(self) -> Proposal | None:
        dish = self._dish
        self._search = self._search or self._begin(dish)
        try:
            next(self._search)
        except StopIteration as end:
            self.finished = self.finished or end.value or f"{self._name} ended its schedule."
            return None
        if not self._proposed and dish.start_given:
            dish.check_start(self._name)
        first, self._proposed = self._proposed, self._proposed + dish.count
        return Proposal(first, dish.points[: dish.count].copy(), dish.labels[: dish.count].copy())

    def tell(self, first: int, seen: Observations) -> None:
        dish, count = self._dish, len(seen)
        dish.costs[:count], dish.numbers[:count] = seen.cost, seen.numbers

    def add(self, seen: Observations) -> None:
        """A paper's method has no model to teach. With no x0, it starts from the best of these."""
        dish = self._dish
        if self._search is not None or dish.start_given:
            return
        costs = np.where(self._domain.contains(seen.x), seen.cost, FAILED)
        if costs.min() < self._start_cost:
            dish.start[:], self._start_cost = seen.x[costs.argmin()], costs.min()


def only_point(dish: Dish) -> Search:
    """The search of a problem that has no free variable."""
    yield from dish.taste(dish.start[np.newaxis])
    return "Every variable is fixed, so there was one point to evaluate."
