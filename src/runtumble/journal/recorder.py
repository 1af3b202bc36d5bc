"""A run that takes what it can from a journal, and adds to it the rest.

Stored evaluations belong to *series*. When the run stops asking for a series' points, it starts over with a
new series in that one's place. A new search is taught all that is stored, and all of it counts.
"""

import copy
import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from runtumble.engine.base_loop import BaseLoop, Watcher
from runtumble.engine.buffers import Array
from runtumble.engine.loop import Loop
from runtumble.engine.outcome import Evaluation, failure
from runtumble.engine.pending import Pending, Prior
from runtumble.engine.plan import Plan
from runtumble.engine.recorder import Recorder
from runtumble.engine.result import Estimate, Result, Status, build_result
from runtumble.journal.format import (
    Entry,
    Kind,
    Place,
    Series,
    TrialOut,
    describe_estimate,
    estimate_of,
    point_of,
    row_of,
)
from runtumble.journal.problem import describe
from runtumble.journal.reading import entries
from runtumble.journal.record import stored_result, tally_up
from runtumble.journal.replay import Replay, stop_for_lack_of_room
from runtumble.journal.writing import Journal

_FOR_GOOD = (Status.FINISHED, Status.BUDGET, Status.TARGET)


class JournalRecorder(Recorder):
    durable = True

    def __init__(
        self,
        journal: Journal,
        plan: Plan,
        priors: Sequence[Prior],
        after_batch: Watcher | None,
        on_tick: Watcher | None,
        counts_all: bool,
    ) -> None:
        self.journal, stored = journal, journal.contents
        # Failures in an earlier sitting may have had a cause that is gone.
        gives_up_after = plan.gives_up_after and plan.gives_up_after + stored.count
        self._plan = replace(plan, seed=stored.problem["seed"], gives_up_after=gives_up_after)
        self._after_batch, self._on_tick, self._counts_all = after_batch, on_tick, counts_all
        self._series = list(stored.series)
        self._notes: list[str] = []
        self._final: Result | None = None
        self._reordered = False
        if not self._series:
            # Format 1 stored no series before the first evaluation, though trials may have been out.
            self._add_series("search", workers=stored.problem["workers"])
        super().__init__(self._new_loop(), priors)

    @property
    def is_open(self) -> bool:
        return self._final is None

    def _add_series(self, kind: Kind, start: bytes | None = None, workers: int | None = None) -> None:
        plan, journal = self._plan, self.journal
        number = len(self._series) + 1
        self._series.append(
            Series(number, kind, start, plan.asynchronous, workers or plan.workers, journal.count)
        )
        journal.unsaved.append(self._series[-1])

    def _new_loop(self) -> Loop:
        if self._plan.measures and self._series[-1].kind == "search":
            self._add_series("measure")
        self._live = {series.kind: series for series in self._series}
        search = self._live["search"]
        plan = replace(
            self._plan,
            # A later search has a seed of its own, or it would scatter over the same points again.
            seed=self._plan.seed + search.id - 1,
            # A method may size its batches by the number of workers, and so take another path.
            workers=search.workers or self.journal.contents.problem["workers"],
            x0=self._plan.x0 if search.start is None else row_of(search.start),
        )
        return Loop(plan, self._tell_watcher if self._after_batch else None, self._on_tick, self._counts_all)

    def _tell_watcher(self, loop: BaseLoop) -> None:
        """The callback has seen the replayed batches, and might stop the run at the same place again."""
        if self._after_batch and self.journal.count > self.journal.contents.count:
            self._after_batch(loop)

    def begin(self) -> None:
        stored, search = self.journal.contents, self._live["search"]
        switched = bool(search.asynchronous) != self._plan.asynchronous
        # The methods that have a strategy of their own searched differently when format 1 was written.
        outdated = search.workers is None and self._plan.method.has_own_strategy
        diverged = "search" if switched or outdated else self._replay()
        left_search = False
        while diverged is not None:
            if self._had_ended():
                self._close_as_it_ended()
                return
            left_search = left_search or diverged == "search"
            self._leave(diverged, switched and not outdated)
            diverged = self._replay()
        never_told = not stored.series and self._plan.method.has_own_strategy
        if self._lost_trials() and (never_told or (left_search and search.workers is None)):
            warnings.warn(
                "Release 0.1.0 kept no record of the trials that were out, and other ones will be handed out "
                "now. To keep the value of an old one, tell its Trial, or use add(x, value).",
                stacklevel=2,
            )
        if (referee := self.loop.referee) and left_search and referee.room <= 0 and self._stored_estimate():
            stop_for_lack_of_room(self.loop, stored.count)
        self._number_waiting()
        self._priors = self.journal.unknown(self._priors)
        super().begin()

    def _replay(self) -> Kind | None:
        replay = Replay(self.journal.connection, self.loop, self._live, self.journal.count)
        diverged = replay.run(self.journal.contents.trials)
        self._reordered = replay.reordered
        return diverged

    def _had_ended(self) -> bool:
        """Whether the last sitting finished the very run that is asked for."""
        settings, ending = (self.journal.contents.sittings or [({}, None)])[-1]
        limits = ("max_evals", "max_time", "target", "patience", "constraint_tol")
        is_same = all(settings.get(name) == getattr(self._plan, name) for name in limits)
        return (
            is_same
            and ending is not None
            and ending["status"] in _FOR_GOOD
            and not self.journal.unknown(self._priors)
        )

    def _close_as_it_ended(self) -> None:
        ending = self.journal.contents.sittings[-1][1]
        assert ending is not None
        self.loop = self._new_loop()
        self.loop.stop(Status(ending["status"]), ending["message"])
        self._final = stored_result(self.journal.connection, self.journal.contents, self._plan, ending)
        self._final.update(replayed=self._final.nfev)
        self.journal.end({**ending, "ended": time.time()})
        self.journal.close()

    def _leave(self, kind: Kind, switched: bool) -> None:
        """Start over with a new series of this kind."""
        start, count = None, self.journal.count
        if kind == "search" and not self._plan.method.has_own_strategy:
            tally, _ = tally_up(self._plan, entries(self.journal.connection))
            start = point_of(tally.row) if tally.found else None
        if kind == "search" and count:
            earlier = self.journal.contents.sittings[-1][0].get("constraint_tol")
            is_retuned = earlier != self._plan.constraint_tol
            cause = (
                f"The journal's run was {'batched' if self._plan.asynchronous else 'asynchronous'} until now."
                if switched
                else "constraint_tol has changed."
                if is_retuned
                else "The method no longer proposes the journal's points, as can happen with another release "
                "or machine."
            )
            self._notes.append(
                f"{cause} All {count} evaluations were kept, and the search went on from the best."
            )
            if not (switched or is_retuned):
                warnings.warn(self._notes[-1], stacklevel=2)
        self._add_series(kind, start)
        self.loop = self._new_loop()

    def _number_waiting(self) -> None:
        """Give the waiting points the journal's numbers. Trials that are out keep theirs, in any series."""
        loop, unused = self.loop, self.journal.unused_numbers
        trials = {(each.series, each.position or -each.number): each for each in self.journal.contents.trials}
        numbered = {}
        for pending in loop.waiting.values():
            trial = trials.pop((self._series_of(pending), pending.position), None)
            numbered[next(unused) if trial is None else trial.number] = pending
        numbered.update((each.number, Pending(row_of(each.point))) for each in trials.values())
        loop.waiting.clear()
        loop.unsent.clear()
        loop.last_number = 0
        for number in sorted(numbered):
            loop.expect(number, numbered[number])
        loop.numbers = unused
        loop.last_number = max(
            loop.last_number, self.journal.contents.count + len(self.journal.contents.gaps)
        )

    def _series_of(self, pending: Pending) -> int:
        return self._live["measure" if pending.measures else "search"].id

    def _check_open(self) -> None:
        if not self.is_open:
            raise ValueError(
                f"This optimizer has let go of the journal {self.journal.path}: it was closed, or a newer "
                "one took over. Tell the trial to an optimizer that has the journal open."
            )

    def save(self, number: int, evaluation: Evaluation, seconds: float | None) -> None:
        self._check_open()
        loop, pending = self.loop, self.loop.waiting[number]
        # Once stored, residuals or objectives of another number would stop every later replay.
        loop.tally.check_counts(evaluation)
        place = Place(number, self._series_of(pending), pending.position, loop.nit + 1, *pending.labels)
        rank, evaluation = self.journal.rank + 1, evaluation.within(self._plan.constraint_tol)
        self.journal.add(
            Entry(place, point_of(pending.row), evaluation, seconds, time.time(), rank, loop.proposed)
        )
        self._reordered = self._reordered or pending.block is None

    def add_priors(self, priors: Sequence[Prior]) -> None:
        self._check_open()
        journal, series, now = self.journal, self._live["search"].id, time.time()
        for each in priors:
            self.loop.tally.check_counts(each.evaluation)
        first, proposed = journal.rank + 1, self.loop.proposed
        journal.add_priors(
            [
                Entry(
                    Place(rank, series, 0, first, 0, 0, 0),
                    point_of(row),
                    seen,
                    None,
                    now,
                    rank,
                    proposed,
                    not inside,
                )
                for rank, (row, seen, inside) in enumerate(priors, first)
            ]
        )
        super().add_priors(priors)

    def save_trials(self, numbers: Sequence[int]) -> None:
        self._check_open()
        loop, now = self.loop, time.time()
        out = ((number, loop.waiting[number]) for number in numbers)
        self.journal.add_trials(
            [
                TrialOut(number, self._series_of(each), each.position, loop.proposed, point_of(each.row), now)
                for number, each in out
            ]
        )

    def _lost_trials(self) -> bool:
        """Whether release 0.1.0 handed out trials from this journal."""
        sittings = self.journal.contents.sittings
        return any(settings["function"] is None and "needs" not in settings for settings, _ in sittings)

    @property
    def expects_trials(self) -> bool:
        return bool(self.journal.out) or self._lost_trials()

    def may_have_lost(self, row: Array) -> bool:
        if not (self.is_open and self._lost_trials()):
            return False
        return next(entries(self.journal.connection, "point = ?", point_of(row)), None) is None

    def has_values(self) -> bool:
        stored = entries(self.journal.connection, table="priors") if self.is_open else ()
        return self.journal.contents.shape is not None or any(
            each.evaluation.fault is None for each in stored
        )

    def as_trade_off(self, plan: Plan, out: Sequence[int], failed: Sequence[Prior]) -> Recorder:
        """The journal has the trials and the failures, so a new sitting replays them."""
        from runtumble.journal.resume import resume

        self._check_open()
        self.journal.restate({**self.journal.contents.problem, "maximize": describe(plan, None)["maximize"]})
        recorder = resume(self.journal.path, plan, fun=None, priors=(), seed_given=False, counts_all=True)
        recorder.begin()
        for number in out:
            recorder.loop.unsent.pop(number, None)
        return recorder

    def _stored_estimate(self) -> Estimate | None:
        """What an earlier sitting measured, if nothing has been evaluated since."""
        endings = (each for _, each in self.journal.contents.sittings if each)
        estimates = (estimate_of(each) for each in endings if each["nfev"] == self.loop.tally.nfev)
        return next(filter(None, estimates), None)

    def result(self) -> Result:
        if self._final is not None:
            return copy.copy(self._final)
        loop, stored = self.loop, self.journal.contents
        if loop.stopped is not None and loop.estimate is None and self._plan.noisy:
            # A noisy run with no room to measure again keeps its answer.
            loop.estimate = self._stored_estimate()
        result = loop.result()
        result.update(seed=self._plan.seed, replayed=min(stored.count, result.nfev))
        over = result.nfev > (loop.budget or math.inf)
        if over and result.status == Status.BUDGET and not self._plan.noisy:
            result.update(message=f"The run had already used {result.nfev} evaluations.")
        result.update(message=" ".join([result.message, *self._notes]))
        if self._reordered:
            by_rank = any(each.asynchronous for each in self._series if each not in self.journal.unsaved)
            counted = islice(entries(self.journal.connection, by_rank=by_rank), result.nfev)
            in_order = build_result(self._plan, *tally_up(self._plan, counted), stop=None)
            result.update(history=in_order.history)
            counted_so = vars(in_order)["_background"]
            vars(result)["_background"] = replace(
                vars(result)["_background"], improvements=counted_so.improvements, outputs=counted_so.outputs
            )
        return result

    def save_ending(self) -> None:
        if self.loop.stopped and self.is_open:
            result, estimate = self.result(), self.loop.estimate
            ending: dict[str, Any] = {
                name: result[name] for name in ("status", "success", "message", "nfev", "nit")
            }
            self.journal.end(
                {**ending, "ended": time.time(), "estimate": estimate and describe_estimate(estimate)}
            )

    def close(self, error: BaseException | None = None) -> None:
        if not self.is_open:
            return
        try:
            if error is not None:
                self.loop.stop(Status.ABORTED, f"The run ended with an error. {failure(error).error}")
            self.save_ending()
            self._final = self.result()
        finally:
            # A first call that fails at once should leave nothing that refuses the corrected call.
            region = self.loop.domain.region
            failed = error is not None or (region is not None and region.is_empty)
            self.journal.close(remove=failed and self.journal.is_new and not self.journal.count)
