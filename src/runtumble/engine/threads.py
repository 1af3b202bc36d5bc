"""Holding BLAS and OpenMP libraries to fewer threads for a while."""

import threading
from collections.abc import Iterable
from typing import Any


class ThreadCap:
    """Holds threadpoolctl's `libraries` to so many threads for as long as any thread is inside."""

    def __init__(self, libraries: Iterable[Any], threads: int) -> None:
        self._libraries, self._threads = list(libraries), threads
        self._lowered: list[list[tuple[Any, int]]] = []
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        # threadpoolctl's own `limit` takes several times as long, which forage would pay at every batch.
        with self._lock:
            most = self._threads
            greedy = [(each, count) for each in self._libraries if (count := each.num_threads or 1) > most]
            for library, _ in greedy:
                library.set_num_threads(most)
            self._lowered.append(greedy)

    def __exit__(self, *_: object) -> None:
        # Whoever leaves last undoes the first entry, which alone saw the original counts.
        with self._lock:
            for library, count in self._lowered.pop():
                library.set_num_threads(count)
