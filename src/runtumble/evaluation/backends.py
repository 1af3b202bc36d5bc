"""From the user's `workers` to a pool."""

import sys
from concurrent.futures import Executor
from numbers import Real
from typing import Any

from runtumble.engine import checks
from runtumble.evaluation.pool import InlinePool, Pool, Task, threads_each, usable_cores

_MOST_PROCESSES = 61 if sys.platform == "win32" else 1024


def open_pool(
    workers: Any,
    task: Task,
    *,
    timeout: float | None = None,
    noisy: bool = False,
    max_time: float | None = None,
) -> Pool:
    """A pool for a count, a map-like function, an `Executor` or a Dask `Client`."""
    timeout = None if timeout is None else checks.positive("timeout", timeout)
    if workers is map or isinstance(workers, Real):
        count = 1 if workers is map else _read_count(workers)
        return InlinePool(task) if count == 1 and timeout is None else _processes(task, count, timeout, noisy)

    from runtumble.evaluation.executors import ApplyExecutor, ExecutorPool, MapPool

    # The `map` of a known pool is replaced by a way of getting each reply as soon as it is ready.
    owner = getattr(workers, "__self__", workers) if getattr(workers, "__name__", "") == "map" else workers
    if _is_instance(owner, "distributed", "Client"):
        from runtumble.evaluation.cluster import DaskPool

        return DaskPool(owner, task, timeout, noisy, max_time)
    if isinstance(owner, Executor):
        return ExecutorPool(owner, task, _width(owner), timeout, noisy)
    if _is_instance(owner, "multiprocessing.pool", "Pool"):
        return ExecutorPool(ApplyExecutor(owner), task, _width(owner), timeout, noisy)
    if callable(workers) and not isinstance(workers, type):
        return MapPool(workers, task, _width(getattr(workers, "__self__", workers)), timeout, noisy)
    raise TypeError(
        f"workers must be a count, a function like map, an Executor or a Dask Client, not {workers!r}."
    )


def _processes(task: Task, count: int, timeout: float | None, noisy: bool) -> Pool:
    from runtumble.evaluation.pickling import dump_task
    from runtumble.evaluation.processes import ProcessPool

    return ProcessPool(dump_task(task, noisy=noisy), count, timeout, threads_each(count))


def _read_count(workers: object) -> int:
    if workers == -1:
        return min(usable_cores(), _MOST_PROCESSES)
    if not 1 <= checks.number("workers", workers) <= _MOST_PROCESSES:
        raise ValueError(f"workers must be from 1 to {_MOST_PROCESSES}, or -1 for all cores, not {workers}.")
    return checks.whole("workers", workers, at_least=1)


def _is_instance(value: object, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, this is none of its classes."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _width(owner: object) -> int:
    """No interface gives a pool's size, but nearly all keep it under one of these names."""
    sizes = (getattr(owner, name, None) for name in ("num_workers", "_max_workers", "_processes", "size"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), usable_cores())
