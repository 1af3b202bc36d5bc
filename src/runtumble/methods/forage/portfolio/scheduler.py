"""Fair-share (stride) scheduling of the searches.

Each search has a clock, which advances by ``points / share`` with each request. A free worker goes to the
search with the earliest clock that can use it. Urgent searches come before all others, in a fixed order.
"""

import math
from dataclasses import dataclass
from operator import attrgetter
from typing import Protocol

from runtumble.methods.forage.requests import Request, Steps
from runtumble.methods.forage.views import View

# Tuned. The search that holds the best point has this much more share, and half of that once it has spent
# `_PATIENCE` evaluations per variable without lowering it.
_LEAD, _PATIENCE = 10.0, 10.0


class Search(Protocol):
    @property
    def best_cost(self) -> float:
        """The lowest cost of its present attempt."""

    @property
    def share(self) -> float:
        """Its claim on the evaluations when it is not in the lead. CMA-ES's is 1."""

    @property
    def urgent(self) -> bool:
        """Whether it deserves every worker that it can use. Once false, this is not asked again."""

    def run(self) -> Steps: ...


@dataclass(slots=True)
class _Task:
    search: Search
    steps: Steps
    clock: float
    record: float = math.inf
    idle: int = 0


_BY_CLOCK = attrgetter("clock")


class Scheduler:
    def __init__(self, view: View) -> None:
        self.view, self.now, self.was_urgent = view, 0.0, False
        self.urgent: list[_Task] = []
        self.others: list[_Task] = []

    def join(self, search: Search, *, first: bool = False) -> None:
        task = _Task(search, search.run(), self.now)
        self.urgent.insert(0 if first else len(self.urgent), task)

    def poll_urgent(self) -> Request | None:
        for task in tuple(self.urgent):
            if not task.search.urgent:
                self.urgent.remove(task)
                self.others.append(task)
                task.clock = self.now
            elif (request := _resume(task, self.urgent)) is not None:
                return request
        return None

    def poll(self) -> Request | None:
        """The next request, or None if no search can use a worker now. It sets `was_urgent`."""
        request = self.poll_urgent() if self.urgent else None
        self.was_urgent = request is not None
        if request is not None:
            return request
        self.others.sort(key=_BY_CLOCK)
        passed: list[_Task] = []
        for task in tuple(self.others):
            if (request := _resume(task, self.others)) is None:
                passed.append(task)
                continue
            # A search that waits saves up no claim.
            for each in passed:
                each.clock = task.clock
            self.now = task.clock
            self._charge(task, len(request.points))
            return request
        return None

    def _charge(self, task: _Task, points: int) -> None:
        view, share, cost = self.view, task.search.share, task.search.best_cost
        task.idle += points
        # Under constraints, which search set the last record says little.
        if cost <= view.best.cost and not view.constrained:
            if cost < task.record:
                task.record, task.idle = cost, 0
            share += _LEAD / (1 + (task.idle / (_PATIENCE * view.dim)) ** 2)
        task.clock += points / share


def _resume(task: _Task, tasks: list[_Task]) -> Request | None:
    try:
        return next(task.steps)
    except StopIteration:
        tasks.remove(task)
        return None
