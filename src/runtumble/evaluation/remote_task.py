"""A job as it is done by a worker that is not ours: an executor's thread or process, or a Dask worker."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

from threadpoolctl import ThreadpoolController

from runtumble.engine.threads import ThreadCap
from runtumble.evaluation.pickling import dump_reply, load_task
from runtumble.evaluation.pool import Reply, Task, attempt, threads_each
from runtumble.evaluation.processes import ProcessPool

#: A reply: pickled if it has to travel, and None if the worker needs the payload first.
Answer: TypeAlias = Reply | bytes | None

_MOST_PAYLOADS = 4
_IDLE_SECONDS = 3.0

#: The tasks of the pools that are open, by process and token. Threads call these, and no copy.
originals: dict[tuple[int, str], Task] = {}
_payloads: dict[str, bytes] = {}
_idle: list[tuple[str, ProcessPool, threading.Timer]] = []
_lock = threading.Lock()


@dataclass(frozen=True)
class RemoteTask:
    """Calls the task that `token` names. The `payload` may be left out for a worker that has had it."""

    token: str
    payload: bytes | None
    timeout: float | None
    #: How many jobs may share a machine's cores.
    sharers: int
    #: Whether to run in a child process even with no timeout, so that a crash spares the worker.
    isolated: bool = False

    def __call__(self, job: tuple[int, Any]) -> tuple[int, Answer]:
        key, item = job
        original = originals.get((os.getpid(), self.token))
        in_child = self.isolated or self.timeout is not None
        if original is not None and not in_child:
            return key, attempt(original, item)
        payload = self._find_payload()
        if payload is None:
            return key, None
        if in_child:
            return key, dump_reply(self._in_child(payload, item))
        with _lock:
            loading = attempt(lambda token: _load(token, payload, self.sharers), self.token)
        if loading.value is None:
            return key, dump_reply(loading)
        task, cap = loading.value
        with cap:
            return key, dump_reply(attempt(task, item))

    def _find_payload(self) -> bytes | None:
        with _lock:
            payload = _payloads.pop(self.token, self.payload)
            if payload is not None:
                _payloads[self.token] = payload
            for token in list(_payloads)[:-_MOST_PAYLOADS]:
                del _payloads[token]
        return payload

    def _in_child(self, payload: bytes, item: Any) -> Reply:
        """Nothing can stop a running thread or Dask task, so a job with a time limit runs in a process."""
        try:
            with self._borrow_child(payload) as child:
                child.submit(0, item)
                while not (replies := child.wait(1.0)):
                    pass
        except (Exception, KeyboardInterrupt) as error:
            return Reply(None, error=error)
        return replies[0][1]

    @contextmanager
    def _borrow_child(self, payload: bytes) -> Iterator[ProcessPool]:
        child = _take_idle(self.token) or ProcessPool(payload, 1, self.timeout, threads_each(self.sharers))
        try:
            yield child
        except BaseException:
            child.close()
            raise
        # No message says that a run is over, so a child that is not wanted again soon is ended.
        timer = threading.Timer(_IDLE_SECONDS, dismiss_idle, (self.token,))
        timer.daemon = True
        with _lock:
            _idle.append((self.token, child, timer))
            timer.start()


def dismiss_idle(token: str) -> None:
    while child := _take_idle(token):
        child.close()


def _take_idle(token: str) -> ProcessPool | None:
    with _lock:
        for at, (owner, child, timer) in enumerate(_idle):
            if owner == token:
                del _idle[at]
                timer.cancel()
                return child
    return None


@lru_cache(maxsize=_MOST_PAYLOADS)
def _load(token: str, payload: bytes, sharers: int) -> tuple[Task, ThreadCap]:
    """Once for each run. The task comes first, since loading it loads its libraries."""
    return load_task(payload), ThreadCap(ThreadpoolController().lib_controllers, threads_each(sharers))
