"""Signs that a result, though it passes every test, is not what the user meant. The thresholds are tuned."""

import math

import numpy as np

from runtumble.engine.outcome import EQUALITY_TOLERANCE, Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.tally import NEAR_MISS, Tally

_FEWEST_EVALUATIONS = 10
#: An equality that was never missed by more than this has hardly restricted the search.
_SMALL_RANGE = 100 * EQUALITY_TOLERANCE
#: Distances from x0, in units of the range in which the search began.
_FAR, _PAST_PRECISION = 5.0, 1e12
_NEAR_OVERFLOW = 1e200


def loose_equality(tally: Tally, best: Evaluation) -> str | None:
    """An equality whose whole range is of the size of the tolerance is met almost anywhere."""
    if tally.nfev < _FEWEST_EVALUATIONS:
        return None
    # One that holds by construction varies by rounding alone.
    rounding = 1e-13 * np.abs(tally.row).max()
    for number, (level, most) in enumerate(zip(best.equalities, tally.equality_ranges, strict=False), 1):
        if rounding < most <= _SMALL_RANGE and abs(level) > 1e-3 * most:
            return (
                f"Equality {number} may not really hold: it is missed by {abs(level):.3g}, which passes the "
                f"tolerance of {EQUALITY_TOLERANCE:g}, but no point missed it by more than {most:.3g}. "
                "Divide it by its typical size."
            )
    return None


def near_miss(tally: Tally, violation: float) -> str | None:
    """Whether the least violation is tiny, in itself or beside the one at which the run began."""
    first = tally.improvements.records().maxcv[:1].max(initial=0.0)
    if violation > NEAR_MISS * min(max(first, 10.0), 1000.0):
        return None
    return f"That is a near miss: {_tolerance_for(violation)} would count it as met."


def better_near_miss(plan: Plan, tally: Tally) -> str | None:
    """Whether a point that all but met the constraints was much better than the best that did."""
    value, violation = tally.near_miss
    worth = max(0.01 * max(abs(tally.value), tally.first_value - tally.value), 1000 * violation)
    if plan.noisy or plan.directions or tally.violation > 0 or not tally.value - value > worth:
        return None
    return (
        f"A near miss, by {violation:.3g}, had the value {plan.sign * value:.6g}: "
        f"{_tolerance_for(violation)} would count it as met."
    )


def _tolerance_for(violation: float) -> str:
    return f"constraint_tol={10.0 ** math.ceil(math.log10(violation) + 1e-3):g}"


def runaway(plan: Plan, tally: Tally) -> str | None:
    """Whether the best point went off along an open side, with nothing beyond it that turned it back."""
    if plan.x0 is None or not tally.tracks_extremes or tally.from_prior:
        return None
    gains = tally.improvements.records()
    for index, (label, variable) in enumerate(zip(plan.space.labels, plan.space.variables, strict=True)):
        start, end = plan.x0.item(index), tally.row.item(index)
        if (
            not math.isinf(variable.high if end > start else variable.low)
            or not plan.space.activity.of(tally.row)[index]
        ):
            continue
        path = gains.x[label] if plan.space.names else gains.x[:, index]
        earlier = path[max(np.searchsorted(gains.nfev, 0.75 * tally.nfev, side="right") - 1, 0)]
        extreme = (tally.highest if end > start else tally.lowest).item(index)
        gone, before, furthest = (
            _distance(start, float(each), variable.log) for each in (end, earlier, extreme)
        )
        # A kept rule turns the search back with no evaluation beyond it.
        leads = not plan.has_rules and (gone >= furthest or (gone > 0.9 * furthest and before < 0.9 * gone))
        plunged = tally.value < -1e6 * (1 + abs(gains.fun.item(0)))
        if (
            (gone > _FAR and leads)
            or (gone > _PAST_PRECISION and plunged)
            or (gone > 1 and tally.value < -_NEAR_OVERFLOW)
        ):
            return (
                f"The problem looks unbounded: {label} went from {start:.6g} to {end:.6g} along its open "
                "side, and the value was still improving. Give it a bound, or an x0 nearer to the answer."
            )
    return None


def _distance(start: float, value: float, log: bool) -> float:
    if log:
        return abs(math.log(value) - math.log(start)) / math.log(100)
    return abs(value / 2 - start / 2) / max(abs(start), 1.0)
