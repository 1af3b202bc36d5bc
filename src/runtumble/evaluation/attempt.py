"""The task that workers run for `minimize`."""

from dataclasses import dataclass, replace
from functools import cached_property

from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation
from runtumble.evaluation.evaluator import Evaluator


@dataclass(frozen=True)
class SingleAttempt:
    """Tries a row once. Retries are separate jobs, so each has the whole timeout and can follow a crash."""

    evaluator: Evaluator

    def __call__(self, job: tuple[Array, bool]) -> Evaluation:
        row, is_last = job
        return (self._last if is_last else self._earlier)(row)

    @cached_property
    def _last(self) -> Evaluator:
        return replace(self.evaluator, retries=0)

    @cached_property
    def _earlier(self) -> Evaluator:
        return replace(self.evaluator, retries=0, on_error="skip")
