"""Local worker processes, each on a line of its own, so that one can die or be killed without the others.

They are plain subprocesses. `multiprocessing` would run the user's script again in each, and neither it nor
loky can start a process inside a daemonic one, such as a Dask worker that has to enforce a timeout.
"""

import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from collections import deque
from contextlib import suppress
from multiprocessing.connection import wait
from time import monotonic
from typing import Any

from runtumble.evaluation.pickling import load_reply
from runtumble.evaluation.pool import Pool, PoolBrokenError, Replies, Reply, usable_cores
from runtumble.evaluation.watchdog import GRACE_SECONDS, OWN_GROUP, ProcessTree, signal_group
from runtumble.evaluation.watchdog_client import release, watch

# What is imported here lives as long as the worker, so the garbage collector need never look at it.
_BOOT = (
    "import gc, sys; sys.path[:] = sys.argv[3:]; gc.disable(); "
    "from runtumble.evaluation.worker import serve; gc.freeze(); gc.enable(); "
    "serve(*map(int, sys.argv[1:3]))"
)
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_SECONDS_TO_EXIT = 2.0
_MOST_FALSE_STARTS = 3


class ProcessPool(Pool):
    """Starts workers as jobs need them, and replaces those that die or outlast `timeout`."""

    can_kill = True

    def __init__(self, payload: bytes, width: int, timeout: float | None, threads: int) -> None:
        self.width, self.busy = width, 0
        self._payload, self._timeout, self._threads = payload, timeout or math.inf, threads
        self._workers: list[_Worker] = []
        self._queue: deque[tuple[int, Any]] = deque()
        self._false_starts, self._cores = 0, usable_cores()
        self._failure: BaseException | None = None

    def submit(self, key: int, item: Any) -> None:
        self._queue.append((key, item))
        self.busy += 1
        self._hand_out()

    def _hand_out(self) -> None:
        for worker in self._workers:
            if self._queue and worker.ready and worker.key is None and worker.take(*self._queue[0]):
                self._queue.popleft()
        # Workers that all start at once share the cores, and are all ready late.
        room = self._cores + 1 - sum(not worker.greeted for worker in self._workers)
        for _ in range(min(room, min(self.busy, self.width) - len(self._workers))):
            self._workers.append(_Worker(self._threads))

    def wait(self, seconds: float) -> Replies:
        # Raised only now, so that the replies which came with it were handed over first.
        if self._failure is not None:
            raise self._failure
        if self._false_starts >= _MOST_FALSE_STARTS * self.width:
            raise PoolBrokenError("The workers die as they start; their output may say why.")
        self._hand_out()
        deadlines = [each.began + self._timeout - monotonic() for each in self._workers if each.working]
        heard = wait([each.line for each in self._workers], max(min([seconds, *deadlines]), 0))
        replies = []
        for worker in list(self._workers):
            key, reply = worker.key, self._attend(worker, worker.line in heard)
            if key is not None and reply is not None:
                replies.append((key, reply))
        self.busy -= len(replies)
        return replies

    def _attend(self, worker: "_Worker", has_spoken: bool) -> Reply | None:
        seconds = monotonic() - worker.began
        overdue = worker.working and seconds >= self._timeout
        # A child that the worker forked keeps the line open after the worker's death.
        dead = worker.process.poll() is not None
        with suppress(EOFError, OSError):
            if has_spoken or ((dead or overdue) and worker.line.poll()):
                return self._hear(worker, worker.line.recv_bytes())
            if not (dead or overdue):
                return None
        self._workers.remove(worker)
        self._false_starts += not worker.ready
        worker.end(patience=0.0 if overdue else _SECONDS_TO_EXIT)
        cause = f"Timed out after {self._timeout:g} s." if overdue else _death(worker.process.returncode)
        return Reply(seconds, lost=cause)

    def _hear(self, worker: "_Worker", message: bytes) -> Reply | None:
        """A worker speaks once when it has started, once when it has loaded the task, then once per job."""
        if worker.ready:
            worker.key = None
            return load_reply(message)
        if message:
            self._failure = load_reply(message).error or PoolBrokenError(
                "A worker exited as it loaded the function."
            )
        elif worker.greeted:
            worker.ready, self._false_starts = True, 0
        else:
            worker.greeted = True
            worker.line.send_bytes(pickle.dumps((sys.argv, self._payload)))
        return None

    def close(self) -> None:
        workers, self._workers, self.busy = self._workers, [], 0
        self._queue.clear()
        # Idle workers leave by themselves, so that the files that the function has open are flushed.
        for worker in workers:
            worker.line.close()
        deadline = monotonic() + _SECONDS_TO_EXIT
        for worker in workers:
            worker.end(patience=deadline - monotonic() if worker.ready and not worker.working else 0.0)


class _Worker:
    def __init__(self, threads: int) -> None:
        self.line, far_line = multiprocessing.Pipe()
        far_lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        self.greeted = self.ready = False
        self.key: int | None = None
        self.began = monotonic()
        limits = dict.fromkeys(_THREAD_LIMITS, os.environ.get("OMP_NUM_THREADS", str(threads)).split(",")[0])
        self._tree = ProcessTree()
        with far_line, far_lifeline:
            handles = [far_line.fileno(), far_lifeline.fileno()]
            self.process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(str, [*handles, *sys.path])],
                stdin=subprocess.DEVNULL,
                env={**limits, **self._tree.environment},
                **_passing(handles),
                **OWN_GROUP,
            )
        self._tree.leader = self.process.pid
        watch(self._tree)

    @property
    def working(self) -> bool:
        return self.key is not None

    def take(self, key: int, item: Any) -> bool:
        """Start a job, unless this worker died while it was idle."""
        try:
            self.line.send_bytes(pickle.dumps(item))
        except OSError:
            return False
        self.key, self.began = key, monotonic()
        return True

    def end(self, patience: float) -> None:
        self.line.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(patience, 0))
        # An evaluation that is cut short cannot end what it started in other process groups.
        has_processes = self.working and bool(self._tree.members())
        if self.process.returncode is None or sys.platform != "win32":
            signal_group(self.process.pid, force=True)
        self.process.wait()
        if has_processes and self._tree.signal(force=False):
            self._tree.wait(GRACE_SECONDS / 4)
            self._tree.kill()
        release(self._tree)
        self._lifeline.close()


def _passing(handles: list[int]) -> dict[str, Any]:
    if sys.platform == "win32":
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles})}
    else:  # noqa: RET505
        return {"pass_fds": handles}


def _death(status: int) -> str:
    if status >= 0:
        return f"The worker died with exit status {status}."
    return f"The worker died of signal {-status} ({signal.strsignal(-status)})."
