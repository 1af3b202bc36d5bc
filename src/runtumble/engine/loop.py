"""The loop: the one gateway between a method and its evaluations."""

import math
import sys
from collections.abc import Callable
from time import perf_counter

import cython
import numpy as np

from runtumble.engine.buffers import Array, Indices, floats
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, INFEASIBLE, Search
from runtumble.engine.memo import Memo
from runtumble.engine.noise import referee
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.result import Estimate, Result, Status, Stop, build_result

if not cython.compiled:
    from math import isfinite

    from runtumble.engine.dish import Dish
    from runtumble.engine.scaling import Scaling
    from runtumble.engine.tally import Tally

_FEASIBLE_LIMIT = FEASIBLE_LIMIT
_MOST_REPEATS = 10_000
_SECONDS_PER_TICK = 0.1


class Run:
    """Steps a method, hands out its points in the user's units, and decides when to stop.

    Whoever evaluates drives it::

        while run.advance():
            for row in run.waiting_rows():
                run.record(evaluate(row))

    `after_batch` is called after each batch and `on_tick` about ten times a second, both with the run.
    """

    def __init__(
        self,
        plan: Plan,
        after_batch: Callable[["Run"], None] | None = None,
        on_tick: Callable[["Run"], None] | None = None,
    ) -> None:
        self.plan, self.after_batch, self.on_tick = plan, after_batch, on_tick
        self.sign = plan.sign
        self.scaling = Scaling(plan.space, plan.x0, plan.method.rescale)
        self.dish = Dish(self.scaling, np.random.default_rng(plan.seed), plan.x0, plan.workers, plan.noisy)
        self.tally = Tally(plan)
        self.memo = Memo() if plan.space.has_levels and not plan.noisy else None
        self.distinct_points = plan.space.distinct_points
        self.fresh: list[int] | None = None
        self.stopped: Stop | None = None
        self.estimate: Estimate | None = None
        self.size = self.cursor = self.index = self.nit = 0
        self.started = self.constrained = False
        self.x0 = None if plan.x0 is None else plan.space.canonical(plan.x0)
        self.x0_waits = plan.x0 is not None

        self.budget = plan.max_evals if plan.limited else plan.method.default_budget(max(self.dish.dim, 1))
        self.max_evals = min(self.budget or sys.maxsize, sys.maxsize)
        self.ends_when_settled = not plan.limited and plan.target is None
        # One lucky draw must not end a noisy run, so there the referee checks the target.
        self.target = -math.inf if plan.target is None or plan.noisy else plan.sign * plan.target
        self.began = self.next_tick = perf_counter() - plan.waited
        self.deadline = self.began + (plan.max_time or math.inf)
        self.watched = on_tick is not None or plan.max_time is not None

        search = plan.method.search(self.dish) if self.dish.dim else _only_point(self.dish)
        self.search = referee(self, search) if plan.noisy else search

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.began

    def stop(self, status: Status, message: str) -> None:
        """End the run. The first reason given stands."""
        self.stopped = self.stopped or Stop(status, message)

    def result(self) -> Result:
        return build_result(self.plan, self.tally, self.nit, self.stopped, self.estimate)

    def advance(self) -> bool:
        """Resume the method until points wait to be evaluated. False once the run has stopped."""
        while self.cursor == self.size or self.stopped is not None:
            if self.size:
                self._finish_batch()
            if self.stopped is not None:
                return False
            self._next_batch()
        return True

    def _finish_batch(self) -> None:
        self.size = self.cursor = 0
        self.nit += 1
        if self.tally.nfev >= self.max_evals and not self.plan.noisy:
            self.stop_at_budget()
        if self.after_batch is not None:
            self.after_batch(self)

    def stop_at_budget(self) -> None:
        advice = "" if self.plan.limited else " That is the default; set max_evals to change it."
        self.stop(Status.BUDGET, f"Used all {self.budget} evaluations.{advice}")

    def _next_batch(self) -> None:
        if self.memo is not None and self._memo_ends_run(self.memo):
            return
        try:
            next(self.search)
        except StopIteration as end:
            self.stop(Status.FINISHED, end.value or f"{self.plan.method.name} ended its schedule.")
            return
        if self.ends_when_settled and self.dish.settled is not None and not self.plan.noisy:
            self.stop(Status.FINISHED, self.dish.settled)
            return
        if not self.started:
            self._check_start()
        self.size = self.dish.count
        if self.memo is not None:
            self.fresh = self.memo.sift(self._rows(self.dish.points[: self.dish.count]))
            self.size = len(self.fresh)
            self.x0_waits = self.x0_waits and 0 in self.fresh
        self.size = max(min(self.size, self.max_evals - self.tally.nfev), 0)
        if self.size == 0 and self.tally.nfev >= self.max_evals:
            self.stop_at_budget()

    def _check_start(self) -> None:
        self.started = True
        if self.x0_waits and not np.array_equal(self.dish.points[0], self.dish.start):
            raise RuntimeError(f"{self.plan.method.name} must evaluate dish.start first, since x0 was given.")

    def _memo_ends_run(self, memo: Memo) -> bool:
        memo.complete(self.dish)
        if len(memo) >= self.distinct_points:
            self.stop(Status.FINISHED, f"All {len(memo)} possible points were evaluated.")
        elif memo.repeats >= _MOST_REPEATS:
            self.stop(Status.FINISHED, f"{self.plan.method.name} proposes only points that it has evaluated.")
        elif self.watched:
            self.check_clock()
        return self.stopped is not None

    def _rows(self, points: Array) -> Array:
        rows = self.scaling.to_rows(points)
        if self.x0_waits:
            rows[0] = self.x0
        return rows

    def waiting_rows(self) -> Array:
        """The points of this batch that have not been recorded, a row each."""
        return self._rows(self.dish.points[self._waiting()])

    def waiting_labels(self) -> Indices:
        """The bacterium, move and origin of each waiting point."""
        return self.dish.labels[self._waiting()].copy()

    def _waiting(self) -> slice | list[int]:
        places = slice(self.cursor, self.size)
        return places if self.fresh is None else self.fresh[places]

    def inherit(self, row: Array, evaluation: Evaluation) -> None:
        """Before the run starts, count an evaluation that was made elsewhere, so as not to make it again."""
        row = self.plan.space.nearest(row)
        self.tally.add(floats(row), evaluation)
        cost, value = self._cost_and_value(evaluation)
        if not self.plan.noisy:
            self.memo = self.memo or Memo()
            self.memo.remember(row, cost, value, self.tally.nfev, evaluation)
        self._check_target()

    def record(self, evaluation: Evaluation) -> None:
        """Take the evaluation of the first waiting point."""
        self._load(self.cursor)
        self.accept(evaluation)

    def record_values(self, values: "memoryview[float]") -> None:
        """Take plain values for the first waiting points."""
        for k in range(len(values)):
            self._load(self.cursor)
            self.accept_value(values[k])

    def load_next(self) -> bool:
        """Write the first waiting point into `scaling.row`, if there is one and the run goes on."""
        if self.cursor == self.size or self.stopped is not None:
            return False
        self._load(self.cursor)
        return True

    def _load(self, position: int) -> None:
        self.index = position if self.fresh is None else self.fresh[position]
        self.scaling.decode(self.dish.point_view, self.index)
        if self.x0_waits:
            # Mapping x0 there and back could change its last digit.
            self.scaling.row[:] = self.x0

    def accept_value(self, returned: float) -> None:
        """Take a plain value for the loaded point."""
        if self.constrained or not isfinite(returned):
            self.accept(Evaluation(returned))
            return
        value = self.sign * returned
        kept = self.tally.count(self.scaling.row_view, value, 0.0, None)
        self._settle(max(min(value, _FEASIBLE_LIMIT), -_FEASIBLE_LIMIT), value, kept)

    def accept(self, evaluation: Evaluation) -> None:
        """Take the evaluation of the loaded point."""
        kept = self.tally.add(self.scaling.row_view, evaluation)
        self.dish.evaluations[self.index] = evaluation
        cost, value = self._cost_and_value(evaluation)
        self._settle(cost, value, kept)
        if self.tally.failures == self.tally.nfev == self.plan.patience:
            self.stop(Status.FINISHED, "The first evaluations all failed.")

    def _cost_and_value(self, evaluation: Evaluation) -> tuple[float, float]:
        if evaluation.fault is not None:
            return FAILED, math.nan
        if evaluation.inequalities or evaluation.equalities:
            self.constrained = self.dish.constrained = True
        value, violation = self.sign * evaluation.value, evaluation.violation
        if violation > 0:
            return INFEASIBLE * max(min(violation, 1e40), 1e-40), value
        return max(min(value, _FEASIBLE_LIMIT), -_FEASIBLE_LIMIT), value

    def _settle(self, cost: float, value: float, kept: bool) -> None:
        dish, at = self.dish, self.index
        dish.cost_view[at], dish.value_view[at], dish.number_view[at] = cost, value, self.tally.nfev
        self.cursor += 1
        self.x0_waits = False
        if kept:
            self.tally.history.label(dish.label_view[at, 0], dish.label_view[at, 1], dish.label_view[at, 2])
            self._check_target()
        if self.watched:
            self.check_clock()

    def _check_target(self) -> None:
        if self.tally.value <= self.target and self.tally.violation == 0:
            self.stop(Status.TARGET, f"Reached the target {self.plan.target:g}.")

    def check_clock(self) -> None:
        """Enforce the time limit and show progress. Call it also while waiting for an evaluation."""
        now = perf_counter()
        if now >= self.deadline:
            self.stop(Status.TIME, f"Reached the time limit of {self.plan.max_time:g} s.")
        if now >= self.next_tick and self.on_tick is not None:
            self.next_tick = now + _SECONDS_PER_TICK
            self.on_tick(self)


def _only_point(dish: Dish) -> Search:
    yield from dish.taste(dish.start[np.newaxis])
    return "Every variable is fixed, so there was one point to evaluate."
