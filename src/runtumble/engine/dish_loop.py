"""The fast path: a dish method on real variables, evaluated in this process, with nothing in between."""

from __future__ import annotations

import cython

from runtumble.engine.base_loop import Watcher
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.result import Status

if not cython.compiled:
    from runtumble.engine.base_loop import BaseLoop
    from runtumble.engine.dish import Dish


def fits_dish_loop(plan: Plan) -> bool:
    """Whether the run needs nothing that `Loop` alone has."""
    space = plan.space
    needs_more = plan.measures or plan.has_rules or space.has_levels or space.distinct_points == 1
    return not (plan.method.has_own_strategy or needs_more)


class DishLoop(BaseLoop):
    """Reads points from the dish and writes costs to it, so that a batch of one point costs no arrays."""

    def __init__(self, plan: Plan, after_batch: Watcher | None, on_tick: Watcher | None) -> None:
        context = plan.context()
        BaseLoop.__init__(self, plan, context.domain.scaling, after_batch, on_tick)
        self.dish = Dish(context)
        self.search = plan.method.search(self.dish)
        self.x0 = context.domain.start_row

    def _next_batch(self) -> None:
        try:
            next(self.search)
        except StopIteration as end:
            self.stop(Status.FINISHED, end.value or f"{self.plan.method.name} ended its schedule.")
            return
        if self.x0 is not None:
            self.dish.check_start(self.plan.method.name)
        self.size = min(self.dish.count, self.max_evals - self.tally.nfev)

    def _load(self) -> None:
        self.scaling.decode(self.dish.point_view, self.cursor)
        if self.x0 is not None:
            # Mapping x0 there and back could change its last digit.
            self.scaling.row[:], self.x0 = self.x0, None

    def _store(self, cost: float, evaluation: Evaluation | None, in_history: bool) -> None:
        dish, at = self.dish, self.cursor
        dish.cost_view[at], dish.number_view[at] = cost, self.tally.nfev
        if in_history:
            self.tally.history.label(dish.label_view[at, 0], dish.label_view[at, 1], dish.label_view[at, 2])

    def waiting_rows(self) -> Array:
        rows = self.scaling.to_rows(self.dish.points[self.cursor : self.size])
        if self.x0 is not None:
            rows[0] = self.x0
        return rows
