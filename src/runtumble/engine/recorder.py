"""A loop, with whatever keeps its evaluations."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from runtumble.engine.buffers import Array
from runtumble.engine.loop import Loop
from runtumble.engine.outcome import Evaluation
from runtumble.engine.pending import Pending, Prior
from runtumble.engine.plan import Plan
from runtumble.engine.result import Result


class Recorder:
    """Keeps nothing. A journal's recorder saves each step first, and its methods may raise `OSError`."""

    #: Whether an evaluation outlives this process once it has been saved.
    durable = False

    def __init__(self, loop: Loop, priors: Sequence[Prior] = ()) -> None:
        self.loop, self._priors = loop, priors

    def begin(self) -> None:
        """Give the loop all that is known already. `loop` may be another one afterwards."""
        if self._priors:
            self.add_priors(self._priors)

    def add_priors(self, priors: Sequence[Prior]) -> None:
        self.loop.add_priors(priors)

    def add(self, row: Array, evaluation: Evaluation) -> None:
        """Count an evaluation that the strategy did not ask for."""
        number = next(self.loop.numbers)
        self.loop.expect(number, Pending(row))
        try:
            self.save(number, evaluation, None)
        except BaseException:
            del self.loop.waiting[number], self.loop.unsent[number]
            raise
        self.loop.tell(number, evaluation)

    def save(self, number: int, evaluation: Evaluation, seconds: float | None) -> None:
        """Keep the evaluation of a waiting point, before the loop is told it."""
        self.loop.tally.check_counts(evaluation)

    def save_trials(self, numbers: Sequence[int]) -> None:
        """Keep which waiting points the user has been given."""

    @property
    def expects_trials(self) -> bool:
        """Whether trials that an earlier process handed out may yet be told."""
        return False

    def may_have_lost(self, row: Array) -> bool:
        """Whether this point may have been handed out with no record, and has not been told since."""
        return False

    def has_values(self) -> bool:
        """Whether it began with any evaluation that is no failure."""
        return any(each.evaluation.fault is None for each in self._priors)

    def as_trade_off(self, plan: Plan, out: Sequence[int], failed: Sequence[Prior]) -> "Recorder":
        """The recorder that takes over for this plan, while no evaluation has a value.

        The trials that are `out` stay so, under their numbers. `failed` are the evaluations so far.
        """
        old, new = self.loop, Loop(replace(plan, waited=self.loop.elapsed), counts_all=True)
        recorder = Recorder(new, self._priors)
        recorder.begin()
        if inside := [each for each in failed if each.inside]:
            new.add([each.row for each in inside], [each.evaluation for each in inside])
        handed = {}
        for number in out:
            row = old.waiting[number].row
            if (its_own := new.take()) is not None:
                new.move(its_own, row)
            handed[number] = Pending(row) if its_own is None else new.waiting[its_own]
        unsent = [new.waiting[number] for number in new.unsent]
        new.waiting.clear()
        new.unsent.clear()
        new.waiting.update(handed)
        new.last_number = old.last_number - len(old.unsent)
        new.numbers = itertools.count(max([new.last_number, *out]) + 1)
        for pending in unsent:
            new.expect(next(new.numbers), pending)
        return recorder

    def save_ending(self) -> None:
        """Keep how the run ended, if it has."""

    def result(self) -> Result:
        return self.loop.result()

    def close(self, error: BaseException | None = None) -> None:
        """End this sitting, which `error` may have cut short."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close(error)
