"""An explanation in words, for the terminal and the report alike."""

import math

from runtumble.analysis.explanation import BetterPoint, Explanation, Relaxation
from runtumble.common.wording import counted, rounded, shown, with_unit

_MOST_NAMED = 10


def about_importance(explanation: Explanation) -> str:
    model = explanation.model
    test = (
        f" Cross-validated R² is {_score(model.r2)}, at {counted(model.places, 'place')} it had not seen."
        if math.isfinite(model.r2)
        else ""
    )
    if model.declined:
        return f"No ranking is given, because {model.declined}.{test}"
    of = "the logarithm of the objective" if model.logarithmic else "the objective"
    text = (
        f"Shares of the variation of {of} over the variables' ranges, by a model of "
        f"{counted(explanation.evaluations, 'evaluation')}.{test}"
    )
    if names := explanation.hardly_varied:
        listed = ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * bool(
            names[_MOST_NAMED:]
        )
        text += f" The run hardly varied {listed}, whose effect further away is not known."
    return text


def about_relaxations(explanation: Explanation) -> str:
    slopes = explanation.slopes
    test = f" Cross-validated R² is {_score(slopes.r2)}." if math.isfinite(slopes.r2) else ""
    if slopes.declined:
        return f"No rates are given, because {slopes.declined}.{test}"
    if not slopes.rates:
        return "" if explanation.better_points else "No bound or limit is seen to hold the best point back."
    return (
        "Rates from a model of the slopes at the best point. They hold for small changes, until another "
        f"limit is met.{test}"
    )


def relaxation_rows(explanation: Explanation) -> list[tuple[str, str]]:
    """What is held, and what letting it go would gain."""
    unit = explanation.unit
    seen = {each.name for each in explanation.better_points}
    rows = [(_subject(each), _rate(each, unit)) for each in explanation.relaxations if each.name not in seen]
    return rows + [(each.name, _seen(each, unit)) for each in explanation.better_points]


def _subject(relaxation: Relaxation) -> str:
    if relaxation.bound is None:
        return relaxation.name
    return f"{relaxation.name}, {relaxation.kind} {with_unit(shown(relaxation.bound), relaxation.unit)}"


def _rate(relaxation: Relaxation, unit: str) -> str:
    gain, error = relaxation.gain, relaxation.error
    if math.isnan(gain):
        return "active, with a gain that the evaluations do not tell"
    if not gain:
        return "gains nothing by itself"
    amount = rounded(gain, 3) + f" +/- {rounded(error, 1)}" * (error > 0.02 * gain)
    moved = "its right side is" if relaxation.kind == "equality" else "it is"
    return (
        f"gains {with_unit(amount, unit)} per {relaxation.unit or 'unit'} that {moved} {relaxation.direction}"
    )


def _seen(point: BetterPoint, unit: str) -> str:
    return (
        f"a stored evaluation gains {with_unit(rounded(point.gain, 3), unit)}, and misses only this, by "
        + with_unit(rounded(point.by, 3), point.unit)
    )


def _score(r2: float) -> str:
    return "below 0" if r2 < 0 else "above 0.99" if r2 > 0.99 else f"{r2:.2f}"
