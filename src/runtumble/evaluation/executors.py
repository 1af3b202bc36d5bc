"""Back ends that the user owns: an `Executor`, or a function that works like `map`."""

import os
import queue
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any, TypeAlias

from runtumble.evaluation.pickling import dump_task, load_reply
from runtumble.evaluation.pool import Pool, PoolBrokenError, Replies, Reply, Task
from runtumble.evaluation.remote_task import Answer, RemoteTask, dismiss_idle, originals

Job: TypeAlias = tuple[int, Any]
Call: TypeAlias = tuple[RemoteTask, Job]

# A larger payload goes only to the workers that ask for it.
_SMALL_PAYLOAD_BYTES = 100_000


class _BorrowedPool(Pool):
    def __init__(self, task: Task, width: int, timeout: float | None, noisy: bool) -> None:
        self.width, self.busy = width, 0
        self._unsendable: TypeError | None = None
        try:
            payload = dump_task(task, noisy=noisy)
        except TypeError as error:
            if timeout is not None:
                raise
            # The workers may yet turn out to be threads.
            payload, self._unsendable = None, error
        self._remote_task = RemoteTask(uuid.uuid4().hex, payload, timeout, self._sharers())
        originals[os.getpid(), self._remote_task.token] = task

    def _sharers(self) -> int:
        """How many jobs run at once on one machine."""
        return self.width

    def _read(self, answer: Answer) -> Reply:
        if answer is None:
            return Reply(None, error=self._unsendable)
        return load_reply(answer) if isinstance(answer, bytes) else answer

    def close(self) -> None:
        originals.pop((os.getpid(), self._remote_task.token), None)
        dismiss_idle(self._remote_task.token)


class ExecutorPool(_BorrowedPool):
    """Submits no more jobs than can run, so that a run that stops leaves none queued."""

    #: How long to hold a finished job for the next one, where starting several together is quicker.
    _seconds_to_linger = 0.0

    def __init__(self, executor: Any, task: Task, width: int, timeout: float | None, noisy: bool) -> None:
        super().__init__(task, width, timeout, noisy)
        self._executor = executor
        large = len(self._remote_task.payload or b"") > _SMALL_PAYLOAD_BYTES
        self._usual_remote_task = replace(self._remote_task, payload=None) if large else self._remote_task
        self._unsent: list[Call] = []
        self._out: dict[Any, Job] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._broken: BaseException | None = None

    def submit(self, key: int, item: Any) -> None:
        self._unsent.append((self._usual_remote_task, (key, item)))
        self.busy += 1

    def wait(self, seconds: float) -> Replies:
        self._send()
        done: list[Any] = []
        with suppress(queue.Empty):
            done.append(self._done.get(timeout=0 if self._broken else seconds))
            until = monotonic() + self._seconds_to_linger
            while len(done) < len(self._out):
                done.append(self._done.get(timeout=max(until - monotonic(), 0)))
        replies = list(filter(None, (self._collect(future) for future in done if future in self._out)))
        self.busy -= len(replies)
        # What did finish is handed over before the bad news.
        if self._broken and not replies:
            cause = f"{type(self._broken).__name__}: {str(self._broken).rstrip('.')}"
            raise PoolBrokenError(f"The workers can take no more evaluations ({cause}).") from self._broken
        return replies

    def _send(self) -> None:
        calls, self._unsent = self._unsent, []
        try:
            for future, (_, job) in zip(self._start(calls) if calls else (), calls, strict=True):
                self._out[future] = job
                future.add_done_callback(self._done.put)
        except Exception as error:
            self._broken = error

    def _start(self, calls: list[Call]) -> Iterable[Any]:
        return (self._executor.submit(*call) for call in calls)

    def _fetch(self, future: Any) -> Answer:
        answer: Answer = future.result()[1]
        return answer

    def _collect(self, future: Any) -> tuple[int, Reply] | None:
        key, _ = job = self._out.pop(future)
        try:
            answer = self._fetch(future)
        except (BrokenExecutor, CancelledError) as error:
            self._broken = error
            return None
        except Exception as error:
            reply = self._explain(error, job)
            return None if reply is None else (key, reply)
        if answer is None and self._unsendable is None:
            self._unsent.append((self._remote_task, job))
            return None
        return key, self._read(answer)

    def withdraw(self) -> list[int]:
        keys = [key for _, (key, _) in self._unsent]
        keys += [self._out.pop(future)[0] for future in self._cancel_unstarted()]
        self._unsent, self.busy = [], self.busy - len(keys)
        return keys

    def _cancel_unstarted(self) -> list[Any]:
        return [future for future in self._out if not future.done() and future.cancel()]

    def _explain(self, error: Exception, job: Job) -> Reply | None:
        """A remote task never raises, so this error is the back end's own. None if the job must rerun."""
        return Reply(None, error=error)

    def close(self) -> None:
        for future in self._out:
            with suppress(Exception):
                future.cancel()
        self._out.clear()
        super().close()


class ApplyExecutor:
    """A `multiprocessing.Pool` with an executor's `submit`."""

    def __init__(self, pool: Any) -> None:
        self._pool = pool

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        # The pool cannot take a job back, and a cancelled future would raise in its thread.
        future.set_running_or_notify_cancel()
        self._pool.apply_async(function, arguments, {}, future.set_result, future.set_exception)
        return future


class MapPool(_BorrowedPool):
    """Passes each batch to `mapper` whole, and takes the replies as soon as it yields them."""

    blocks = True

    def __init__(
        self, mapper: Callable[..., Iterable[Any]], task: Task, width: int, timeout: float | None, noisy: bool
    ) -> None:
        super().__init__(task, width, timeout, noisy)
        self._mapper = mapper
        self._gathered: list[Job] = []
        self._answers: Iterator[Any] = iter(())

    @property
    def has_room(self) -> bool:
        return True

    def submit(self, key: int, item: Any) -> None:
        self._gathered.append((key, item))
        self.busy += 1

    def wait(self, seconds: float) -> Replies:
        if self.busy == len(self._gathered):
            jobs, self._gathered = self._gathered, []
            self._answers = iter(self._mapper(self._remote_task, jobs))
        answer = next(self._answers, None)
        if not isinstance(answer, tuple):
            raise TypeError("As workers, a function must work like map(f, items): one f(item) for each item.")
        self.busy -= 1
        return [(answer[0], self._read(answer[1]))]
