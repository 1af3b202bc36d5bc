"""`forage` as the engine sees it: requests go out as proposals, and results find their way back."""

from __future__ import annotations

from bisect import bisect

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
from runtumble.methods.forage.portfolio.portfolio import Portfolio
from runtumble.methods.forage.portfolio.start import Start
from runtumble.methods.forage.views import ObjectiveView

if not cython.compiled:
    from runtumble.methods.forage.requests import Pipeline, Request

# On more threads BLAS rounds differently, and a seed would not repeat a run. Only loaded libraries are
# found, which is why SciPy's is imported above.
_ONE_THREAD = ThreadCap(ThreadpoolController().select(user_api="blas").lib_controllers, 1)


class ForageStrategy:
    """A batch is a whole multiple of the width. An asynchronous proposal is one search's request."""

    def __init__(self, context: Context, options: Forage) -> None:
        self._options, self._asynchronous = options, context.asynchronous
        self._width = 1 if context.asynchronous else options.width or context.workers
        self._view = ObjectiveView(context)
        self._start = Start(self._view, options)
        self._portfolio: Portfolio | None = None
        # The requests whose results are not all in, and the number of each one's first point.
        self._requests: list[Request] = []
        self._firsts: list[int] = []
        self._unproposed: list[tuple[Array, Indices]] = []
        self._requested = self._proposed = self._told = 0
        self._labels = {move: np.zeros((0, 3), dtype=np.intp) for move in Move}
        self.finished: str | None = None

    @property
    def settled(self) -> str | None:
        return self._view.settled

    @property
    def recommendation(self) -> Array | None:
        return self._view.recommendation

    def ask(self) -> Proposal | None:
        width, workers, blocks = self._width, self._view.workers, self._unproposed
        workers.count = self._proposed - self._told + 1 if self._asynchronous else width
        with _ONE_THREAD:
            while (missing := width - (self._requested - self._proposed)) > 0:
                workers.free = missing
                if (request := self._next_request()) is None:
                    break
                self._requests.append(request)
                self._firsts.append(self._requested)
                self._requested += len(request.points)
                blocks.append((request.pipeline.view.to_root(request.points), self._label(request)))
        if not blocks:
            return None
        points, labels = blocks[0] if len(blocks) == 1 else map(np.vstack, zip(*blocks, strict=True))
        blocks.clear()
        if len(points) > width and (surplus := len(points) % width):
            blocks.append((points[-surplus:], labels[-surplus:]))
            points, labels = points[:-surplus], labels[:-surplus]
        self._proposed += len(points)
        return Proposal(self._proposed - len(points), points, labels)

    def tell(self, first: int, seen: Observations) -> None:
        count, done = len(seen.cost), 0
        self._told += count
        while done < count:
            at = bisect(self._firsts, first + done) - 1
            request, start = self._requests[at], first + done - self._firsts[at]
            rows = min(len(request.points) - start, count - done)
            request.receive(start, seen if rows == count else seen[done : done + rows])
            done += rows
            if not request.missing:
                del self._requests[at], self._firsts[at]

    def add(self, seen: Observations) -> None:
        record = self._view.best.cost
        seen = self._view.add(seen)
        if self._portfolio is not None:
            self._portfolio.add(seen, self._view.best.cost < record)

    def _next_request(self) -> Request | None:
        view, portfolio = self._view, self._portfolio
        if not self._start.done and (request := self._start.poll()) is not None:
            return request
        if portfolio is None or portfolio.is_equality is not view.is_equality:
            # Earlier evaluations may have lacked constraints that the first new one has shown.
            portfolio = self._portfolio = Portfolio(view, self._options, self._start.pipeline)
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
