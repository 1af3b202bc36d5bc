"""A journal explained, in the user's names and units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from runtumble.analysis.front_summary import FrontSummary, one_design
from runtumble.analysis.importance import Importance, importance
from runtumble.analysis.multipliers import Multipliers, Rate, multipliers
from runtumble.analysis.sample import SAME_PLACE, Sample, read_sample, searched
from runtumble.analysis.terms import Terms
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result, background_of, best_value
from runtumble.engine.variables import bound_reached
from runtumble.journal.record import Record

MOST_VARIABLES = 200
# A variable that covered less of its range than this is known only by its slope.
_LEAST_COVERED = 0.1
_SIDES = {"lower": -1, None: 0, "upper": 1}


@dataclass(frozen=True)
class Relaxation:
    """An active bound or limit. The objective improves by `gain` ± `error` for each `unit` that it gives way.

    `kind` is "lower bound", "upper bound", "inequality" or "equality". `direction` says how a bound, or the
    right side of an equality, should move. The gain is NaN if the evaluations do not tell it.
    """

    name: str
    kind: str
    direction: str
    unit: str
    gain: float
    error: float
    bound: float | None = None


@dataclass(frozen=True)
class BetterPoint:
    """A stored evaluation that misses only the limit `name`, `by` so much, and is better by `gain`."""

    name: str
    unit: str
    by: float
    gain: float


@dataclass(frozen=True)
class Explanation:
    """`shares` are in order of size, and empty if `model` has declined. `unit` is the objective's."""

    evaluations: int
    model: Importance
    slopes: Multipliers
    unit: str = ""
    shares: dict[str, float] = field(default_factory=dict)
    hardly_varied: list[str] = field(default_factory=list)
    relaxations: list[Relaxation] = field(default_factory=list)
    better_points: list[BetterPoint] = field(default_factory=list)


def explain_each(record: Record, result: Result) -> dict[str, Explanation]:
    """A trade-off, by its objectives' names. Each is explained at the design that is best in it."""
    front, found = FrontSummary(result, Terms.of(record, result)), {}
    for place, each in enumerate(front.objectives):
        found[each.name] = replace(
            explain(record, one_design(result, each.best, place), place), unit=each.unit
        )
    return found


def explain(record: Record, result: Result, objective: int = 0) -> Explanation:
    space, sign = record.plan.space, -1.0 if background_of(result).maximize else 1.0
    if reason := _obstacle(record, result):
        return Explanation(0, Importance(declined=reason), Multipliers(declined=reason))
    best, terms = background_of(result).row, Terms.of(record, result)
    sample, count = read_sample(record, best, [best_value(result), *result.constr], objective)
    names = [space.labels[axis.index] for axis in sample.axes]

    model = importance(sample, sign)
    shares = {} if model.shares is None else dict(zip(names, model.shares.tolist(), strict=True))
    covered = np.ptp(sample.x, axis=0)

    at_bound = [_SIDES[bound_reached(axis.variable, best[axis.index])] for axis in sample.axes]
    slopes, better = Multipliers(declined="no feasible point was found"), []
    if terms.met(sample.y[0, 1:]).all():
        slopes = multipliers(sample, sign, sum(each.is_equality for each in terms.limits), at_bound)
        known = {rate.index for rate in slopes.rates if not (rate.is_bound or math.isnan(rate.gain))}
        better = [] if record.plan.noisy else list(_better_points(sample, sign, terms, known))
    return Explanation(
        count,
        model,
        slopes,
        terms.objective_unit,
        dict(sorted(shares.items(), key=lambda pair: -pair[1])),
        [name for name, span in zip(names, covered, strict=True) if shares and span < _LEAST_COVERED],
        [_relaxation(rate, sample, best, terms) for rate in slopes.rates],
        better,
    )


def _better_points(sample: Sample, sign: float, terms: Terms, known: set[int]) -> Iterator[BetterPoint]:
    """For the limits that have no slope, as when every variable moves in steps: the best bargain seen."""
    gains, levels = sign * (sample.y[0, 0] - sample.y[:, 0]), sample.y[:, 1:]
    missed = ~terms.met(levels)
    candidates = (gains > 0) & (missed.sum(axis=1) == 1) & (sample.distances(sample.x[0]) > SAME_PLACE)
    for k, limit in enumerate(terms.limits):
        rows = np.flatnonzero(candidates & missed[:, k])
        if len(rows) and k not in known and not limit.is_equality:
            row = rows[np.argmax(gains[rows] / levels[rows, k])]
            yield BetterPoint(limit.text, limit.unit, float(levels[row, k]), float(gains[row]))


def _obstacle(record: Record, result: Result) -> str | None:
    count = len(searched(record.plan.space))
    if not math.isfinite(best_value(result)):
        return "no evaluation has given a value"
    if count > MOST_VARIABLES:
        return f"there are {count:,} variables, and the limit is {MOST_VARIABLES}"
    return None if count else "every variable is fixed"


def _relaxation(rate: Rate, sample: Sample, best: Array, terms: Terms) -> Relaxation:
    direction = "raised" if rate.side > 0 else "lowered"
    if rate.is_bound:
        axis = sample.axes[rate.index]
        name, stretch = terms.space.labels[axis.index], axis.stretch(float(best[axis.index]))
        kind = "upper bound" if rate.side > 0 else "lower bound"
        bound = axis.variable.high if rate.side > 0 else axis.variable.low
        gain, error = rate.gain / stretch, rate.error / stretch
        return Relaxation(name, kind, direction, terms.unit(name), gain, error, bound)
    limit = terms.limits[rate.index]
    kind, direction = ("equality", direction) if limit.is_equality else ("inequality", "relaxed")
    return Relaxation(limit.text, kind, direction, limit.unit, rate.gain, rate.error)
