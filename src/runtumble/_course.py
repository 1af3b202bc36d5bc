"""A run as seen by someone who returns its evaluations in any order: a pool, or the user."""

from typing import Self

from runtumble._watchers import Watcher
from runtumble.engine.batch import Batch
from runtumble.engine.buffers import Array
from runtumble.engine.loop import Run
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.result import Result, Status, build_result


class Course:
    """A run, batch by batch. `waiting` holds the points that lack an evaluation, by their numbers in the run.

    A run that reaches its target ends at that evaluation, whichever others have finished, so that timing
    changes nothing. With `counts_all`, those others count too.
    """

    #: Whether an evaluation outlives this process once it has been saved.
    durable = False

    def __init__(
        self,
        plan: Plan,
        after_batch: Watcher | None = None,
        on_tick: Watcher | None = None,
        counts_all: bool = False,
    ) -> None:
        self.run = Run(plan, after_batch, on_tick)
        self.waiting: dict[int, Array] = {}
        self._batch: Batch | None = None
        self._counts_all = counts_all

    @property
    def last_number(self) -> int:
        """The number of the latest point that has been proposed."""
        return self._batch.first + len(self._batch.rows) - 1 if self._batch else self.run.tally.nfev

    def advance(self) -> bool:
        """Move on to the next batch. False once the run has stopped."""
        if not self.run.advance():
            return False
        self._batch = Batch(self.run)
        self.waiting = dict(enumerate(self._batch.rows, self._batch.first))
        return True

    def save(self, number: int, evaluation: Evaluation, seconds: float | None) -> None:
        """Keep an evaluation before it is told, if there is somewhere to keep it. May raise `OSError`."""

    def tell(self, number: int, evaluation: Evaluation) -> None:
        assert self._batch is not None
        del self.waiting[number]
        self._batch.tell(number - self._batch.first, evaluation)

    def result(self) -> Result:
        run, stop = self.run, self.run.stopped
        if self._batch and stop is None:
            return build_result(run.plan, self._batch.tally_so_far(), run.nit, stop)
        if self._batch and stop and (self._counts_all or stop.status is not Status.TARGET):
            self._batch.salvage()
        return run.result()

    def save_ending(self) -> None:
        """Keep how the run ended, if it has."""

    def close(self, error: BaseException | None = None) -> None:
        """End this sitting, which `error` may have cut short."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close(error)
