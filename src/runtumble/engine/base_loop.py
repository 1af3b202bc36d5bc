"""What both loops share: the budget, the target, the clock, the tally, and why the run stopped."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TypeAlias

import cython

from runtumble.common.wording import counted
from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, INFEASIBLE
from runtumble.engine.observations import Observations
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.result import Estimate, Result, Status, Stop, build_result

if not cython.compiled:
    from math import fabs

    from runtumble.engine.scaling import Scaling
    from runtumble.engine.tally import Tally

Watcher: TypeAlias = Callable[["BaseLoop"], None]

#: Up to this size, a feasible point's cost says all that there is to know of its value.
LARGEST_PLAIN = 1e150
_LARGEST_PLAIN = LARGEST_PLAIN
_SECONDS_PER_TICK = 0.1


def cost_of(evaluation: Evaluation, sign: float) -> float:
    """Its place in the bands that `dish.py` describes."""
    if evaluation.fault is not None:
        return FAILED
    if evaluation.violation > 0:
        return infeasible_cost(evaluation.violation)
    return max(min(sign * evaluation.value, FEASIBLE_LIMIT), -FEASIBLE_LIMIT)


def infeasible_cost(violation: float) -> float:
    return INFEASIBLE * max(min(violation, 1e40), 1e-40)


def lack_of_gains(patience: int) -> str:
    return f"Stopped after {counted(patience, 'evaluation')} with no gain worth having (patience)."


class BaseLoop:
    """Counts a run's evaluations and decides when it stops. A subclass supplies the points.

    Whoever evaluates in this process, in order, drives it so::

        while loop.advance():
            while loop.load_next():
                loop.accept(evaluate(loop.scaling.row))

    The batch has `size` points to evaluate, of which `cursor` have been. `after_batch` is called after each
    batch and `on_tick` about ten times a second, both with the loop.
    """

    def __init__(
        self, plan: Plan, scaling: Scaling, after_batch: Watcher | None, on_tick: Watcher | None
    ) -> None:
        self.plan, self.scaling, self.after_batch, self.on_tick = plan, scaling, after_batch, on_tick
        self.sign = plan.sign
        self.tally = Tally(plan)
        self.stopped: Stop | None = None
        self.estimate: Estimate | None = None
        self.size = self.cursor = self.nit = 0
        self.constrained = False

        self.budget = plan.max_evals if plan.limited else plan.default_budget(max(scaling.dim, 1))
        self.max_evals = min(self.budget or sys.maxsize, sys.maxsize)
        self.ends_when_settled = not plan.limited and plan.target is None and plan.directions is None
        # One lucky draw must not end a noisy run, so there the referee checks the target.
        self.target = -math.inf if plan.target is None or plan.noisy else plan.sign * plan.target
        # In a noisy run or a fit the referee ends the search, so that the answer is still measured.
        self.patience = 0 if plan.measures else min(plan.patience or 0, sys.maxsize // 2)
        self.tolerance = plan.constraint_tol
        self.began = self.next_tick = perf_counter() - plan.waited
        self.deadline = self.began + (plan.max_time or math.inf)
        self.watched = on_tick is not None or plan.max_time is not None

    def advance(self) -> bool:
        """Go on until points wait to be evaluated. False once the run has stopped."""
        while self.cursor == self.size or self.stopped is not None:
            self.end_batch()
            if self.stopped is not None:
                return False
            self._next_batch()
        return True

    def end_batch(self) -> None:
        if self.size:
            self.size = self.cursor = 0
            self._count_batch()

    def _next_batch(self) -> None:
        """Get more points and set `size`, or stop."""
        raise NotImplementedError

    def _load(self) -> None:
        """Write the point at the cursor into `scaling.row`."""
        raise NotImplementedError

    def _store(self, cost: float, evaluation: Evaluation | None, in_history: bool) -> None:
        """Keep what was seen at the loaded point, and label it in the history if it went there."""
        raise NotImplementedError

    def observed(self, rows: Sequence[Array], evaluations: Sequence[Evaluation]) -> Observations:
        """Evaluations as a strategy is told of them."""
        raise NotImplementedError

    def waiting_rows(self) -> Array:
        """The points of this batch that have not been evaluated, a row each."""
        raise NotImplementedError

    def load_next(self) -> bool:
        """Write the next point into `scaling.row`, if the batch has one and the run goes on."""
        if self.cursor == self.size or self.stopped is not None:
            return False
        if self.patience and not self.allowance():
            self.stop_for_lack_of_gains()
            return False
        self._load()
        return True

    def allowance(self) -> int:
        """How many more evaluations `patience` allows if none gains.

        It is asked only before a point is handed out, so that a journal is first replayed to its end.
        """
        return (
            max(self.tally.gained_at + self.patience - self.tally.nfev, 0) if self.patience else sys.maxsize
        )

    def accept_value(self, returned: float) -> None:
        """Take a plain value for the loaded point."""
        if self.constrained or not fabs(returned) <= _LARGEST_PLAIN:
            self.accept(Evaluation(returned))
            return
        cost = self.sign * returned
        in_history = self.tally.count(self.scaling.row_view, cost, 0.0, None)
        self._store(cost, None, in_history)
        self.cursor += 1
        if in_history:
            self.check_target()
        if self.watched:
            self.check_clock()

    def accept(self, evaluation: Evaluation) -> None:
        """Take the evaluation of the loaded point."""
        if self.tolerance is not None:
            evaluation = evaluation.within(self.tolerance)
        in_history = self.tally.add(self.scaling.row_view, evaluation)
        if evaluation.inequalities or evaluation.equalities:
            self.constrained = True
        self._store(cost_of(evaluation, self.sign), evaluation, in_history)
        self.cursor += 1
        self._check_limits()

    def record(self, evaluation: Evaluation) -> None:
        """Take the evaluation of the first waiting point."""
        self._load()
        self.accept(evaluation)

    def record_values(self, values: memoryview[float]) -> None:
        """Take plain values for the first waiting points."""
        for k in range(len(values)):
            self._load()
            self.accept_value(values[k])

    def count(self, row: Array, evaluation: Evaluation, labels: Sequence[int]) -> None:
        """Count an evaluation that is not the batch's next."""
        if self.tally.add(floats(row), evaluation):
            self.tally.history.label(labels[0], labels[1], labels[2])
        self._check_limits()

    def _count_batch(self) -> None:
        self.nit += 1
        if self.tally.nfev >= self.max_evals:
            self.stop_at_budget()
        if self.after_batch is not None:
            self.after_batch(self)

    def _check_limits(self) -> None:
        self.check_target()
        if self.watched:
            self.check_clock()
        if self.tally.failures == self.tally.nfev and self.tally.nfev == self.plan.gives_up_after:
            self.stop(Status.FINISHED, "The first evaluations all failed.")

    def check_target(self) -> None:
        if self.tally.value <= self.target and self.tally.violation == 0:
            self.stop_at_target()

    def check_clock(self) -> None:
        """Enforce the time limit and show progress. Call it also while waiting for an evaluation."""
        now = perf_counter()
        if now >= self.deadline:
            self.stop_at_time_limit()
        if now >= self.next_tick and self.on_tick is not None:
            self.next_tick = now + _SECONDS_PER_TICK
            self.on_tick(self)

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.began

    @property
    def committed(self) -> int:
        """The evaluations that have been made or are waited for."""
        return self.tally.nfev + self.size - self.cursor

    def stop(self, status: Status, message: str) -> None:
        """End the run. The first reason given stands."""
        self.stopped = self.stopped or Stop(status, message)

    def stop_at_budget(self) -> None:
        advice = "" if self.plan.limited else " That is the default; set max_evals to change it."
        self.stop(Status.BUDGET, f"Used all {self.budget} evaluations.{advice}")

    def stop_for_lack_of_gains(self) -> None:
        self.stop(Status.FINISHED, lack_of_gains(self.patience))

    def stop_at_target(self) -> None:
        self.stop(Status.TARGET, f"Reached the target {self.plan.target:g}.")

    def stop_at_time_limit(self) -> None:
        self.stop(Status.TIME, f"Reached the time limit of {self.plan.max_time:g} s.")

    def result(self) -> Result:
        return build_result(self.plan, self.tally, self.nit, self.stopped, self.estimate)
