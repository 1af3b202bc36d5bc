"""Evaluating a run's points on a pool, and letting no finished evaluation slip away however it ends."""

import logging
import math
import signal
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import perf_counter
from typing import Any

import numpy as np

from runtumble.engine.outcome import Evaluation
from runtumble.engine.recorder import Recorder
from runtumble.engine.result import Status
from runtumble.evaluation.evaluator import Evaluator
from runtumble.evaluation.idleness import Idleness
from runtumble.evaluation.pool import AbortError, InlinePool, Pool, Replies, Reply
from runtumble.evaluation.termination import TerminationFilter

INTERRUPTED = "Interrupted; this is the best so far."

_log = logging.getLogger("runtumble")
_SECONDS_PER_LOOK = 0.1
_SECONDS_OF_GRACE = 0.3


def drive(recorder: Recorder, pool: Pool, evaluator: Evaluator) -> None:
    """Evaluate the run's points until it stops. The pool's task must be `SingleAttempt(evaluator)`."""
    if evaluator.vectorized and isinstance(pool, InlinePool):
        _Driver(recorder, _VectorizedPool(evaluator), retries=0).drive()
    else:
        _Driver(recorder, pool, evaluator.retries).drive()


class _Driver:
    def __init__(self, recorder: Recorder, pool: Pool, retries: int) -> None:
        self.recorder, self.retries = recorder, retries
        self.pool = TerminationFilter(pool, self._is_stopping, holds=recorder.durable)
        self.tries: Counter[int] = Counter()
        self.idleness = Idleness(pool.width)
        self.error: BaseException | None = None
        self.interrupted = self.insistent = self.in_users_code = False

    def drive(self) -> None:
        try:
            with self._handling_ctrl_c():
                self.recorder.begin()
                self.recorder.loop.check_clock()
                self._evaluate()
                if not (self.error or self.interrupted):
                    self.recorder.loop.end_batch()
        except KeyboardInterrupt:
            self.interrupted = True
        except AbortError as error:
            self.recorder.loop.stop(Status.ABORTED, str(error))
        if self.interrupted:
            self._interrupt()
        if self.error is not None:
            raise self.error
        self.idleness.report(self.recorder.loop.plan)

    def _evaluate(self) -> None:
        loop, pool = self.recorder.loop, self.pool
        # A pool that takes whole batches always has room, and an asynchronous run always has more points.
        most = max(loop.plan.width, pool.width) if loop.asynchronous and pool.blocks else math.inf
        while not self._is_cut_short():
            try:
                while pool.has_room and pool.busy < most and (number := loop.take()) is not None:
                    self._submit(number)
            except Exception as error:
                # The strategy raised, or a kept rule did. What is under way is still worth keeping.
                self.error = error
                break
            if loop.stopped is not None:
                pool.withdraw()
            if not pool.busy:
                return
            self._look(_SECONDS_PER_LOOK)
        self._wind_down()

    def _is_stopping(self) -> bool:
        return self.error is not None or self.recorder.loop.stopped is not None

    def _is_cut_short(self) -> bool:
        """A time limit only keeps evaluations from starting. Other stops have no use for those under way."""
        stop = self.recorder.loop.stopped
        return self.interrupted or self.error is not None or bool(stop and stop.status is not Status.TIME)

    def _wind_down(self) -> None:
        """Collect what has finished and, for a journal, what is about to or cannot be stopped."""
        pool, began = self.pool, perf_counter()
        if pool.blocks:
            # What a map was given may all be finished already, and there is no other way to find out.
            while pool.busy and not self.interrupted:
                self._look(0)
            return
        if pool.busy:
            self._look(0)
        while self.recorder.durable and pool.busy and perf_counter() < began + _SECONDS_OF_GRACE:
            self._look(_SECONDS_PER_LOOK)
        pool.withdraw()
        if self.recorder.durable and pool.busy and (self.error is not None or not pool.can_kill):
            _log.warning(
                "%s Waiting for %d evaluation(s) under way, for the journal; Ctrl-C abandons them.",
                "The run has stopped." if self.error is None else f"An evaluation raised {self.error!r}.",
                pool.busy,
            )
            self.insistent = True
            while pool.busy:
                self._look(_SECONDS_PER_LOOK)
                pool.withdraw()

    def _submit(self, number: int) -> None:
        self.tries[number] += 1
        self.pool.submit(number, (self.recorder.loop.waiting[number].row, self.tries[number] > self.retries))

    def _look(self, seconds: float) -> None:
        self.in_users_code = self.pool.blocks
        replies = self.pool.wait(seconds)
        self.in_users_code = False
        for number, reply in replies:
            try:
                self._settle(number, reply)
            except KeyboardInterrupt:
                self._interrupt()
            except AbortError as error:
                self.recorder.loop.stop(Status.ABORTED, str(error))
            except BaseException as error:
                self.error = self.error or error
        self.recorder.loop.check_clock()

    def _settle(self, number: int, reply: Reply) -> None:
        if reply.error is not None:
            raise reply.error
        evaluation = reply.value if reply.lost is None else Evaluation(math.nan, error=reply.lost)
        # A batch queue signals every process of a job, so this failure may be no fault of the point's.
        if evaluation.fault is not None and self.interrupted:
            return
        if evaluation.error is not None and self.tries[number] <= self.retries:
            if not self._is_cut_short():
                self._submit(number)
            return
        try:
            self.recorder.save(number, evaluation, reply.seconds)
        except OSError as error:
            self.recorder.loop.stop(Status.ABORTED, f"{error} This is the best so far.")
        del self.tries[number]
        self.recorder.loop.tell(number, evaluation)
        self.idleness.note(reply.seconds, self.recorder.loop.nit)

    def _interrupt(self) -> None:
        self.interrupted = True
        self.recorder.loop.stop(Status.INTERRUPTED, INTERRUPTED)

    @contextmanager
    def _handling_ctrl_c(self) -> Iterator[None]:
        """A first Ctrl-C breaks into an evaluation, but never comes between its end and its being saved."""

        def handle(*_: object) -> None:
            at_once, self.insistent = self.insistent or self.in_users_code, True
            self._interrupt()
            if at_once:
                raise KeyboardInterrupt

        in_main_thread = threading.current_thread() is threading.main_thread()
        with ExitStack() as undo:
            # The command has SIGTERM act as Ctrl-C. Any other handler is the user's, and stays.
            for number in (signal.SIGINT, signal.SIGTERM):
                if in_main_thread and signal.getsignal(number) is signal.default_int_handler:
                    undo.callback(signal.signal, number, signal.signal(number, handle))
            yield


class _VectorizedPool(Pool):
    """This process, with one call for the whole batch."""

    width, busy, blocks = 1, 0, True

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._rows: dict[int, Any] = {}

    @property
    def has_room(self) -> bool:
        return True

    def submit(self, key: int, item: Any) -> None:
        self._rows[key], _ = item
        self.busy += 1

    def wait(self, seconds: float) -> Replies:
        rows, self._rows, self.busy = self._rows, {}, 0
        began = perf_counter()
        returned = self._evaluator.many(np.array(list(rows.values())))
        whole = list(map(Evaluation, returned.tolist()) if isinstance(returned, np.ndarray) else returned)
        share = (perf_counter() - began) / len(rows)
        return [(key, Reply(share, each)) for key, each in zip(rows, whole, strict=True)]

    def close(self) -> None:
        self._rows.clear()
