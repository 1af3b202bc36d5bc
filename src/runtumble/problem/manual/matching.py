"""Which trial each row of a results file is, and which rows the journal has already.

People copy rows and drop columns, so a trial's number is one clue and its settings are another.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from runtumble.common.wording import shown
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation
from runtumble.engine.scaling import HALF_WIDTH, Scaling
from runtumble.engine.space import Space
from runtumble.prior.points import row_of
from runtumble.problem.manual.sheet import Experiment, ResultsFile

# With no number to go by, a row is a trial's if no setting differs by more than this share of its range.
_NEAR = 0.05
# A reading with fewer digits than this ratio to its rounding may be a repeat, and not an old one rounded.
_PRECISE = 200
_Key = TypeVar("_Key")


class Stored(NamedTuple):
    """An evaluation in the journal. A prior has no number."""

    number: int | None
    row: Array
    evaluation: Evaluation


@dataclass
class Matches:
    """The experiments that are new, each with its trial if it has one; and those that are not."""

    new: list[tuple[Experiment, int | None]] = field(default_factory=list)
    known: list[Experiment] = field(default_factory=list)
    incomplete: list[Experiment] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)


def match(
    file: ResultsFile, space: Space, scaling: Scaling, stored: Sequence[Stored], out: Mapping[int, Array]
) -> Matches:
    """`out` has the row of each trial that awaits its result."""
    found = Matches(incomplete=[each for each in file.experiments if each.lacking], faults=dict(file.faults))
    left = [each for each in file.experiments if not each.lacking]
    told, waiting = dict(enumerate(stored)), dict(out)
    old_points = [space.present(each.row) for each in stored]
    new_points = {number: space.present(row) for number, row in out.items()}

    def pair(
        pool: dict[_Key, Any], fits: Callable[[Experiment, _Key], object]
    ) -> list[tuple[Experiment, _Key]]:
        pairs = []
        for experiment in list(left):
            if (key := next((key for key in pool if fits(experiment, key)), None)) is not None:
                pairs.append((experiment, key))
                left.remove(experiment)
                del pool[key]
        return pairs

    def is_stored(each: Experiment, at: int) -> bool:
        is_named = each.number is not None and each.number == told[at].number
        return shows_point(each, old_points[at]) and _shows_results(each, told[at].evaluation, is_named)

    def is_near(each: Experiment, number: int) -> bool:
        return not file.is_numbered and _distance(each, out[number], space, scaling) <= _NEAR

    def is_altered(each: Experiment, at: int) -> bool:
        return (
            each.number is not None
            and each.number == told[at].number
            and (
                shows_point(each, old_points[at])
                or (not each.error and _shows_results(each, told[at].evaluation, True))
            )
        )

    found.new += pair(waiting, lambda each, n: each.number == n and shows_point(each, new_points[n]))
    known = pair(told, lambda each, at: each.number == told[at].number and is_stored(each, at))
    found.known = [each for each, _ in known + pair(told, is_stored)]
    for each, _ in pair(told, is_altered):
        found.faults[each.line] = (
            f"trial {each.number} was told before, with {_told_as(each, stored, space)}. If this is a "
            "repeat of it, empty its trial number"
        )
    found.new += pair(waiting, lambda each, n: shows_point(each, new_points[n]))
    # Of several rows with one number, the nearest to the trial is it.
    left.sort(
        key=lambda each: (
            _distance(each, out[each.number], space, scaling) if each.number and each.number in out else 0
        )
    )
    found.new += pair(waiting, lambda each, n: each.number == n) + pair(waiting, is_near)
    found.new += [(each, None) for each in left]
    # The order of the file must not change the course of the search.
    found.new.sort(key=lambda each: (each[1] is None, each[1] or 0, repr(each[0].settings)))
    return found


def shows_point(experiment: Experiment, point: Mapping[str, Any]) -> bool:
    """A fixed variable needs no cell, and one that is inactive may hold anything."""
    return all(experiment.shows(name, each) for name, each in point.items() if name in experiment.settings)


def _shows_results(experiment: Experiment, evaluation: Evaluation, may_be_coarse: bool) -> bool:
    if experiment.error or evaluation.error:
        return bool(experiment.error and evaluation.error)
    before = evaluation.extras or {}
    return all(
        repr(each) == repr(before[name])
        or (
            experiment.shows(name, before[name])
            and (may_be_coarse or abs(each) >= _PRECISE * experiment.rounding[name])
        )
        for name, each in experiment.outputs.items()
        if name in before
    )


def _distance(experiment: Experiment, trial: Array, space: Space, scaling: Scaling) -> float:
    """The largest difference in a setting, as a share of its range."""
    try:
        row = row_of(experiment.settings, space, "the file")
    except ValueError:
        return math.inf
    gaps = np.abs(scaling.encode(row) - scaling.encode(trial)) / (2 * HALF_WIDTH)
    return float(np.where(scaling.choice, gaps > 0, gaps).max(initial=0.0))


def _told_as(experiment: Experiment, stored: Sequence[Stored], space: Space) -> str:
    then = next(each for each in stored if each.number == experiment.number)
    if then.evaluation.error:
        return "the mark failed"
    values = {**space.present(then.row), **(then.evaluation.extras or {})}
    written = experiment.settings | experiment.outputs
    changed = [name for name in written if name in values and not experiment.shows(name, values[name])]
    return ", ".join(f"{name} = {shown(values[name], 15)}" for name in changed) or "a result"
