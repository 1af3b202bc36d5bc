"""What every back end is: somewhere to send jobs, whose replies come back in any order."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Self, TypeAlias

Task: TypeAlias = Callable[[Any], Any]


class AbortError(RuntimeError):
    """Evaluating cannot go on, through no fault of any point. The run ends with the best that it has."""


class PoolBrokenError(AbortError):
    """The back end can run no more jobs."""


@dataclass(frozen=True, slots=True)
class Reply:
    """What became of a job: its `value`, the `error` that it raised, or why it was `lost` with its worker."""

    seconds: float | None
    value: Any = None
    error: BaseException | None = None
    lost: str | None = None


Replies: TypeAlias = list[tuple[int, Reply]]


class Pool(ABC):
    """Calls one task on many items. Nothing is started before the first job."""

    #: How many jobs run at once.
    width: int
    #: How many jobs have been submitted and not answered.
    busy: int
    #: Whether `wait` ignores its time limit, because jobs only advance while it runs.
    blocks = False
    #: Whether `close` ends the jobs that are running. If not, they run on unseen.
    can_kill = False
    #: The seconds spent waiting for a first worker, before the run began.
    waited = 0.0

    @property
    def has_room(self) -> bool:
        """Whether another job would start at once."""
        return self.busy < self.width

    @abstractmethod
    def submit(self, key: int, item: Any) -> None: ...

    @abstractmethod
    def wait(self, seconds: float) -> Replies:
        """The replies that have come, with their jobs' keys, after waiting at most this long for one."""

    def withdraw(self) -> list[int]:
        """Take back the jobs that wait for a worker, and give their keys. They get no reply."""
        return []

    @abstractmethod
    def close(self) -> None:
        """Give up the jobs that are still out."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class InlinePool(Pool):
    """This process alone."""

    width, blocks = 1, True

    def __init__(self, task: Task) -> None:
        self._task, self.busy = task, 0

    def submit(self, key: int, item: Any) -> None:
        self._job, self.busy = (key, item), 1

    def wait(self, seconds: float) -> Replies:
        (key, item), self.busy = self._job, 0
        began = perf_counter()
        value = self._task(item)
        return [(key, Reply(perf_counter() - began, value))]

    def close(self) -> None:
        self.busy = 0


def attempt(task: Task, item: Any) -> Reply:
    """Do one job in a worker, whatever it raises."""
    began = perf_counter()
    try:
        value = task(item)
    except SystemExit as ending:
        return Reply(perf_counter() - began, lost=f"The worker was ended by sys.exit({ending.code!r}).")
    except BaseException as error:
        return Reply(perf_counter() - began, error=error)
    return Reply(perf_counter() - began, value)


def usable_cores() -> int:
    """The cores that this process may use, which in a batch job are fewer than the machine has."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def threads_each(workers: int) -> int:
    return max(usable_cores() // workers, 1)
