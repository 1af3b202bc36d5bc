"""The loop: the one gateway between a strategy and its evaluations."""

from __future__ import annotations

import itertools
import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import cython
import numpy as np

from runtumble.engine.base_loop import Watcher
from runtumble.engine.buffers import Array, floats
from runtumble.engine.fitting.referee import FitReferee
from runtumble.engine.method import strategy_of
from runtumble.engine.noise import Referee
from runtumble.engine.observations import Observations, stacked
from runtumble.engine.outcome import Evaluation
from runtumble.engine.outputs import OutputTable
from runtumble.engine.pending import Pending, Prior
from runtumble.engine.plan import Plan
from runtumble.engine.result import Estimate, Result, Status, build_result
from runtumble.engine.screen import Screen
from runtumble.engine.strategy import Strategy

if not cython.compiled:
    from runtumble.engine.base_loop import BaseLoop, cost_of
    from runtumble.engine.block import Block
    from runtumble.engine.tally import Tally

# While points are out, a strategy that repeats itself this often is not asked again until one comes back.
_MOST_FRUITLESS_ASKS = 100


class Loop(BaseLoop):
    """Asks a strategy for points, hands them out in the user's units, and tells it what was seen.

    It can be driven in order, as `BaseLoop` shows, or by `take` and `tell` in any order. A batched run then
    holds each evaluation until those asked before it have come, so that timing changes nothing. An
    asynchronous run passes each on at once, as a batch of its own.

    A batched run that reaches its target ends at that evaluation, whichever others have finished. With
    `counts_all`, those others count too.

    Attributes
    ----------
    waiting : dict
        The points that lack an evaluation, by the numbers that `numbers` gave them.
    unsent : OrderedDict
        The numbers of those that have not been handed out.
    """

    def __init__(
        self,
        plan: Plan,
        after_batch: Watcher | None = None,
        on_tick: Watcher | None = None,
        counts_all: bool = False,
    ) -> None:
        context = plan.context()
        self.domain = context.domain
        BaseLoop.__init__(self, plan, self.domain.scaling, after_batch, on_tick)
        self.counts_all, self.asynchronous = counts_all, plan.asynchronous
        self.screen, self.outputs = Screen(plan, self.domain), OutputTable(plan)
        self.block: Block | None = None
        self.waiting: dict[int, Pending] = {}
        self.unsent: OrderedDict[int, None] = OrderedDict()
        self.held: dict[int, tuple[Pending, Evaluation]] = {}
        self.numbers: Iterator[int] = itertools.count(1)
        self.positions = [0, 0]
        self.last_number = self.asked = self.index = self.fruitless_asks = 0
        strategy = strategy_of(plan.method, context)
        referee = Referee if plan.loss is None else FitReferee
        self.referee = referee(strategy, context, self) if plan.measures else None
        self.strategy: Strategy = self.referee or strategy
        if (region := self.domain.region) is not None and region.is_empty:
            self.estimate = Estimate(region.centre, region.nearest_miss(), math.nan, 0)
            self.stop(Status.INFEASIBLE, region.explain_emptiness())

    @property
    def proposed(self) -> int:
        """How many points the method has proposed, whether or not they needed evaluating."""
        return self.asked if self.referee is None else self.referee.searched

    @property
    def committed(self) -> int:
        return self.tally.nfev + len(self.held) + len(self.waiting)

    # Between the loop and the strategy.

    def _ask(self) -> Block | None:
        proposal = self.strategy.ask()
        if proposal is None:
            return None
        block = Block(proposal, self.scaling)
        self.asked += block.size
        if self.screen.is_needed:
            answered = self.screen.sift(block)
            for index in answered if self.asynchronous else ():
                self._report(block, index, index + 1)
            if self.watched:
                self.check_clock()
        return block

    def _report(self, block: Block, begin: int, end: int) -> None:
        if end - begin == block.size:
            seen = Observations(block.points, block.cost, None, 0, block.numbers, block.evaluations)
        else:
            part = slice(begin, end)
            numbers, evaluations = block.numbers[part], block.evaluations[part]
            seen = Observations(block.points[part], block.cost[part], None, 0, numbers, evaluations)
        if block.detailed:
            self._describe(seen)
        self.strategy.tell(block.first + begin, seen)

    def _describe(self, seen: Observations) -> None:
        seen.outputs = self.outputs.of(seen.cost, seen.evaluations)
        seen.equalities = 0 if seen.outputs is None else self.outputs.equalities
        if self.plan.loss is not None:
            rows = [each.residuals if each else None for each in seen.evaluations]
            seen.residuals = stacked(rows, [1] * len(rows))
        elif (front := self.tally.front) is not None and front.count:
            unknown = (math.nan,) * front.count
            values = [
                each.objectives if each and each.fault is None else unknown for each in seen.evaluations
            ]
            seen.objectives = np.multiply(values, front.directions.signs(front.count))

    def _settled(self) -> str | None:
        return self.strategy.settled if self.ends_when_settled else None

    def _stop_for_lack_of_points(self) -> None:
        if self.strategy.finished is None and self.stopped is None:
            raise RuntimeError(f"{self.plan.method.name} proposes nothing, though none of its points is out.")
        self.stop(Status.FINISHED, self.strategy.finished or "")

    # Batches, in the order asked.

    def _next_batch(self) -> None:
        if self.screen.is_needed and (exhaustion := self.screen.exhaustion()) is not None:
            self.stop(Status.FINISHED, exhaustion)
        elif self.tally.nfev >= self.max_evals:
            self.stop_at_budget()
        elif (block := self._ask()) is None:
            self._stop_for_lack_of_points()
        elif (settled := self._settled()) is not None:
            self.stop(Status.FINISHED, settled)
        else:
            self.block, self.size = block, min(len(block.fresh), self.max_evals - self.tally.nfev)

    def _load(self) -> None:
        block = self.block
        assert block is not None
        self.index = block.fresh[self.cursor]
        for k in range(len(self.scaling.row_view)):
            self.scaling.row_view[k] = block.row_view[self.index, k]

    def _store(self, cost: float, evaluation: Evaluation | None, in_history: bool) -> None:
        block = self.block
        assert block is not None
        block.fill(self.index, cost, self.tally.nfev, evaluation)
        if in_history:
            bacterium, move, origin = block.labels[self.index].tolist()
            self.tally.history.label(bacterium, move, origin)

    def waiting_rows(self) -> Array:
        assert self.block is not None
        return np.asarray(self.block.rows[self.block.fresh[self.cursor : self.size]])

    def end_batch(self) -> None:
        block, self.block = self.block, None
        if block is not None and self.cursor == len(block.fresh) and self.stopped is None:
            if (memo := self.screen.memo) is not None:
                for index in block.fresh:
                    memo.learn(block, index)
            self._report(block, 0, block.size)
        BaseLoop.end_batch(self)

    # Evaluations that come back in any order.

    def take(self) -> int | None:
        """Hand out a point, by its number in `waiting`. None if one must come back first, or at the end."""
        return self.unsent.popitem(last=False)[0] if self.prepare() else None

    def prepare(self) -> bool:
        """Ask until a point can be handed out, and say whether one can. If none ever will, stop the run."""
        if not self.asynchronous and (self.cursor == self.size or not self.waiting):
            self.propose()
        out = len(self.waiting) - len(self.unsent)
        if self.tally.nfev + len(self.held) + out >= self.max_evals:
            if not out:
                self.stop_at_budget()
            return False
        if self.patience and len(self.held) + out >= self.allowance():
            if not out:
                self.stop_for_lack_of_gains()
            return False
        if self.asynchronous and not self._refill(out):
            return False
        return self.stopped is None and len(self.unsent) > 0

    def _refill(self, out: int) -> bool:
        """An asynchronous run ends only when nothing is out, since what comes back may change things."""
        while self.stopped is None:
            ending = self._settled() or (None if self.unsent else self.screen.exhaustion())
            if ending is not None and not out:
                self.stop(Status.FINISHED, ending)
            if ending is not None or self.unsent:
                return ending is None
            if out and self.fruitless_asks >= _MOST_FRUITLESS_ASKS:
                break
            if not self.propose():
                if not out:
                    self._stop_for_lack_of_points()
                break
            self.fruitless_asks = 0 if self.unsent else self.fruitless_asks + 1
        return False

    def propose(self) -> bool:
        """Ask the strategy, whatever waits to be handed out. False if it cannot propose now."""
        if self.asynchronous:
            block = self._ask()
        else:
            must_wait = self.cursor < self.size and len(self.waiting) > 0
            block = self.block if not must_wait and self.advance() else None
        if block is None:
            return False
        measures = self.referee is not None and self.referee.is_measuring
        for index in block.fresh if self.asynchronous else block.fresh[: self.size]:
            self.positions[measures] += 1
            pending = Pending(block.rows[index], block, index, measures, self.positions[measures])
            self.expect(next(self.numbers), pending)
        return True

    def expect(self, number: int, pending: Pending) -> None:
        self.waiting[number], self.unsent[number] = pending, None
        self.last_number = max(self.last_number, number)

    def take_back(self, numbers: Sequence[int]) -> None:
        """Undo `take`."""
        for number in reversed(numbers):
            self.unsent[number] = None
            self.unsent.move_to_end(number, last=False)

    def move(self, number: int, row: Array) -> None:
        """Say that a waiting point was evaluated at this row instead. The strategy will be told so."""
        pending = self.waiting[number]
        if np.array_equal(pending.row, row):
            return
        if (block := pending.block) is not None:
            if self.screen.memo is not None:
                self.screen.memo.move(pending.row, row)
            block.points = block.points.copy()
            block.points[pending.at] = np.clip(self.scaling.encode(row), self.domain.lower, self.domain.upper)
            block.rows[pending.at] = row
        self.waiting[number] = pending._replace(row=row)

    def tell(self, number: int, evaluation: Evaluation) -> None:
        """Take the evaluation of a waiting point, whether or not it was handed out."""
        pending, evaluation = self.waiting.pop(number), evaluation.within(self.tolerance)
        self.unsent.pop(number, None)
        if pending.block is None:
            self.add([pending.row], [evaluation])
        elif self.asynchronous:
            self._pass_on(pending, pending.block, evaluation)
        else:
            self.held[pending.at] = pending, evaluation
            fresh = pending.block.fresh
            while self.stopped is None and self.cursor < self.size and fresh[self.cursor] in self.held:
                self.record(self.held.pop(fresh[self.cursor])[1])

    def _pass_on(self, pending: Pending, block: Block, evaluation: Evaluation) -> None:
        self.count(pending.row, evaluation, pending.labels)
        if evaluation.missed_by is not None:
            # It was moved just outside the box, so it cannot be the result. It still describes the edge.
            evaluation = replace(evaluation, missed_by=None)
        block.fill(pending.at, cost_of(evaluation, self.sign), self.tally.nfev, evaluation)
        followers = [] if self.screen.memo is None else self.screen.memo.learn(block, pending.at)
        self.fruitless_asks = 0
        if self.stopped is None:
            for each, index in [(block, pending.at), *followers]:
                self._report(each, index, index + 1)
        self._count_batch()

    def add(self, rows: Sequence[Array], evaluations: Sequence[Evaluation]) -> None:
        """Count evaluations of points in the domain that the strategy did not propose, and teach it them."""
        evaluations = [each.within(self.tolerance) for each in evaluations]
        for row, evaluation in zip(rows, evaluations, strict=True):
            self.count(row, evaluation, (0, 0, 0))
            self.screen.remember(row, cost_of(evaluation, self.sign), self.tally.nfev, evaluation)
        self._teach(rows, evaluations)
        if self.tally.nfev >= self.max_evals:
            self.stop_at_budget()

    def add_priors(self, priors: Sequence[Prior]) -> None:
        """Teach the strategy evaluations that do not count. One in the domain may be the result."""
        if self.cursor == self.size:
            self.end_batch()
        priors = [each._replace(evaluation=each.evaluation.within(self.tolerance)) for each in priors]
        for row, evaluation, inside in priors:
            self.tally.check_counts(evaluation)
            if inside and evaluation.missed_by is None:
                self.tally.offer(row, evaluation)
                self.screen.remember(row, cost_of(evaluation, self.sign), 0, evaluation)
        self.check_target()
        self._teach([each.row for each in priors], [each.evaluation for each in priors])

    def observed(self, rows: Sequence[Array], evaluations: Sequence[Evaluation]) -> Observations:
        costs = np.array([cost_of(each, self.sign) for each in evaluations])
        seen = Observations(self.scaling.encode(np.array(rows)), costs, evaluations=evaluations)
        self._describe(seen)
        return seen

    def _teach(self, rows: Sequence[Array], evaluations: Sequence[Evaluation]) -> None:
        seen = self.observed(rows, evaluations)
        self.fruitless_asks = 0
        if self.stopped is None:
            self.strategy.add(seen)

    def result(self) -> Result:
        if self.held and self.stopped is None:
            tally = self.tally.copy(self.plan)
            self._count_held(tally)
            return build_result(self.plan, tally, self.nit, None)
        if self.stopped is not None and (self.counts_all or self.stopped.status is not Status.TARGET):
            self.salvage()
        if self.stopped is not None and self.estimate is None and isinstance(self.referee, FitReferee):
            self.estimate = self.referee.unmeasured()
        return BaseLoop.result(self)

    def salvage(self) -> None:
        """Once the run has stopped, count the evaluations that still wait for their turn."""
        self._count_held(self.tally)
        self.held.clear()

    def _count_held(self, tally: Tally) -> None:
        for index in sorted(self.held):
            pending, evaluation = self.held[index]
            if tally.add(floats(pending.row), evaluation):
                bacterium, move, origin = pending.labels
                tally.history.label(bacterium, move, origin)
