"""Resuming: the method runs again from its seed, and is fed the stored evaluations.

Stored evaluations belong to *series*. The run follows the latest search and, if it is noisy, the latest
series of measurements. When it stops asking for a series' points, it starts over with a new series in that
one's place, and the old one's evaluations are counted without being fed to the method.
"""

import copy
import math
import sqlite3
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from runtumble._course import Course
from runtumble._watchers import Watcher
from runtumble.engine.buffers import Array, floats
from runtumble.engine.loop import Run
from runtumble.engine.outcome import Evaluation, failure
from runtumble.engine.plan import Plan
from runtumble.engine.result import Result, Status, build_result
from runtumble.journal.format import (
    Entry,
    Kind,
    Place,
    Series,
    describe_estimate,
    estimate_of,
    point_of,
    row_of,
)
from runtumble.journal.reading import entries
from runtumble.journal.record import tally_up
from runtumble.journal.writing import Journal

_ENTRIES_AT_ONCE = 2000


class _Tape:
    """Reads one series by position, a little at a time, so that memory stays flat."""

    def __init__(self, connection: sqlite3.Connection, series: Series) -> None:
        self.series, self.position = series, 0
        self._connection, self._fetched = connection, 0
        self._ahead: dict[int, Entry] = {}
        query = "SELECT max(position) FROM evaluations WHERE series = ?"
        self._length = connection.execute(query, [series.id]).fetchone()[0] or 0

    @property
    def has_more(self) -> bool:
        return self.position < self._length

    def take(self, count: int) -> list[Entry | None]:
        first, self.position = self.position + 1, self.position + count
        if self._fetched < min(self.position, self._length):
            last = self.position + _ENTRIES_AT_ONCE
            self._ahead.update((each.place.position, each) for each in self._between(self._fetched, last))
            self._fetched = last
        return [self._ahead.pop(position, None) for position in range(first, self.position + 1)]

    def take_rest(self) -> Iterator[Entry]:
        position, self.position = self.position, max(self.position, self._length)
        return self._between(position, self._length)

    def _between(self, after: int, last: int) -> Iterator[Entry]:
        where = "series = ? AND position > ? AND position <= ?"
        return entries(self._connection, where, self.series.id, after, last)


class JournalledCourse(Course):
    """A course that takes what it can from a journal, and adds to it the rest."""

    durable = True

    def __init__(
        self,
        journal: Journal,
        plan: Plan,
        after_batch: Watcher | None,
        on_tick: Watcher | None,
        counts_all: bool,
    ) -> None:
        self.journal, stored = journal, journal.contents
        self._plan = replace(
            plan,
            seed=stored.problem["seed"],
            # A method may size its batches by the number of workers, and so take another path.
            workers=stored.problem["workers"],
            # Failures in an earlier sitting may have had a cause that is gone.
            patience=plan.patience and plan.patience + stored.count,
        )
        self._after_batch, self._on_tick, self._counts_all = after_batch, on_tick, counts_all
        self._series = list(stored.series)
        self._unsaved: list[Series] = []
        self._places: dict[int, Place] = {}
        self._notes: list[str] = []
        self._final: Result | None = None
        if not self._series:
            self._add_series("search")
        self._start()

    @property
    def is_open(self) -> bool:
        return self._final is None

    def _add_series(self, kind: Kind, start: bytes | None = None) -> None:
        """It is saved with the next evaluation, so a sitting that adds none leaves the run as it was."""
        self._series.append(Series(len(self._series) + 1, kind, start))
        self._unsaved.append(self._series[-1])

    def _start(self) -> None:
        if self._plan.noisy and self._series[-1].kind == "search":
            self._add_series("measure")
        latest = {series.kind: series for series in self._series}
        self._tapes = {kind: _Tape(self.journal.connection, series) for kind, series in latest.items()}
        search = latest["search"]
        # A later search has a seed of its own, or it would scatter over the same points again.
        plan = replace(self._plan, seed=self._plan.seed + search.id - 1)
        plan = plan if search.start is None else replace(plan, x0=row_of(search.start))
        watcher = self._tell_watcher if self._after_batch else None
        super().__init__(plan, watcher, self._on_tick, self._counts_all)
        self._methods_dish = self.run.dish
        self._has_inherited = len(self._series) > len(latest)
        if self._has_inherited:
            for entry in entries(
                self.journal.connection, "series NOT IN (?, ?)", search.id, self._series[-1].id
            ):
                self.run.inherit(entry.row, entry.evaluation)

    def _tell_watcher(self, run: Run) -> None:
        """The callback has seen the replayed batches, and might stop the run at the same place again."""
        if self._after_batch and self.journal.count > self.journal.contents.count:
            self._after_batch(run)

    def advance(self) -> bool:
        while super().advance():
            kind: Kind = "search" if self.run.dish is self._methods_dish else "measure"
            tape = self._tapes[kind]
            stored = dict(zip(self.waiting, tape.take(len(self.waiting)), strict=True))
            if any(entry and not self._is_at(entry, self.waiting[at]) for at, entry in stored.items()):
                self._leave(kind)
            elif all(stored.values()):
                self._feed(stored)
            elif kind == "search" and self._plan.noisy and self._tapes["measure"].has_more:
                # The run had ended, or begun to, and now its search goes on.
                self._leave("measure")
            else:
                self._place(stored, tape)
                self._feed(stored)
                self._check_room(kind)
                if self.run.stopped is None:
                    return True
        return False

    def _is_at(self, entry: Entry, row: Array) -> bool:
        point = point_of(row)
        return entry.point == point or point_of(self._plan.space.nearest(entry.row)) == point

    def _feed(self, stored: dict[int, Entry | None]) -> None:
        for number, entry in stored.items():
            if entry:
                self.tell(number, entry.evaluation)

    def _place(self, stored: dict[int, Entry | None], tape: _Tape) -> None:
        """Number the missing evaluations now, so that the order in which they finish leaves no trace."""
        assert self._batch is not None
        positions = range(tape.position - len(stored) + 1, tape.position + 1)
        labels = self._batch.labels
        unused, batch = self.journal.unused_numbers, self.run.nit + 1
        self._places = {
            number: Place(next(unused), tape.series.id, position, batch, *label)
            for (number, entry), position, label in zip(stored.items(), positions, labels, strict=True)
            if entry is None
        }

    def _leave(self, kind: Kind) -> None:
        """Start over with a new series of this kind."""
        start = None
        if kind == "search":
            tally, _ = tally_up(self._plan, entries(self.journal.connection))
            start = point_of(tally.row) if tally.found else None
            self._notes.append(
                f"The method no longer proposes the journal's points, as can happen with another release or "
                f"machine. All {tally.nfev} evaluations were kept, and the search went on from the best."
            )
            warnings.warn(self._notes[-1], stacklevel=2)
        self._add_series(kind, start)
        self._start()

    def _check_room(self, kind: Kind) -> None:
        """Stored evaluations that the run has not come to were paid for too, and count against its budget."""
        count = self.journal.count
        ends_early = kind == "measure" and self._tapes["search"].has_more and self._plan.target is None
        if self.run.stopped or not (ends_early or count + len(self.waiting) > (self.run.budget or math.inf)):
            return
        advice = f" To search on and measure again, it needs max_evals of about {int(1.2 * count) + 7}."
        self.run.stop(Status.BUDGET, f"The run has used {count} evaluations.{advice * self._plan.noisy}")

    def save(self, number: int, evaluation: Evaluation, seconds: float | None) -> None:
        if not self.is_open:
            raise ValueError(
                f"This optimizer has let go of the journal {self.journal.path}: it was closed, or a newer "
                "one took over. Tell the trial to an optimizer that has the journal open."
            )
        entry = Entry(self._places[number], point_of(self.waiting[number]), evaluation, seconds, time.time())
        self.journal.add(entry, self._unsaved)
        self._unsaved = []

    def result(self) -> Result:
        if self._final is not None:
            return copy.copy(self._final)
        if self.run.stopped:
            self._count_the_rest()
        result = super().result()
        result.update(seed=self._plan.seed, replayed=min(self.journal.contents.count, result.nfev))
        over = result.nfev > (self.run.budget or math.inf)
        if over and result.status == Status.BUDGET and not self._plan.noisy:
            result.update(message=f"The run had already used {result.nfev} evaluations.")
        result.update(message=" ".join([result.message, *self._notes]))
        if self._has_inherited:
            # The run met the inherited evaluations first, which is not when they were made.
            stored = islice(entries(self.journal.connection), result.nfev)
            in_order = build_result(self._plan, *tally_up(self._plan, stored), stop=None)
            result.update(history=in_order.history)
            vars(result).update(vars(in_order))
        return result

    def _count_the_rest(self) -> None:
        """A run that stops short of the journal's end, as with a lower budget, still has all of it."""
        for tape in self._tapes.values():
            if tape.has_more and self._batch:
                self._batch.salvage()
            for entry in tape.take_rest():
                self.run.tally.add(floats(entry.row), entry.evaluation)
        for _, ending in self.journal.contents.sittings:
            if self.run.estimate is None and ending and ending["nfev"] == self.run.tally.nfev:
                self.run.estimate = estimate_of(ending)

    def save_ending(self) -> None:
        if self.run.stopped:
            result, estimate = self.result(), self.run.estimate
            ending = {name: result[name] for name in ("status", "success", "message", "nfev", "nit")}
            self.journal.end(
                {**ending, "ended": time.time(), "estimate": estimate and describe_estimate(estimate)}
            )

    def close(self, error: BaseException | None = None) -> None:
        if not self.is_open:
            return
        try:
            if error is not None:
                self.run.stop(Status.ABORTED, f"The run ended with an error. {failure(error).error}")
            self._final = self.result()
            self.save_ending()
        finally:
            # A first call that fails at once should leave nothing that refuses the corrected call.
            self.journal.close(remove=error is not None and self.journal.is_new and not self.journal.count)
