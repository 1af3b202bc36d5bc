"""The kinds of variable that a user can declare."""

import math
import numbers
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from runtumble.engine.checks import number, one_of, positive, whole
from runtumble.engine.grid import SERIES, Grid, SeriesGrid, StepGrid

LARGEST_EXACT_INTEGER = 2**53
_NEAR_A_BOUND = 1e-4
# A bound or a start that arithmetic left this share of a step off its value still counts as on it.
ON_A_STEP = 1e-9

When: TypeAlias = Mapping[str, Any] | None


def _checked_when(when: When) -> dict[str, list[Any]] | None:
    """One text or number stands for a list of one."""
    if when is None:
        return None
    if not isinstance(when, Mapping) or not all(isinstance(name, str) for name in when):
        raise TypeError(f"when must be a dict such as {{'kernel': ['poly', 'rbf']}}, not {when!r}.")
    checked = {}
    for name, values in when.items():
        is_one = isinstance(values, str | bytes) or not isinstance(values, Iterable)
        listed = [values] if is_one else list(values)
        if not listed:
            raise ValueError(f"when lists no value of {name}, so the variable would never exist.")
        # A set's order changes between processes, and a journal compares the lists.
        checked[name] = sorted(listed, key=repr) if isinstance(values, Set) else listed
    return checked or None


def when_argument(variable: "_Range | Choice") -> str:
    return f", when={variable.when!r}" if variable.when else ""


def _checked_range(low: float | None, high: float | None, log: bool) -> tuple[float, float]:
    lower = -math.inf if low is None else number("The lower bound", low)
    upper = math.inf if high is None else number("The upper bound", high)
    if lower > upper:
        raise ValueError(f"The lower bound {low} is above the upper bound {high}.")
    if lower == math.inf or upper == -math.inf:
        raise ValueError(f"No number lies between the bounds {low} and {high}.")
    if log and lower <= 0:
        raise ValueError(f"A log scale needs a lower bound above 0, not {low}.")
    return lower, upper


def _last_step(low: float, high: float, step: float) -> float:
    """The upper bound, lowered onto a step from `low`, or from 0 if that side is open."""
    if step < 8 * math.ulp(max((abs(each) for each in (low, high) if math.isfinite(each)), default=0.0)):
        raise ValueError(f"The step {step:g} is too small to tell values from {low:g} to {high:g} apart.")
    if math.isfinite(low) and low < high < low + step * (1 - ON_A_STEP):
        raise ValueError(f"The step {step:g} is larger than the range from {low:g} to {high:g}.")
    return StepGrid(low if math.isfinite(low) else 0.0, step).floor(high + ON_A_STEP * step)


class _Range:
    """What reals and integers share. `grid` and `is_discrete` are not for users."""

    low: float
    high: float
    log: bool
    step: float | None = None
    when: When = None

    @cached_property
    def grid(self) -> Grid | None:
        if self.step is None:
            return None
        return StepGrid(self.low if math.isfinite(self.low) else 0.0, self.step)

    @property
    def is_discrete(self) -> bool:
        return isinstance(self, Integer) or self.grid is not None

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step!r}"
        sides = f"low={self.low!r}, high={self.high!r}"
        return f"{type(self).__name__}({sides}, log={self.log!r}{step}{when_argument(self)})"

    def __dir__(self) -> set[str]:
        return set(super().__dir__()) - {"grid", "is_discrete"}


@dataclass(frozen=True, init=False, repr=False)
class Real(_Range):
    """A real variable.

    Parameters
    ----------
    low, high : float or None
        The bounds, both included. Equal bounds fix the variable. None or an infinity leaves that side
        open, and then the search needs `x0`.
    log : bool
        Search the logarithm, so that each decade gets the same attention.
    step : float, optional
        Take only `low`, `low + step` and so on, up to `high`. If `low` is open, the multiples of `step`.
    when : dict, optional
        The variable exists only where each choice or integer that is named has one of the values listed, as
        in ``{"kernel": ["poly", "rbf"]}``. Elsewhere it is absent from the function's dict.

    Examples
    --------
    >>> Real(1e3, 1e6, log=True)
    Real(low=1000.0, high=1000000.0, log=True)
    >>> Real(0, 1, step=0.3)
    Real(low=0.0, high=0.9, log=False, step=0.3)
    """

    low: float
    high: float
    log: bool
    step: float | None = None
    when: When = field(default=None, hash=False)

    def __init__(
        self,
        low: float | None,
        high: float | None,
        log: bool = False,
        *,
        step: float | None = None,
        when: When = None,
    ) -> None:
        lower, upper = _checked_range(low, high, log)
        if step is not None:
            if math.isinf(step := positive("The step", step)):
                raise ValueError("The step must be finite.")
            upper = _last_step(lower, upper, step)
        vars(self).update(low=lower, high=upper, log=bool(log), step=step, when=_checked_when(when))


@dataclass(frozen=True, init=False, repr=False)
class Preferred(Real):
    """A problem file's real that takes the values of a series such as E24, on a log scale."""

    series: str = ""

    def __init__(self, low: float | None, high: float | None, series: str, when: When = None) -> None:
        one_of("series", series, SERIES)
        lower, upper = _checked_range(low, high, True)
        grid = SeriesGrid(series)
        first, last = grid.ceil(lower * (1 - ON_A_STEP)), grid.floor(upper * (1 + ON_A_STEP))
        if first > last:
            raise ValueError(
                f"No {series} value lies from {low:g} to {high:g}. Near are {last:g} and {first:g}."
            )
        vars(self).update(low=first, high=last, log=True, series=series, grid=grid, when=_checked_when(when))

    def __repr__(self) -> str:
        return f"{self.series} values from {self.low:g} to {self.high:g}"


@dataclass(frozen=True, init=False, repr=False)
class Integer(_Range):
    """A variable that takes the whole numbers from `low` to `high`. The arguments are those of `Real`.

    Examples
    --------
    >>> Integer(1, 4)
    Integer(low=1, high=4, log=False)
    """

    low: float
    high: float
    log: bool
    step: int | None = None
    when: When = field(default=None, hash=False)

    def __init__(
        self,
        low: float | None,
        high: float | None,
        log: bool = False,
        *,
        step: float | None = None,
        when: When = None,
    ) -> None:
        lower, upper = _checked_range(low, high, log)
        if any(LARGEST_EXACT_INTEGER < abs(side) < math.inf for side in (lower, upper)):
            raise ValueError(f"An integer's bounds must lie within ±2**53, unlike {low} and {high}.")
        lower = math.ceil(lower) if math.isfinite(lower) else lower
        upper = math.floor(upper) if math.isfinite(upper) else upper
        if lower > upper:
            raise ValueError(f"No whole number lies between the bounds {low} and {high}.")
        stride = 1 if step is None else whole("An integer's step", step, at_least=1)
        if stride > 1 and math.isfinite(upper):
            upper = int(_last_step(lower, upper, stride))
        vars(self).update(low=lower, high=upper, log=bool(log), step=stride if stride > 1 else None)
        vars(self).update(when=_checked_when(when))


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """A variable that takes one of several values, of any type.

    Parameters
    ----------
    choices : sequence
        The values.
    ordered : bool, optional
        Whether neighbours are alike. By default numbers are ordered, by size, and other values are not.
        Other values that are `ordered` have the order in which they are listed.
    when : dict, optional
        As for `Real`.

    Examples
    --------
    >>> Choice(["steel", "brass"])
    Choice(choices=('steel', 'brass'))
    """

    choices: tuple[Any, ...]
    ordered: bool = False
    when: When = field(default=None, hash=False)

    def __init__(self, choices: Iterable[Any], *, ordered: bool | None = None, when: When = None) -> None:
        # A set's order changes between processes, and the run would change with it.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice needs a list of values, such as ['a', 'b'], not {choices!r}.")
        listed = tuple(choices)
        if not listed:
            raise ValueError("Choice needs at least one value.")
        if ordered not in (None, True, False):
            raise TypeError(f"ordered must be True, False or None, not {ordered!r}.")
        vars(self).update(choices=listed, ordered=are_numbers(listed) if ordered is None else bool(ordered))
        vars(self).update(when=_checked_when(when))

    def __repr__(self) -> str:
        order = "" if self.ordered == are_numbers(self.choices) else f", ordered={self.ordered}"
        return f"Choice(choices={self.choices!r}{order}{when_argument(self)})"

    # Inside the package a choice is searched and drawn as its index. That is not for users.
    low, log, grid, is_discrete = 0, False, None, True

    @property
    def high(self) -> float:
        return len(self.choices) - 1

    def __dir__(self) -> set[str]:
        return set(super().__dir__()) - {"low", "high", "log", "grid", "is_discrete"}


Variable = Real | Integer | Choice


def are_numbers(choices: Iterable[Any]) -> bool:
    return all(
        isinstance(each, numbers.Real) and not isinstance(each, bool) and each == each for each in choices
    )


def position_of(choice: Choice, value: Any) -> int | None:
    # The very object comes first: True equals 1, and an array does not say whether it equals another.
    for index, each in enumerate(choice.choices):
        if each is value:
            return index
    with suppress(ValueError):
        return choice.choices.index(value)
    return None


def middle(variable: Variable) -> float:
    """The middle of a range, or the first choice, as a row holds it. With an open side, the nearest to 1."""
    if isinstance(variable, Choice):
        return 0.0
    low, high = variable.low, variable.high
    centre = math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2
    centre = float(min(max(centre if math.isfinite(centre) else 1.0, low), high))
    if variable.grid is not None:
        centre = variable.grid.nearest_within(centre, low, high)
    return float(round(centre)) if isinstance(variable, Integer) else centre


def search_order(choice: Choice) -> list[int]:
    """The indices of the choices, so that neighbours are alike."""
    indices = list(range(len(choice.choices)))
    if choice.ordered and are_numbers(choice.choices):
        indices.sort(key=choice.choices.__getitem__)
    return indices


def bound_reached(variable: Variable | None, value: float) -> str | None:
    """Give "lower" or "upper" if the value is at that bound. A switch of two levels is always at one."""
    if not isinstance(variable, Real | Integer):
        return None
    if variable.high - variable.low <= (1 if isinstance(variable, Integer) else 0):
        return None
    if variable.grid is not None and variable.grid.count(variable.low, variable.high) <= 2:
        return None
    scale = math.log if variable.log else float
    width = scale(variable.high) - scale(variable.low)
    near = _NEAR_A_BOUND * width if not variable.is_discrete and math.isfinite(width) else 0
    for side, bound in (("lower", variable.low), ("upper", variable.high)):
        if abs(scale(value) - scale(bound)) <= near:
            return side
    return None
