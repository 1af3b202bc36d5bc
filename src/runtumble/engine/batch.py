"""One batch whose evaluations may finish in any order."""

from runtumble.engine.buffers import floats
from runtumble.engine.loop import Run
from runtumble.engine.outcome import Evaluation
from runtumble.engine.tally import Tally


class Batch:
    """Passes evaluations to the run in the order asked, so that who finishes first changes nothing.

    `rows` are the points, `labels` say how each was reached, and `first` is
    the number of the first one's evaluation.
    """

    def __init__(self, run: Run) -> None:
        self.rows = run.waiting_rows()
        self.labels: list[list[int]] = run.waiting_labels().tolist()
        self.first = run.tally.nfev + 1
        self._run = run
        self._held: dict[int, Evaluation] = {}
        self._passed = 0

    def tell(self, index: int, evaluation: Evaluation) -> None:
        self._held[index] = evaluation
        while self._passed in self._held and self._run.stopped is None:
            self._run.record(self._held.pop(self._passed))
            self._passed += 1

    def salvage(self) -> None:
        """Once the run has stopped, count the evaluations that still wait for their turn."""
        self._add_held(self._run.tally)
        self._held.clear()

    def tally_so_far(self) -> Tally:
        """The run's tally as it would be if the evaluations that wait for their turn counted now."""
        if not self._held:
            return self._run.tally
        self._add_held(tally := self._run.tally.copy(self._run.plan))
        return tally

    def _add_held(self, tally: Tally) -> None:
        for index, evaluation in sorted(self._held.items()):
            if tally.add(floats(self.rows[index]), evaluation):
                tally.history.label(*self.labels[index])
