"""The best point, variable by variable."""

import math
from dataclasses import dataclass

from runtumble.common.wording import shown
from runtumble.engine.buffers import Array
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Integer, Variable, bound_reached
from runtumble.views.trace import Trace

_MOST_CHOICES = 8
_MOST_IN_A_LINE = 20


@dataclass(frozen=True)
class Setting:
    """A variable at the best point. `share` says how far along its range it is, if it has one."""

    index: int
    name: str
    value: str
    allowed: str
    share: float | None
    bound: str | None


def settings(trace: Trace) -> list[Setting]:
    if (best := trace.best) is None:
        return []
    columns = trace.space.labels, trace.space.variables, _values(trace.space, best), best.tolist()
    return [
        Setting(index, name, value, _allowed(each), _share(each, at), bound_reached(each, at))
        for index, (name, each, value, at) in enumerate(zip(*columns, strict=True))
    ]


def describe_point(space: Space, row: Array) -> str:
    pairs = [f"{name} = {value}" for name, value in zip(space.labels, _values(space, row), strict=True)]
    more = len(pairs) - _MOST_IN_A_LINE
    return ", ".join(pairs[:_MOST_IN_A_LINE]) + f" and {more} more" * (more > 0)


def _values(space: Space, row: Array) -> list[str]:
    point = space.present(row)
    return list(map(_value, space.variables, point.values() if space.names else point))


def _value(variable: Variable, value: object) -> str:
    """Whole numbers in full, and more digits in a range that is narrow for its size."""
    narrow = 0 < variable.high - variable.low < 1e-3 * abs(variable.high)
    return shown(value, 16 if narrow or isinstance(variable, Integer) else 8)


def _allowed(variable: Variable) -> str:
    if isinstance(variable, Choice):
        more = len(variable.choices) - _MOST_CHOICES
        return ", ".join(map(shown, variable.choices[:_MOST_CHOICES])) + f" and {more} more" * (more > 0)
    if variable.low == variable.high:
        return "fixed"
    span = f"{_value(variable, variable.low)} to {_value(variable, variable.high)}".replace("inf", "∞")
    return span + ", whole" * isinstance(variable, Integer) + ", log scale" * variable.log


def _share(variable: Variable, value: float) -> float | None:
    scale = math.log if variable.log else float
    low, high = scale(variable.low) / 2, scale(variable.high) / 2
    if isinstance(variable, Choice) or not 0 < high - low < math.inf:
        return None
    return (scale(value) / 2 - low) / (high - low)
