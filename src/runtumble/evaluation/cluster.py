"""Dask as a back end."""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import repeat
from time import monotonic
from typing import TYPE_CHECKING, Any

from runtumble._extras import require
from runtumble.evaluation.executors import Call, ExecutorPool
from runtumble.evaluation.pool import Replies, Reply, Task

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger("runtumble")
_SECONDS_TO_CONNECT = 10.0
_SECONDS_PER_CENSUS = 1.0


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

    The scheduler itself runs a job again when its worker dies, and gives up after a few deaths.
    """

    # The scheduler reports in bursts 10 ms apart.
    _seconds_to_linger = 0.03

    def __init__(self, client: Any, task: Task, timeout: float | None, noisy: bool) -> None:
        if client.status != "running":
            raise ValueError(f"The Dask client given as workers is {client.status}.")
        if not client.nthreads():
            _log.warning("Waiting for a worker to join the Dask cluster.")
            # An adaptive cluster starts workers only when there is a task.
            client.submit(int, pure=False).result()
        self._threads = max(sum(client.nthreads().values()), 1)
        self._next_census = monotonic() + _SECONDS_PER_CENSUS
        self._fetched: list[Any] = []
        super().__init__(client, task, self._threads, timeout, noisy)

    @property
    def has_room(self) -> bool:
        return self.busy < max(self._threads, 1)

    def _start(self, calls: list[Call]) -> Iterable[Any]:
        # Dask leaves bytes alone, but would search any other argument for futures.
        pickled = [pickle.dumps(call) for call in calls]
        # A pure task would be merged with an equal one, and a noisy point is repeated on purpose.
        futures = list(self._executor.map(_evaluate, pickled, pure=False))
        self._fetched = []
        return futures

    def _fetchers(self, futures: list[Any]) -> list[Callable[[], Any]]:
        """One exchange for all, unless one of them has failed."""
        # Dropping a future sends a message, and the client would hold the next batch back 10 ms for that.
        self._fetched += futures
        with suppress(Exception):
            if len(futures) > 1:
                return [repeat(each).__next__ for each in self._executor.gather(futures)]
        return super()._fetchers(futures)

    def wait(self, seconds: float) -> Replies:
        # Count the workers while they are busy, and not while they wait for the next batch.
        self._send()
        if monotonic() >= self._next_census and self._executor.status == "running":
            self._next_census = monotonic() + _SECONDS_PER_CENSUS
            # If the scheduler has gone, the futures say so.
            with suppress(OSError):
                before, self._threads = self._threads, sum(self._executor.nthreads().values())
                if before and not self._threads:
                    _log.warning("The Dask cluster has no workers left. Waiting for one to join.")
        return super().wait(seconds)

    def _explain(self, error: Exception) -> Reply:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return Reply(None, lost="Every Dask worker that was given this point died.")
        return super()._explain(error)


def _evaluate(call: bytes) -> Any:
    errand, job = pickle.loads(call)
    return errand(job)
