"""Linear algebra on one thread. On more it rounds differently, and a seed would not repeat a run."""

import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from runtumble.engine.dish import Search


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _Limit:
    """The setting is the whole process's, so the first search to enter makes it and the last undoes it."""

    def __init__(self) -> None:
        self.lock, self.inside = threading.Lock(), 0
        self.lowered: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self.lock:
            if not self.inside:
                self.lowered = [
                    (each, count) for each in _libraries() if (count := each.num_threads or 1) > 1
                ]
                for library, _ in self.lowered:
                    library.set_num_threads(1)
            self.inside += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.inside -= 1
            if not self.inside:
                for library, count in self.lowered:
                    library.set_num_threads(count)


_LIMIT = _Limit()


def on_one_thread(search: Search) -> Search:
    """The same search. The objective, which is called while it waits, keeps all its threads."""
    while True:
        with _LIMIT:
            try:
                next(search)
            except StopIteration as end:
                reason: str | None = end.value
                return reason
        yield
