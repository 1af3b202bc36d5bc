"""One batch whose evaluations may finish in any order."""

from runtumble.engine.buffers import floats
from runtumble.engine.loop import Run
from runtumble.engine.outcome import Evaluation


class Batch:
    """Passes evaluations to the run in the order asked, so that who finishes first changes nothing.

    `rows` are the points, and `first` is the number of the first one's evaluation.
    """

    def __init__(self, run: Run) -> None:
        self.rows = run.waiting_rows()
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
        for index in sorted(self._held):
            self._run.tally.add(floats(self.rows[index]), self._held.pop(index))
