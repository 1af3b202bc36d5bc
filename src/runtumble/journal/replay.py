"""Running a strategy again from its seed, with the calls that a journal recorded, in their order."""

import heapq
import itertools
import math
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import replace

from runtumble.engine.buffers import floats
from runtumble.engine.loop import Loop
from runtumble.engine.outcome import Evaluation
from runtumble.engine.pending import Pending, Prior
from runtumble.engine.result import Status
from runtumble.journal.format import Entry, Kind, Series, TrialOut, point_of, row_of
from runtumble.journal.reading import entries

_ENTRIES_AT_ONCE = 2000


class Replay:
    """Brings a new loop to where the journal left off.

    The `live` series are the latest search and, in a noisy run, the latest measurements. Their points are
    asked for and told again. Earlier series are added first, as evaluations that nobody asked for.
    The journal has `count` evaluations in all.
    """

    def __init__(
        self, connection: sqlite3.Connection, loop: Loop, live: dict[Kind, Series], count: int
    ) -> None:
        self._count = count
        self._connection, self._loop, self._live = connection, loop, live
        self._kinds = {series.id: kind for kind, series in live.items()}
        # The loop's provisional number for each waiting point, by its kind and position.
        self._numbers: dict[tuple[bool, int], int] = {}
        self._noted = 0
        #: Whether the loop counted the evaluations in another order than the journal's.
        self.reordered = False

    def run(self, trials: Sequence[TrialOut]) -> Kind | None:
        """None if all went well. Otherwise the kind of series whose points are no longer proposed."""
        self._inherit()
        if self._loop.referee is not None:
            # A check of the target now would come between points that were evaluated long ago.
            self._loop.referee.next_check = self._live["measure"].stored
        for event in self._events():
            if isinstance(event, list):
                self._propose_up_to(event[0].proposed)
                self._loop.add_priors(list(map(_as_prior, event)))
            elif event.place.position == 0:
                self._propose_up_to(event.proposed)
                # With nothing out, the optimizer had asked. The referee's own points are not in that count.
                if event.proposed and self._loop.referee is not None and not self._loop.waiting:
                    self._propose()
                self._loop.add([event.row], [event.evaluation])
                self.reordered = True
            elif (diverged := self._feed(event)) is not None:
                return diverged
        for trial in trials:
            if trial.series in self._kinds and trial.position:
                number = self._reach(trial.series, trial.position, trial.proposed)
                if (diverged := self._judge(trial.series, number, trial.point)) is not None:
                    return diverged
        return None

    def _inherit(self) -> None:
        loop, search = self._loop, self._live["search"].id
        for group in self._priors("series < ?", search):
            loop.add_priors(list(map(_as_prior, group)))
        earlier = entries(self._connection, "series < ?", search, by_rank=True)
        while chunk := list(itertools.islice(earlier, _ENTRIES_AT_ONCE)):
            rows = [loop.plan.space.nearest(each.row) for each in chunk]
            loop.add(rows, [self._with_layout(each.evaluation) for each in chunk])
            self.reordered = True
        # The search went on from before these measurements, so it must not hear of them.
        for entry in entries(self._connection, "series > ? AND series != ?", search, max(self._kinds)):
            self._count_only(entry)

    def _with_layout(self, evaluation: Evaluation) -> Evaluation:
        """Format 1 did not say which levels are which constraint's, and those of kept rules must be found."""
        region = self._loop.domain.region
        if region is None or evaluation.layout or evaluation.fault is not None:
            return evaluation
        return replace(evaluation, layout=region.rules.layout(self._loop.plan.constraints))

    def _priors(self, where: str, series: int) -> Iterator[list[Entry]]:
        stored = entries(self._connection, where, series, table="priors", by_rank=True)
        return (list(group) for _, group in itertools.groupby(stored, lambda each: each.place.batch))

    def _events(self) -> Iterator[Entry | list[Entry]]:
        """The live series' evaluations, and the groups of priors, in the order in which they came."""
        search = self._live["search"].id
        told = entries(self._connection, "series IN (?, ?)", search, max(self._kinds), by_rank=True)
        return heapq.merge(told, self._priors("series >= ?", search), key=_rank)

    def _feed(self, entry: Entry) -> Kind | None:
        place = entry.place
        number = self._reach(place.series, place.position, entry.proposed)
        if number is not None and self._loop.plan.separation:
            # An experiment by hand is stored with the settings that were really used.
            self._loop.move(number, entry.row)
        if (diverged := self._judge(place.series, number, entry.point)) is not None:
            return diverged
        if number is None:
            self._count_only(entry)
        else:
            del self._numbers[self._kinds[place.series] == "measure", place.position]
            self._loop.tell(number, entry.evaluation)
        return None

    def _count_only(self, entry: Entry) -> None:
        """What the run does not come to, as with a lower budget, was paid for all the same."""
        if self._loop.stopped is not None:
            self._loop.salvage()
        self._loop.tally.add(floats(entry.row), entry.evaluation)
        self.reordered = True

    def _reach(self, series: int, position: int, proposed: int | None) -> int | None:
        """Ask as the run did, and give the number of the point that waits at this place, if one does."""
        key = self._kinds[series] == "measure", position
        if self._loop.asynchronous:
            self._propose_up_to(proposed)
        if key not in self._numbers:
            self._propose()
        return self._numbers.get(key)

    def _propose_up_to(self, proposed: int | None) -> None:
        while self._loop.proposed < (proposed or 0) and self._propose():
            pass

    def _propose(self) -> bool:
        loop = self._loop
        has_proposed = loop.stopped is None and loop.propose()
        while (pending := loop.waiting.get(self._noted + 1)) is not None:
            self._noted += 1
            self._numbers[pending.measures, pending.position] = self._noted
        return has_proposed

    def _judge(self, series: int, number: int | None, point: bytes) -> Kind | None:
        """Which series has diverged, if the waiting point is not the stored one and no limit explains it."""
        loop, kind = self._loop, self._kinds[series]
        if number is not None:
            return None if self._is_at(point, loop.waiting[number]) else kind
        if loop.stopped is not None:
            return None
        if loop.referee is None:
            return None if not loop.asynchronous and loop.committed >= (loop.budget or math.inf) else kind
        if kind == "search" and not loop.referee.searching:
            stop_for_lack_of_room(loop, self._count)
            return None
        checks_target = loop.referee.is_measuring and self._live["measure"].stored < self._count
        return "measure" if checks_target else kind

    def _is_at(self, point: bytes, pending: Pending) -> bool:
        proposed = point_of(pending.row)
        return point == proposed or point_of(self._loop.plan.space.nearest(row_of(point))) == proposed


def stop_for_lack_of_room(loop: Loop, count: int) -> None:
    """A noisy run's budget must hold the stored evaluations, more search, and new measurements."""
    advice = f"To search on and measure again, it needs max_evals of about {int(1.2 * count) + 7}."
    loop.stop(Status.BUDGET, f"The run has used {count} evaluations. {advice}")


def _rank(event: Entry | list[Entry]) -> int:
    return event[0].rank if isinstance(event, list) else event.rank


def _as_prior(entry: Entry) -> Prior:
    return Prior(entry.row, entry.evaluation, not entry.outside)
