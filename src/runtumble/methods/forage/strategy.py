"""`forage` as the engine sees it: requests go out as proposals, and results find their way back."""

from __future__ import annotations

from bisect import bisect
from typing import TypeAlias

import cython
import numpy as np
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import Move
from runtumble.engine.observations import Observations
from runtumble.engine.strategy import Context, Proposal
from runtumble.engine.threads import ThreadCap
from runtumble.methods.forage.method import Forage
from runtumble.methods.forage.pareto.portfolio import TradeOffPortfolio
from runtumble.methods.forage.portfolio.portfolio import Portfolio
from runtumble.methods.forage.portfolio.start import Start
from runtumble.methods.forage.views import ObjectiveView

if not cython.compiled:
    from runtumble.methods.forage.requests import Pipeline, Request

# A request, its points in the domain, and the first of them that has not been proposed.
_Unsent: TypeAlias = "tuple[Request, Array, int]"

# On more threads BLAS rounds differently, and a seed would not repeat a run. Only loaded libraries are
# found, which is why SciPy's is imported above.
_ONE_THREAD = ThreadCap(ThreadpoolController().select(user_api="blas").lib_controllers, 1)


class ForageStrategy:
    """A batch is a whole multiple of the width. An asynchronous proposal is one point."""

    def __init__(self, context: Context, options: Forage) -> None:
        self._options, self._asynchronous = options, context.asynchronous
        self._width = 1 if context.asynchronous else options.width or context.workers
        self._view = ObjectiveView(context)
        self._start = Start(self._view, options)
        self._portfolio: Portfolio | None = None
        # The parts of requests whose results are not all in: the request, what turns a point's number into
        # its row there, and the number after its last. Then each part's first number, and the results that it
        # lacks.
        self._parts: list[tuple[Request, int, int]] = []
        self._firsts: list[int] = []
        self._missing: list[int] = []
        self._urgent_backlog: list[_Unsent] = []
        self._other_backlog: list[_Unsent] = []
        self._proposed = self._told = 0
        self._labels = {move: np.zeros((0, 3), dtype=np.intp) for move in Move}
        self.finished: str | None = None

    @property
    def settled(self) -> str | None:
        return self._view.settled

    @property
    def recommendation(self) -> Array | None:
        return self._view.recommendation

    def ask(self) -> Proposal | None:
        width, workers, first = self._width, self._view.workers, self._proposed
        workers.count = first - self._told + 1 if self._asynchronous else width
        points, labels = [], []
        with _ONE_THREAD:
            while (free := width - (self._proposed - first)) > 0:
                workers.free = free
                if (backlog := self._next_backlog()) is None:
                    break
                request, rows, start = backlog.pop()
                left = len(rows) - start
                count = 1 if self._asynchronous else min(left, free + max(left - free, 0) // width * width)
                if count < left:
                    backlog.append((request, rows, start + count))
                self._parts.append((request, start - self._proposed, self._proposed + count))
                self._firsts.append(self._proposed)
                self._missing.append(count)
                self._proposed += count
                points.append(rows[start : start + count])
                labels.append(self._label(request)[start : start + count])
        if len(points) == 1:
            return Proposal(first, points[0], labels[0])
        return Proposal(first, np.vstack(points), np.vstack(labels)) if points else None

    def tell(self, first: int, seen: Observations) -> None:
        count, done = len(seen.cost), 0
        self._told += count
        while done < count:
            at = bisect(self._firsts, first + done) - 1
            request, shift, end = self._parts[at]
            rows = min(end - first - done, count - done)
            request.receive(first + done + shift, seen if rows == count else seen[done : done + rows])
            done += rows
            self._missing[at] -= rows
            if not self._missing[at]:
                del self._parts[at], self._firsts[at], self._missing[at]

    def add(self, seen: Observations) -> None:
        record = self._view.best.cost
        seen = self._view.add(seen)
        if self._portfolio is not None:
            self._portfolio.add(seen, self._view.best.cost < record)

    def _next_backlog(self) -> list[_Unsent] | None:
        """The list that holds the request to go on with. Urgent searches queue behind no others."""
        urgent, other = self._urgent_backlog, self._other_backlog
        if urgent:
            return urgent
        if other:
            request = self._portfolio.scheduler.poll_urgent() if self._portfolio else None
        else:
            request = self._next_request()
        if request is None:
            return other or None
        is_urgent = bool(other) or self._portfolio is None or self._portfolio.scheduler.was_urgent
        backlog = urgent if is_urgent else other
        backlog.append((request, request.pipeline.view.to_root(request.points), 0))
        return backlog

    def _next_request(self) -> Request | None:
        view, portfolio = self._view, self._portfolio
        if not self._start.done and (request := self._start.poll()) is not None:
            return request
        if portfolio is None or portfolio.is_equality is not view.is_equality:
            # Earlier evaluations may have lacked constraints that the first new one has shown.
            kind = TradeOffPortfolio if view.context.pareto else Portfolio
            portfolio = self._portfolio = kind(view, self._options, self._start.pipeline)
        if (request := portfolio.poll()) is not None:
            return request
        if portfolio.done:
            self.finished = "The search has converged."
            return None
        # Only with parts switched off can every search be waiting.
        return Pipeline(view).submit(view.sample(view.workers.free), Move.DISPERSAL)

    def _label(self, request: Request) -> Indices:
        count, labels = len(request.points), self._labels[request.move]
        if len(labels) < count:
            labels = self._labels[request.move] = np.zeros((count, 3), dtype=np.intp)
            labels[:, 0], labels[:, 1] = np.arange(count), request.move
        return labels[:count]
