"""The kinds of variable that a user can declare."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

from runtumble.engine.checks import number

LARGEST_EXACT_INTEGER = 2**53
_NEAR_A_BOUND = 1e-4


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


@dataclass(frozen=True, init=False)
class Real:
    """A real variable.

    Parameters
    ----------
    low, high : float or None
        The bounds, both included. Equal bounds fix the variable. None or an infinity leaves that side
        open, and then the search needs `x0`.
    log : bool
        Search the logarithm, so that each decade gets the same attention.

    Examples
    --------
    >>> Real(1e3, 1e6, log=True)
    Real(low=1000.0, high=1000000.0, log=True)
    """

    low: float
    high: float
    log: bool

    def __init__(self, low: float | None, high: float | None, *, log: bool = False) -> None:
        lower, upper = _checked_range(low, high, log)
        vars(self).update(low=lower, high=upper, log=bool(log))


@dataclass(frozen=True, init=False)
class Integer:
    """A variable that takes the whole numbers from `low` to `high`. The arguments are those of `Real`.

    Examples
    --------
    >>> Integer(1, 4)
    Integer(low=1, high=4, log=False)
    """

    low: float
    high: float
    log: bool

    def __init__(self, low: float | None, high: float | None, *, log: bool = False) -> None:
        lower, upper = _checked_range(low, high, log)
        if any(LARGEST_EXACT_INTEGER < abs(side) < math.inf for side in (lower, upper)):
            raise ValueError(f"An integer's bounds must lie within ±2**53, unlike {low} and {high}.")
        lower = math.ceil(lower) if math.isfinite(lower) else lower
        upper = math.floor(upper) if math.isfinite(upper) else upper
        if lower > upper:
            raise ValueError(f"No whole number lies between the bounds {low} and {high}.")
        vars(self).update(low=lower, high=upper, log=bool(log))


@dataclass(frozen=True, init=False)
class Choice:
    """A variable that takes one of several values, of any type.

    Examples
    --------
    >>> Choice(["steel", "brass"])
    Choice(choices=('steel', 'brass'))
    """

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        # A set's order changes between processes, and the run would change with it.
        if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
            raise TypeError(f"Choice needs a list of values, such as ['a', 'b'], not {choices!r}.")
        listed = tuple(choices)
        if not listed:
            raise ValueError("Choice needs at least one value.")
        vars(self).update(choices=listed)

    # Inside the package a choice is searched and drawn as its index. That is not for users.
    low, log = 0, False

    @property
    def high(self) -> float:
        return len(self.choices) - 1

    def __dir__(self) -> set[str]:
        return set(super().__dir__()) - {"low", "high", "log"}


Variable = Real | Integer | Choice


def bound_reached(variable: Variable | None, value: float) -> str | None:
    """Give "lower" or "upper" if the value is at that bound. A switch of two levels is always at one."""
    if not isinstance(variable, Real | Integer):
        return None
    if variable.high - variable.low <= (1 if isinstance(variable, Integer) else 0):
        return None
    scale = math.log if variable.log else float
    width = scale(variable.high) - scale(variable.low)
    near = _NEAR_A_BOUND * width if isinstance(variable, Real) and math.isfinite(width) else 0
    for side, bound in (("lower", variable.low), ("upper", variable.high)):
        if abs(scale(value) - scale(bound)) <= near:
            return side
    return None
