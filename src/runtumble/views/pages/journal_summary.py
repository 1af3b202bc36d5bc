"""What only a journal knows: every evaluation's constraints, failure and duration. It is read in one pass."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.engine.result import Result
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
    """One constraint at the best point, and the share of usable evaluations that met it."""

    name: str
    value: float
    state: str
    share_met: float


class JournalSummary:
    """`history` is a sample of the evaluations, so memory does not grow with the journal."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._early: list[tuple[float, ...]] = []
        self._met, self._usable = np.zeros(sum(record.shape)), 0
        self._kinds: dict[str, Failure] = {}
        self.other_failures = self.infeasible = 0
        self.latest: float | None = None
        self.seconds: list[float] = []
        self.history = tally_up(replace(record.plan, keep="all"), self._sample())[0].history.records()
        self.failures = sorted(self._kinds.values(), key=lambda each: -each.count)

    def conditions(self, result: Result) -> list[Condition]:
        if not result.constr or not self._usable:
            return []
        inequalities, equalities = self._record.shape
        names = _names(self._record.sittings[-1].source, inequalities, equalities)
        # Late in a run most points lie on an active constraint, so its size is taken from the early ones.
        sizes = np.median(np.abs(self._early or [tuple(result.constr)]), axis=0)
        return [
            Condition(name, value, _state(value, size, k >= inequalities), met / self._usable)
            for k, (name, value, size, met) in enumerate(
                zip(names, result.constr, sizes, self._met, strict=True)
            )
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
        self._usable += 1
        if self._usable <= _EARLY:
            self._early.append(evaluation.inequalities + evaluation.equalities)
        if len(self._met):
            met = [each <= 0 for each in evaluation.inequalities]
            met += [abs(each) <= EQUALITY_TOLERANCE for each in evaluation.equalities]
            self._met += met
            self.infeasible += not all(met)


def _state(value: float, usual_size: float, equality: bool) -> str:
    if equality:
        return "met" if abs(value) <= EQUALITY_TOLERANCE else "missed"
    return "missed" if value > 0 else "at its limit" if -value <= _ACTIVE * usual_size < np.inf else "met"


def _names(source: Mapping[str, Any], inequalities: int, equalities: int) -> list[str]:
    """A problem file's own words, or else numbers."""
    words = [*source.get("inequalities", ()), *source.get("equalities", ())]
    if len(words) == inequalities + equalities:
        return words
    counts = {"inequality": inequalities, "equality": equalities}
    return [f"{kind} {number + 1}" for kind, count in counts.items() for number in range(count)]
