"""Dask as a back end."""

import logging
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any, Literal

from runtumble.common.extras import require
from runtumble.evaluation.dask_futures import with_futures_resolved
from runtumble.evaluation.dask_scaling import growing_with_each_task, threads_on_demand, wait_for_a_worker
from runtumble.evaluation.executors import Call, ExecutorPool, Job
from runtumble.evaluation.pool import Replies, Reply, Task
from runtumble.evaluation.remote_task import Answer

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger("runtumble")
_SECONDS_TO_CONNECT = 10.0
_SECONDS_PER_CENSUS = 1.0
_SECONDS_TO_CONFIRM = 0.3
_MOST_ROUNDS_HELD = 4
# The scheduler keeps a topic's last 1,000 events for good, so all runs share one, for short answers only.
_TOPIC = "runtumble"
_LONGEST_ANNOUNCEMENT = 10_000


@contextmanager
def connect(address: str, *, seconds: float = _SECONDS_TO_CONNECT) -> Iterator["Client"]:
    """A client of the scheduler at `address`, or a `ValueError` that says why there is none."""
    try:
        distributed = require("distributed", "dask")
    except ImportError as error:
        raise ValueError(str(error)) from error
    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False)
    except OSError as error:
        raise ValueError(
            f"No Dask scheduler answered at {address} within {seconds:g} s. `dask scheduler` starts one."
        ) from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"{address!r} is not a scheduler's address, such as tcp://host:8786.") from error
    with client:
        yield client


class DaskPool(ExecutorPool):
    """One job for each thread of the cluster, which may grow and shrink during a run.

    The scheduler itself runs a job again when its worker dies. After a few deaths it gives up on every job
    that the worker had, and cannot tell which was at fault. Those are run again in child processes, where a
    crash ends only its own job, and from then on so are all jobs. One that fails even so is run alone.

    Fetching a result takes two more round trips, so a worker also announces it as an event, which arrives
    just before the news that the task is done. An answer that was not heard is fetched in the usual way.
    """

    # The client sends at most once in 10 ms, so jobs that end together are best replaced together.
    _seconds_to_linger = 0.012

    def __init__(
        self, client: Any, task: Task, timeout: float | None, noisy: bool, max_time: float | None = None
    ) -> None:
        if client.status != "running":
            raise ValueError(f"The Dask client given as workers is {client.status}.")
        if client.asynchronous:
            raise ValueError("The Dask client given as workers is asynchronous. Give an ordinary one.")
        if not client.nthreads():
            self.waited = wait_for_a_worker(client, max_time)
        self._at_start: dict[str, int] = client.nthreads()
        self._threads = max(sum(self._at_start.values()), 1)
        self._next_census = monotonic() + _SECONDS_PER_CENSUS
        self._next_inquiry = 0.0
        self._idle: set[str] = set()
        self._fetched: list[Any] = []
        self._heard: dict[str, Answer] = {}
        self._suspects: dict[int, Literal["isolated", "alone"]] = {}
        self._accompanied: set[int] = set()
        self._to_run_alone: list[Job] = []
        self._isolates_all, self._client = False, client
        self._on_demand = threads_on_demand(client, self._at_start)
        width = max(self._threads, self._on_demand)
        super().__init__(client, with_futures_resolved(task), width, timeout, noisy)
        self._undo = ExitStack()
        self._undo.enter_context(growing_with_each_task(client))
        client.subscribe_topic(_TOPIC, partial(_hear, self._remote_task.token, self._heard))

    def _sharers(self) -> int:
        by_machine: Counter[str] = Counter()
        for address, threads in self._at_start.items():
            by_machine[address.rpartition(":")[0]] += threads
        is_local = type(self._client.cluster).__name__ == "LocalCluster"
        return max([1, *by_machine.values(), self._on_demand if is_local else 0])

    @property
    def has_room(self) -> bool:
        return self.busy < max(self._threads, self._on_demand, 1) and "alone" not in self._suspects.values()

    def _send(self) -> None:
        if self._to_run_alone and not self._out and not self._unsent:
            self._unsent.append((self._usual_remote_task, self._to_run_alone.pop(0)))
        super()._send()
        if len(self._out) > 1:
            self._accompanied.update(key for key, _ in self._out.values())

    def _start(self, calls: list[Call]) -> Iterable[Any]:
        calls = [
            (replace(remote_task, isolated=True) if self._isolates(job) else remote_task, job)
            for remote_task, job in calls
        ]
        # Dask leaves bytes alone, but would search any other argument for futures.
        pickled = [pickle.dumps(call) for call in calls]
        # A pure task would be merged with an equal one, and a noisy point is repeated on purpose.
        return list(self._executor.map(_evaluate, pickled, pure=False))

    def _fetch(self, future: Any) -> Answer:
        self._fetched.append(future)
        return self._heard.pop(future.key, None) or super()._fetch(future)

    def wait(self, seconds: float) -> Replies:
        # Chores are done while the workers are busy, and not while they wait for the next batch.
        self._send()
        self._count_threads()
        replies = super().wait(seconds)
        if not replies or len(self._fetched) > _MOST_ROUNDS_HELD * self._threads:
            self._release_fetched()
        return replies

    def _release_fetched(self) -> None:
        """This sends a message, which would hold the next batch back if it came just before it."""
        while self._fetched:
            self._fetched.pop().release()

    def _count_threads(self) -> None:
        if monotonic() < self._next_census or self._executor.status != "running":
            return
        self._next_census = monotonic() + _SECONDS_PER_CENSUS
        # If the scheduler has gone, the futures say so.
        with suppress(OSError):
            before, self._threads = self._threads, sum(self._executor.nthreads().values())
            if before and not self._threads:
                _log.warning("The Dask cluster has no workers left. Waiting for one to join.")

    def _cancel_unstarted(self) -> list[Any]:
        """Dask cancels a running task as readily as any, and lets it run on unseen. So ask which they are."""
        pending = [future for future in self._out if not future.done()]
        if not pending or monotonic() < self._next_inquiry:
            return []
        self._next_inquiry = monotonic() + _SECONDS_PER_CENSUS
        try:
            running = {key for keys in self._executor.call_stack(pending).values() for key in keys}
        except (OSError, KeyError):
            return []
        # One that has just ended is not running either, so a task must be found idle twice.
        idle_before, self._idle = self._idle, {future.key for future in pending} - running
        unstarted = [each for each in pending if each.key in idle_before & self._idle and not each.done()]
        if unstarted:
            self._executor.cancel(unstarted)
        elif self._idle:
            self._next_inquiry = monotonic() + _SECONDS_TO_CONFIRM
        return unstarted

    def _isolates(self, job: Job) -> bool:
        return self._suspects.get(job[0], "isolated" if self._isolates_all else None) == "isolated"

    def _explain(self, error: Exception, job: Job) -> Reply | None:
        from distributed import KilledWorker

        if not isinstance(error, KilledWorker):
            return super()._explain(error, job)
        key = job[0]
        had_the_worker_to_itself = key not in self._accompanied and error.last_worker.nthreads == 1
        if had_the_worker_to_itself or self._suspects.get(key) == "alone":
            return Reply(None, lost="Every Dask worker that was given this point died.")
        self._run_again(job)
        return None

    def _run_again(self, job: Job) -> None:
        if job[0] in self._suspects:
            self._suspects[job[0]] = "alone"
            self._to_run_alone.append(job)
        else:
            self._suspects[job[0]] = "isolated"
            self._unsent.append((self._usual_remote_task, job))

    def _collect(self, future: Any) -> tuple[int, Reply] | None:
        job = self._out[future]
        if (collected := super()._collect(future)) is None:
            return None
        key, reply = collected
        if self._suspects.get(key) == "isolated" and self._remote_task.timeout is None:
            if reply.error is not None or getattr(reply.value, "error", None):
                # The function may need the worker itself, as for `get_worker`.
                self._run_again(job)
                return None
            self._isolates_all |= reply.lost is None
        self._suspects.pop(key, None)
        self._accompanied.discard(key)
        return collected

    def withdraw(self) -> list[int]:
        self._unsent += [(self._usual_remote_task, job) for job in self._to_run_alone]
        self._to_run_alone.clear()
        keys = super().withdraw()
        for key in keys:
            self._suspects.pop(key, None)
        return keys

    def close(self) -> None:
        super().close()
        self._undo.close()
        with suppress(Exception):
            self._release_fetched()
            self._executor.unsubscribe_topic(_TOPIC)


def _evaluate(call: bytes) -> tuple[int, Answer]:
    from distributed import get_worker

    remote_task, job = pickle.loads(call)
    key, answer = remote_task(job)
    if isinstance(answer, bytes) and len(answer) <= _LONGEST_ANNOUNCEMENT:
        worker = get_worker()
        worker.log_event(_TOPIC, (remote_task.token, worker.get_current_task(), answer))
    return key, answer


def _hear(token: str, heard: dict[str, Answer], event: tuple[float, Any]) -> None:
    _, (run, task_key, answer) = event
    if run == token:
        heard[task_key] = answer
