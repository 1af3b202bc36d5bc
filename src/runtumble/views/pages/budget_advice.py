"""Whether more evaluations look worthwhile. `python -m benchmarks advice` tests the answers."""

import math
from typing import Literal, NamedTuple

import numpy as np

from runtumble.common.wording import counted
from runtumble.engine.result import Result, Status
from runtumble.views.curves import Curve, values_of, violations_of
from runtumble.views.trace import Trace

# Shares of the run: a gain within the first is recent, and none within the second is a stall.
_RECENT, _LONG_PAUSE = 1 / 3, 1 / 2
# A recent gain matters if it is this share of the value, or of the gain since the first tenth of the run.
_OF_THE_VALUE, _OF_THE_GAIN = 1e-3, 1e-2
# Unless it is no more than this share of the whole gain: a value that heads for 0 halves for ever.
_POLISH = 1e-10
# With fewer evaluations for each variable, a pause says nothing.
_FEW = 50


class Advice(NamedTuple):
    verdict: Literal["Probably", "Probably not", "No", "Not as it is", "Hard to say"]
    reason: str


def advise(trace: Trace) -> Advice:
    result = trace.result
    if not result.nfev:
        return Advice("Hard to say", "Nothing has been evaluated.")
    if not len(trace.improvements):
        return Advice("Not as it is", "Every evaluation failed, so mend the cause first.")
    if result.status == Status.TARGET:
        return Advice("No", "The target was reached. Set a harder one to go on.")
    if "stderr" not in result and result.nfev >= trace.space.distinct_points:
        return Advice("No", "Every possible point has been evaluated.")
    feasible = len(values_of(trace).nfev) > 0
    if feasible and "stderr" in result:
        return Advice(
            "Hard to say",
            "The values are noisy, so a new record may be luck. A longer run also measures for longer.",
        )
    fit = trace.background.uncertainty
    if feasible and fit and fit.measured and not fit.unconverged:
        return Advice("Probably not", "The fit has converged. A longer run would only look for other basins.")
    found = _by_progress(trace) if feasible else _without_a_feasible_point(trace)
    if ran_out_of_patience(result):
        return Advice(found.verdict, f"{found.reason} To search on, raise patience.")
    if result.status == Status.FINISHED and found.verdict != "Probably not":
        advice = "But the method ended by itself, so follow the message above before raising the budget."
        return Advice(found.verdict, f"{found.reason} {advice}")
    return found


def ran_out_of_patience(result: Result) -> bool:
    """It shares its status with a method that ends by itself."""
    return result.status == Status.FINISHED and "(patience)" in result.message


def _by_progress(trace: Trace) -> Advice:
    curve = values_of(trace)
    gaining, finding = _gain(curve, _RECENT)
    if gaining:
        return Advice("Probably", finding)
    gained_earlier, longer_finding = _gain(curve, _LONG_PAUSE)
    if gained_earlier:
        return Advice("Hard to say", f"{finding} But it did gain shortly before that.")
    return _stalled(
        trace, longer_finding, "If there are several optima, a longer run may still find a better one."
    )


def _gain(curve: Curve, share: float) -> tuple[bool, str]:
    """Whether the last share of the run gained anything that matters, and words for what it gained."""
    before, after, recently = _last(curve, share)
    if math.isinf(before):
        return True, f"The first valid point came only in {recently}."
    early, first = curve.at(np.maximum([curve.end / 10, 0], curve.nfev[0])).tolist()
    gain, enough = before - after, min(_OF_THE_VALUE * abs(after), _OF_THE_GAIN * (early - after))
    matters = gain >= enough and gain > _POLISH * (first - after)
    how = f"improved by {'' if matters else 'only '}{gain:.2g}" if gain else "did not improve"
    return matters, f"In {recently}, the best value {how}."


def _without_a_feasible_point(trace: Trace) -> Advice:
    before, after, recently = _last(violations_of(trace), _RECENT)
    if after < (1 - _OF_THE_GAIN) * before:
        return Advice("Probably", f"No point is feasible yet, but the violation still fell in {recently}.")
    return _stalled(
        trace,
        f"No point is feasible, and the violation hardly fell in {recently}.",
        "Check that the constraints can all be met within the bounds.",
    )


def _stalled(trace: Trace, finding: str, advice: str) -> Advice:
    if trace.result.nfev < _FEW * len(trace.free):
        return Advice(
            "Hard to say", f"{finding} But the run is short for {counted(len(trace.free), 'variable')}."
        )
    return Advice("Probably not", f"{finding} {advice}")


def _last(curve: Curve, share: float) -> tuple[float, float, str]:
    """The cost before and after the last share of the run, and words for it."""
    count = math.ceil(share * curve.end)
    before, after = curve.at(np.array([curve.end - count, curve.end])).tolist()
    return before, after, f"the last {counted(count, 'evaluation')}"
