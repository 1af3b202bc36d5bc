"""The one loop of every search that starts others again and again."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, Protocol, TypeVar

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.methods.forage.fitting.gauss_newton import GaussNewtonSearch
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.local.sqp import SQPSearch
from runtumble.methods.forage.requests import Request, Returns, Steps, evaluate
from runtumble.methods.forage.views import Sample, View, lowest

# Tuned. A local search that comes this near to the best point, from above, has found nothing new.
_SAME_PLACE = 0.1
# Tuned. Where the running mean of successes starts, and the weight of the latest.
_FIRST_SUCCESS_RATE, _SMOOTHING = 0.3, 0.25


class Attempt(Protocol):
    done: bool

    @property
    def cost(self) -> float: ...

    def step(self) -> Steps: ...


A = TypeVar("A", bound=Attempt)


class Restarts(ABC, Generic[A]):
    """Runs attempts to their end. When all of them wait for results, a free worker starts another.

    `success_rate` is a running mean of how often an attempt has lowered the best cost.
    """

    urgent = False

    def __init__(self, view: View) -> None:
        self.view, self.success_rate = view, _FIRST_SUCCESS_RATE
        self.attempts: list[A] = []
        self.is_over = False

    @property
    def best_cost(self) -> float:
        return min([each.cost for each in self.attempts], default=math.inf)

    def run(self) -> Steps:
        running: list[Steps] = []
        while running or not self.is_over:
            request = _first_request(running)
            if request is None and not self.is_over and self._may_start(len(running)):
                started = [self._attempt()]
                request = _first_request(started)
                running += started
            yield request

    def _attempt(self) -> Steps:
        record = self.view.best.cost
        attempt = yield from self._start()
        self.attempts.append(attempt)
        while not attempt.done:
            yield from attempt.step()
            yield from self._review(attempt)
        self.attempts.remove(attempt)
        self._finish(attempt, record)

    def _may_start(self, running: int) -> bool:
        return True

    @abstractmethod
    def _start(self) -> Returns[A]: ...

    def _review(self, attempt: A) -> Iterable[Request | None]:
        """Called after each step. It may end the attempt, or evaluate points of its own."""
        return ()

    def _finish(self, attempt: A, record: float) -> None:
        """Learn from an attempt that began when the best cost was `record`."""

    def _credit(self, succeeded: bool) -> None:
        self.success_rate += _SMOOTHING * (succeeded - self.success_rate)


def _first_request(running: list[Steps]) -> Request | None:
    for steps in tuple(running):
        try:
            if (request := next(steps)) is not None:
                return request
        except StopIteration:
            running.remove(steps)
    return None


class LocalRestarts(Restarts[LocalSearch]):
    """Attempts by BFGS, under constraints by SQP, and in a fit by Gauss-Newton."""

    def _search_from(self, start: Sample, first_step: float) -> LocalSearch:
        if self.view.loss is not None:
            return GaussNewtonSearch(self.view, start)
        return (SQPSearch if self.view.constrained else QuasiNewtonSearch)(self.view, start, first_step)

    def _search_from_best_of(self, points: Array, first_step: float) -> Returns[LocalSearch]:
        return self._search_from(lowest((yield from evaluate(self.view, points, Move.DISPERSAL))), first_step)

    def _review(self, attempt: LocalSearch) -> Iterable[Request | None]:
        best = self.view.best
        is_above = attempt.cost > best.cost and not self.view.constrained
        if is_above and np.abs(attempt.sample.x - best.x).max() < _SAME_PLACE:
            # It would have ended as low as the best, but must not count as holding it.
            attempt.here = attempt.here._replace(cost=math.nextafter(best.cost, math.inf))
            attempt.done = True
        return ()
