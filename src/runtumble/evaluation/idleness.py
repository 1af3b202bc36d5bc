"""Noticing that batches left the workers idle."""

import logging
from time import perf_counter

from runtumble.engine.plan import Plan

_log = logging.getLogger("runtumble")
# With quicker evaluations the workers wait for messages, and not for each other.
_LEAST_MEAN_SECONDS = 0.005
_FEWEST_BATCHES = 2


class Idleness:
    """Compares the workers' time with the clock. The first batch, in which they start, is left out."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._first_batch: int | None = None
        self._began = self._ended = self._busy = 0.0
        self._count = self._batches = 0

    def note(self, seconds: float | None, batch: int) -> None:
        """An evaluation has come back."""
        self._first_batch = batch if self._first_batch is None else self._first_batch
        self._batches, self._ended = batch - self._first_batch, perf_counter()
        if self._batches:
            self._busy, self._count = self._busy + (seconds or 0.0), self._count + 1
        else:
            self._began = self._ended

    def report(self, plan: Plan) -> None:
        if plan.asynchronous or self._workers == 1 or self._batches < _FEWEST_BATCHES:
            return
        idle = 1 - self._busy / (self._workers * (self._ended - self._began))
        if idle > 0.5 and self._busy >= _LEAST_MEAN_SECONDS * self._count:
            _log.warning(
                "The %d workers were idle %.0f %% of the time, waiting for the end of each batch. With %s"
                "asynchronous=True (--asynchronous), a free worker gets a new point at once.",
                self._workers,
                100 * idle,
                "" if plan.method.has_own_strategy else "the method forage and ",
            )
