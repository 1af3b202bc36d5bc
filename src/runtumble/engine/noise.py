"""Ending a noisy run on a measured mean instead of its luckiest draw."""

from __future__ import annotations

import math

import numpy as np

from runtumble.engine.base_loop import BaseLoop, lack_of_gains
from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import Move
from runtumble.engine.finalists import SAMPLES_FOR_TARGET, Finalists, Measuring
from runtumble.engine.observations import Observations
from runtumble.engine.result import Status
from runtumble.engine.strategy import Context, Proposal, Strategy

_SHARE_TO_MEASURE = 0.15
_FEWEST_TO_MEASURE, _MOST_TO_MEASURE, _USUAL_TO_MEASURE = 6, 1000, 100


class Referee:
    """A strategy that lets another search, then spends the last of the budget on measuring a finalist.

    Unlike other strategies it knows the budget and the clock, and stops the loop itself. It decides to
    check a target only when it is told something, so a replay need not repeat when it was asked.

    Attributes
    ----------
    searched : int
        How many points the inner strategy has proposed.
    searching : bool
        Whether that may propose more.
    is_measuring : bool
        Whether the latest proposal was the referee's own.
    next_check : float
        The `nfev` before which the target is not checked.
    """

    finished: str | None = None
    settled: str | None = None
    recommendation: Array | None = None

    def __init__(self, inner: Strategy, context: Context, loop: BaseLoop) -> None:
        self._inner, self._loop, self._asynchronous = inner, loop, context.asynchronous
        self._finalists = Finalists(context, loop.plan)
        self._reserve = _reserve(loop.budget)
        self._search_time = (loop.plan.max_time or math.inf) * (1 - _SHARE_TO_MEASURE)
        self.searched, self.searching, self.is_measuring, self.next_check = 0, True, False, 0.0
        self._proposed, self._cut_short, self._is_deciding = 0, False, False
        self._reason: str | None = None
        self._out_of_time = False
        # The inner strategy's number for each of its points that is out.
        self._out: dict[int, int] = {}
        self._task: Measuring | None = None
        self._request: Array | None = None
        self._draws: dict[int, Observations] = {}
        self._draws_wanted = 0

    @property
    def room(self) -> float:
        """How many more points the search may have."""
        return self._search_limit - self._loop.committed

    @property
    def _search_limit(self) -> float:
        return (self._loop.budget or math.inf) - self._reserve

    def ask(self) -> Proposal | None:
        if self._request is None and self.searching and (proposal := self._search()) is not None:
            self.is_measuring = False
            return proposal
        if not (self.searching or self._out or self._task or self._is_deciding):
            self._decide()
        if self._request is None:
            return None
        points, self._request, self.is_measuring = self._request, None, True
        labels = np.tile(np.array([0, Move.PROBE, 0], dtype=np.intp), (len(points), 1))
        return self._number(points, labels)

    def _number(self, points: Array, labels: Indices) -> Proposal:
        first, self._proposed = self._proposed, self._proposed + len(points)
        return Proposal(first, points, labels)

    def _search(self) -> Proposal | None:
        loop = self._loop
        room, elapsed, nfev = self.room, loop.elapsed, loop.tally.nfev
        if room <= 0 or elapsed >= self._search_time:
            self.searching, self._out_of_time = False, room > 0
            return None
        if (patience := loop.plan.patience) and nfev - loop.tally.gained_at >= patience:
            self.searching, self._reason = False, lack_of_gains(patience)
            return None
        proposal = self._inner.ask()
        self.searched += 0 if proposal is None else len(proposal.points)
        self._reason = self._inner.finished if proposal is None else None
        self._reason = self._reason or (self._inner.settled if loop.ends_when_settled else None)
        if proposal is None or self._reason is not None:
            self.searching = self._reason is None
            return None
        time_for = nfev * (self._search_time / max(elapsed, 1e-9) - 1) if nfev else math.inf
        count = int(min(len(proposal.points), room, max(time_for, 1)))
        if count < len(proposal.points):
            self.searching, self._cut_short, self._out_of_time = False, True, count < room
        self._out.update((self._proposed + k, proposal.first + k) for k in range(count))
        return self._number(proposal.points[:count], proposal.labels[:count])

    def tell(self, first: int, seen: Observations) -> None:
        if first not in self._out:
            self._draws[first] = seen
            self._draws_wanted -= len(seen)
            if not self._draws_wanted:
                self._resume(_in_order(self._draws))
            return
        numbers = [self._out.pop(first + k) for k in range(len(seen))]
        # A batched strategy is told of whole batches only.
        if self._asynchronous or not self._cut_short:
            self._inner.tell(numbers[0], seen)
        self._finalists.watch(seen)
        loop = self._loop
        has_room = self.room >= SAMPLES_FOR_TARGET
        if (
            self._finalists.near_target
            and self._task is None
            and self.next_check <= loop.tally.nfev
            and has_room
        ):
            self.next_check = 1.2 * loop.tally.nfev + 4 * SAMPLES_FOR_TARGET
            self._task = self._finalists.confirm_target(self._inner.recommendation)
            self._resume(None)

    def add(self, seen: Observations) -> None:
        self._inner.add(seen)
        self._finalists.watch_added(seen)

    def _decide(self) -> None:
        loop, evaluations = self._loop, self._reserve
        if self._out_of_time:
            # Stay clear of the time limit, which would cut the measurement short.
            evaluations = min(evaluations, max(2, int(0.5 * _SHARE_TO_MEASURE * loop.tally.nfev)))
        if loop.budget is not None:
            left = max(loop.budget - loop.committed, 0)
            evaluations = min(evaluations, left) if self._out_of_time or self._reason else left
        self._is_deciding = True
        self._task = self._finalists.decide(self._inner.recommendation, evaluations)
        self._resume(None)

    def _resume(self, draws: Observations | None) -> None:
        assert self._task is not None
        loop, self._draws = self._loop, {}
        try:
            self._request = next(self._task) if draws is None else self._task.send(draws)
        except StopIteration as end:
            self._task, loop.estimate = None, end.value
        else:
            self._draws_wanted = len(self._request)
            return
        if not self._is_deciding:
            if loop.estimate is not None:
                loop.stop_at_target()
        else:
            self._stop()

    def _stop(self) -> None:
        loop = self._loop
        if self._reason is not None:
            loop.stop(Status.FINISHED, self._reason)
        elif self._out_of_time:
            loop.stop_at_time_limit()
        else:
            loop.stop_at_budget()


def _reserve(budget: int | None) -> int:
    if budget is None:
        return _USUAL_TO_MEASURE
    return min(max(int(_SHARE_TO_MEASURE * budget), _FEWEST_TO_MEASURE), _MOST_TO_MEASURE, budget - 1)


def _in_order(draws: dict[int, Observations]) -> Observations:
    blocks = [draws[first] for first in sorted(draws)]
    joined = Observations.join(blocks)
    joined.evaluations = [each for block in blocks for each in block.evaluations]
    return joined
