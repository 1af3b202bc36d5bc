"""A search that is a function of a study's trials, so that every process can make it for itself.

Each trial notes which earlier ones were unfinished when it began. Asking and telling in
that order brings a new `Optimizer` to the same state. Whatever else the study holds is added to it.
"""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from runtumble.ask_tell import Optimizer, Trial
from runtumble.engine.outcome import Outcome
from runtumble.integrations.optuna.search_space import SearchSpace, constraints_of

#: The system attribute that holds a trial's note: the study's `seed`, the `space`'s key, and `unfinished`.
#: That is None if the trial asked out of its turn, as one that waited in the queue may.
NOTE = "runtumble:search"
# A trial that has ended, but more than this many seconds after another began, may have had another clock.
_MOST_LAG = 60


class Replay:
    """Follows a study for as long as one search space explains its trials."""

    def __init__(self, trials: Sequence[FrozenTrial], maximize: Sequence[bool], seed: int) -> None:
        self.seed = next(
            (each.system_attrs[NOTE]["seed"] for each in trials if NOTE in each.system_attrs), seed
        )
        self.space = SearchSpace([each for each in trials if each.state == TrialState.COMPLETE])
        self._unchecked = {each.number for each in trials if not each.state.is_finished()}
        self._checked, self._maximize = len(trials), maximize
        self._optimizer: Optimizer | None = None
        # Trials below `_cursor` have been told, but for those in `_open`.
        self._cursor, self._open = 0, set[int]()
        self._out: dict[int, Trial] = {}
        self._unfinished_at: dict[int, list[int]] = {}
        self._untried: list[Trial] = []
        self._overridden: dict[str, Any] = {}
        self._told: list[FrozenTrial] = []
        self._record = math.inf, math.inf

    def fits(self, trials: Sequence[FrozenTrial]) -> bool:
        """Whether the trials that have completed since show no new parameter, condition or constraint."""
        fresh = [trials[number] for number in self._unchecked] + list(trials[self._checked :])
        self._unchecked = {each.number for each in fresh if not each.state.is_finished()}
        self._checked = len(trials)
        return all(self.space.explains(each) for each in fresh if each.state == TrialState.COMPLETE)

    def propose(self, trials: Sequence[FrozenTrial], number: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """The point for this trial, which is empty if there is none, and its note."""
        if self.space.bounds and number >= self._cursor:
            for trial in trials[self._cursor : number]:
                self._follow(trial, trials)
            self._begin(trials[number], self._unfinished(trials[number], trials), trials)
            self._cursor = number + 1
        elif self._optimizer is not None and number not in self._out:
            self._ask(number)
        point = self._out[number].x if number in self._out else {}
        unfinished = self._unfinished_at.pop(number, None)
        return point, {"seed": self.seed, "space": self.space.key, "unfinished": unfinished}

    def _follow(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> None:
        note = trial.system_attrs.get(NOTE)
        if note is not None and note["space"] == self.space.key and note["unfinished"] is not None:
            self._begin(trial, note["unfinished"], trials)
            del self._unfinished_at[trial.number]
        elif note is None and trial.state == TrialState.RUNNING and not trial.params:
            # It has only just begun, and is about to ask in another thread or process.
            self._begin(trial, self._unfinished(trial, trials), trials)
        else:
            self._open.add(trial.number)

    def _begin(self, trial: FrozenTrial, unfinished: list[int], trials: Sequence[FrozenTrial]) -> None:
        self._tell_all_but(unfinished, trials)
        self._ask(trial.number)
        self._open.add(trial.number)
        self._unfinished_at[trial.number] = unfinished

    def _unfinished(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> list[int]:
        """As of the trial's start, so that another process can work it out before its note is written."""

        def is_late(other: FrozenTrial) -> bool:
            if other.datetime_complete is None or trial.datetime_start is None:
                return not other.state.is_finished()
            return 0 < (other.datetime_complete - trial.datetime_start).total_seconds() < _MOST_LAG

        return sorted(each for each in self._open if is_late(trials[each]))

    def _ask(self, number: int) -> None:
        assert self._optimizer is not None
        for proposal in [self._untried.pop()] if self._untried else self._optimizer.ask(1):
            self._out[number] = proposal

    def _tell_all_but(self, unfinished: Sequence[int], trials: Sequence[FrozenTrial]) -> None:
        done = [trials[each] for each in sorted(self._open.difference(unfinished))]
        done = [each for each in done if each.state.is_finished()]
        self._open.difference_update(each.number for each in done)
        others, record = [], self._record
        for trial in done:
            proposal = self._out.pop(trial.number, None)
            self._told.append(trial)
            self._record = min(self._record, self._rank(trial))
            if not (proposal and self._tell(proposal, trial)):
                others.append(trial)
        # The searches under way would take long to notice a better start from the user.
        given = (
            each for each in others if NOTE not in each.system_attrs or "fixed_params" in each.system_attrs
        )
        if self._optimizer is None or any(self._rank(each) == self._record < record for each in given):
            self._optimizer = Optimizer(
                self.space.bounds,
                maximize=self._maximize if len(self._maximize) > 1 else self._maximize[0],
                max_evals=sys.maxsize,
                asynchronous=True,
                rng=self.seed + len(self._told),
            )
            others, self._out, self._untried = self._told, {}, []
        for trial in others:
            # A trial that failed before it had all its parameters has no place.
            if trial.state == TrialState.COMPLETE or self.space.explains(trial):
                with suppress(ValueError):
                    self._optimizer.add(self.space.point(trial), self._outcome(trial))

    def _tell(self, proposal: Trial, trial: FrozenTrial) -> bool:
        """False if the trial ran other parameters. One that failed before it had them all still counts."""
        assert self._optimizer is not None
        same = {
            # NaN is allowed as a choice.
            name: each == value or (each != each and value != value)
            for name, value in trial.params.items()
            if not trial.distributions[name].single()
            for each in self.space.values(proposal.x, name, trial.distributions[name])
        }
        # A parameter that is overridden every time, as by PartialFixedSampler, is one that does not matter.
        overridden = {name: trial.params[name] for name in same if not same[name]}
        if not overridden or (any(same.values()) and overridden == self._overridden):
            self._optimizer.tell(proposal, self._outcome(trial))
            return True
        self._untried.append(proposal)
        self._overridden = overridden
        return False

    def _rank(self, trial: FrozenTrial) -> tuple[float, float]:
        """A trade-off has no best trial to start again from."""
        if trial.state != TrialState.COMPLETE or not trial.values or len(trial.values) > 1:
            return math.inf, math.inf
        [value] = trial.values
        return max([0.0, *constraints_of(trial).values()]), -value if self._maximize[0] else value

    def _outcome(self, trial: FrozenTrial) -> Outcome:
        if trial.state != TrialState.COMPLETE or not trial.values:
            return Outcome(math.nan)
        levels = constraints_of(trial)
        return Outcome(trial.values, [levels.get(name, 0.0) for name in self.space.constraints])
