"""Independent jobs, such as the runs of a comparison, spread over any back end."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from runtumble.evaluation.backends import open_pool
from runtumble.evaluation.pool import PoolBrokenError

Item = TypeVar("Item")
Value = TypeVar("Value")

_SECONDS_PER_LOOK = 0.2


def parallel_map(
    task: Callable[[Item], Value],
    items: Iterable[Item],
    workers: Any = 1,
    on_done: Callable[[int, Value], object] | None = None,
) -> list[Value]:
    """`task(item)` for each item, in order, on any `workers` that `minimize` takes.

    `on_done(index, value)` is called here as each one finishes. The first exception is raised as itself.
    A job whose worker dies is tried once more.
    """
    listed = list(items)
    waiting, tried_again = deque(range(len(listed))), set()
    values: dict[int, Value] = {}
    # The items travel with the task, whose pickling copes with lambdas whatever the back end's does.
    with open_pool(workers, partial(_apply, task, listed)) as pool:
        while waiting or pool.busy:
            while waiting and pool.has_room:
                pool.submit(waiting[0], waiting.popleft())
            for index, reply in pool.wait(_SECONDS_PER_LOOK):
                if reply.error is not None:
                    raise reply.error
                if reply.lost is None:
                    values[index] = reply.value
                    if on_done is not None:
                        on_done(index, reply.value)
                elif index in tried_again:
                    raise PoolBrokenError(f"Job {index + 1} of {len(listed)} failed twice. {reply.lost}")
                else:
                    tried_again.add(index)
                    waiting.appendleft(index)
    return [values[index] for index in range(len(listed))]


def _apply(task: Callable[[Item], Value], items: list[Item], index: int) -> Value:
    return task(items[index])
