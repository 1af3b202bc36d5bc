"""The size of a Dask cluster that has no workers yet, or that grows on demand."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any

_log = logging.getLogger("runtumble")
#: The workers that a run asks of an adaptive cluster that has no maximum.
_WORKERS_IF_UNLIMITED = 8
_TARGET_SECONDS = 0.05


def wait_for_a_worker(client: Any, seconds: float | None) -> float:
    """Batches are sized by the workers, so there must be one first. Gives the time that this took."""
    _log.warning("Waiting for a worker to join the Dask cluster.")
    # An adaptive cluster starts workers only when there is a task.
    began, task = monotonic(), client.submit(int, pure=False)
    try:
        while not task.done() and monotonic() - began < (seconds or math.inf):
            sleep(0.02)
        if task.cancelled():
            raise ValueError("The Dask scheduler was lost before any worker had joined it.")
    finally:
        task.release()
    return monotonic() - began


def threads_on_demand(client: Any, threads: dict[str, int]) -> int:
    """The threads that an adaptive cluster can grow to, if new workers are like these. 0 for any other."""
    if (adaptive := _adaptive(client)) is None:
        return 0
    workers = adaptive.maximum if math.isfinite(adaptive.maximum) else _WORKERS_IF_UNLIMITED
    return int(workers) * max(threads.values(), default=1)


@contextmanager
def growing_with_each_task(client: Any) -> Iterator[None]:
    """Have an adaptive cluster want a thread for each task, unless its owner chose a `target_duration`.

    Dask adds a thread for each 5 s of tasks that it can see. It sees one batch, and not the run to come.
    """
    adaptive = _adaptive(client)
    if adaptive is None or "target_duration" in getattr(client.cluster, "_adaptive_options", {}):
        yield
        return
    usual, adaptive.target_duration = adaptive.target_duration, _TARGET_SECONDS
    try:
        yield
    finally:
        # Of runs that overlap, only the first has the usual value to put back.
        if usual != _TARGET_SECONDS:
            adaptive.target_duration = usual


def _adaptive(client: Any) -> Any:
    """What `cluster.adapt` made, unless it has been stopped. Dask has no public way to ask."""
    adaptive = getattr(client.cluster, "_adaptive", None)
    return adaptive if getattr(adaptive, "periodic_callback", None) else None
