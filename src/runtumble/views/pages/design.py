"""The best point beside the start: its variables, outputs and constraints."""

import math
from dataclasses import dataclass

from runtumble.analysis.terms import Terms, value_of
from runtumble.common.wording import shown
from runtumble.engine.buffers import Array
from runtumble.engine.variables import Choice, Integer, Preferred, Variable, bound_reached
from runtumble.views.trace import Trace

_MOST_CHOICES = 8
_MOST_IN_A_LINE = 20


@dataclass(frozen=True)
class Setting:
    """A variable at the best point. `share` says how far along its range it is, if it has one."""

    index: int
    name: str
    value: str
    start: str
    allowed: str
    share: float | None
    bound: str | None


def settings(trace: Trace, terms: Terms) -> list[Setting]:
    if (best := trace.best) is None:
        return []
    space, start = trace.space, trace.background.start
    values, starts = terms.values(best), terms.values(start.row if start else best)
    columns = space.labels, space.variables, values, starts, best.tolist(), space.activity.of(best)
    return [
        Setting(
            index,
            name,
            value,
            first,
            _allowed(each),
            _share(each, at) if on else None,
            bound_reached(each, at) if on else None,
        )
        for index, (name, each, value, first, at, on) in enumerate(zip(*columns, strict=True))
    ]


def describe_point(terms: Terms, row: Array) -> str:
    pairs = [f"{name} = {value}" for name, value in zip(terms.space.labels, terms.values(row), strict=True)]
    more = len(pairs) - _MOST_IN_A_LINE
    return ", ".join(pairs[:_MOST_IN_A_LINE]) + f" and {more} more" * (more > 0)


def _allowed(variable: Variable) -> str:
    if isinstance(variable, Choice):
        more = len(variable.choices) - _MOST_CHOICES
        return ", ".join(map(shown, variable.choices[:_MOST_CHOICES])) + f" and {more} more" * (more > 0)
    if variable.low == variable.high:
        return "fixed"
    span = f"{value_of(variable, variable.low)} to {value_of(variable, variable.high)}".replace("inf", "∞")
    if isinstance(variable, Preferred):
        return f"{span}, {variable.series}"
    steps = f", step {shown(variable.step)}" if variable.step else ", whole" * isinstance(variable, Integer)
    return span + steps + ", log scale" * variable.log


def _share(variable: Variable, value: float) -> float | None:
    scale = math.log if variable.log else float
    low, high = scale(variable.low) / 2, scale(variable.high) / 2
    if isinstance(variable, Choice) or not 0 < high - low < math.inf:
        return None
    return (scale(value) / 2 - low) / (high - low)
