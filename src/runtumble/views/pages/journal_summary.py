"""What only a journal knows: every evaluation's constraints, failure and duration. It is read in one pass."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from runtumble.analysis.terms import Reading, Terms
from runtumble.engine.result import Result, background_of
from runtumble.journal.format import Entry
from runtumble.journal.record import Record, tally_up
from runtumble.views.trace import most_points, places

_MOST_KINDS = 20
_EARLY = 20
# An inequality this near its limit, as a share of its usual size, is what holds the design back.
_ACTIVE = 1e-3


@dataclass
class Failure:
    """Evaluations whose errors begin with the same line."""

    first: Entry
    count: int = 0


@dataclass(frozen=True)
class Condition:
    """One constraint at the best point and at the start, and the share of usable evaluations that met it."""

    name: str
    best: Reading
    start: Reading | None
    state: str
    share_met: float | None


class JournalSummary:
    """`history` is a sample of the evaluations, so memory does not grow with the journal."""

    def __init__(self, record: Record, terms: Terms) -> None:
        self._record, self._terms = record, terms
        self._early: list[tuple[float, ...]] = []
        self._met, self._usable = np.zeros(len(terms.limits)), 0
        self._kinds: dict[str, Failure] = {}
        self.other_failures = self.infeasible = 0
        self.latest: float | None = None
        self.seconds: list[float] = []
        self.history = tally_up(replace(record.plan, keep="all"), self._sample())[0].history.records()
        self.failures = sorted(self._kinds.values(), key=lambda each: -each.count)

    def conditions(self, result: Result) -> list[Condition]:
        terms, background = self._terms, background_of(result)
        if not (best := terms.readings(background.row, background.best)):
            return []
        start = background.start and terms.readings(background.start.row, background.start.evaluation)
        # Late in a run most points lie on an active constraint, so its size is taken from the early ones.
        sizes = np.median(np.abs(self._early or [tuple(result.constr)]), axis=0)
        return [
            Condition(
                limit.text,
                best[k],
                start[k] if start else None,
                _state(best[k], sizes[k]),
                self._met[k] / self._usable if self._usable else None,
            )
            for k, limit in enumerate(terms.limits)
        ]

    def _sample(self) -> Iterator[Entry]:
        """Count every entry, and pass on some."""
        wanted = set(places(self._record.count, most_points(self._record.plan.space)).tolist())
        for place, entry in enumerate(self._record.entries()):
            self._count(entry)
            if place in wanted:
                if entry.seconds is not None:
                    self.seconds.append(entry.seconds)
                yield entry

    def _count(self, entry: Entry) -> None:
        evaluation = entry.evaluation
        self.latest = max(self.latest or 0.0, entry.finished)
        if (fault := evaluation.fault) is not None:
            headline = fault.partition("\n")[0]
            if headline in self._kinds or len(self._kinds) < _MOST_KINDS:
                self._kinds.setdefault(headline, Failure(entry)).count += 1
            else:
                self.other_failures += 1
            return
        levels = evaluation.inequalities + evaluation.equalities
        if not levels or len(levels) != len(self._met):
            return
        self._usable += 1
        if self._usable <= _EARLY:
            self._early.append(levels)
        met = self._terms.met(np.array(levels))
        self._met += met
        self.infeasible += not met.all()


def _state(reading: Reading, usual_size: float) -> str:
    if not reading.met:
        return "missed"
    is_active = reading.sign not in ("", "==") and -reading.level <= _ACTIVE * usual_size < np.inf
    return "at its limit" if is_active else "met"
