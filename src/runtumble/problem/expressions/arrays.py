"""The functions that reduce arrays. Each takes a lone number as an array of one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from runtumble.engine.buffers import Array

# A sweep that should end at 1 often ends at 0.9999999. This share of its span is forgiven.
_END_SLACK = 1e-6


class OutsideCurveError(ValueError):
    """`interp` would have to extrapolate."""


def check_alike(*operands: Any) -> None:
    """NumPy would stretch an array of one element, and so hide a table that was cut short."""
    if len(lengths := {len(each) for each in operands if isinstance(each, np.ndarray)}) > 1:
        raise ValueError(f"arrays of {min(lengths):,} and {max(lengths):,} numbers cannot be combined")


def interp(x: Any, xs: Any, ys: Any) -> Any:
    """The curve through (xs, ys) at `x`, by straight lines. It is never extrapolated."""
    xs, ys = _curve(xs, ys)
    if np.isnan(xs).any():
        return x * np.nan
    if xs[0] > xs[-1]:
        xs, ys = xs[::-1], ys[::-1]
    if len(turns := np.flatnonzero(xs[1:] < xs[:-1])):
        raise ValueError(
            f"in interp(x, xs, ys), xs must only rise or only fall, but it turns at {xs[turns[0]]:g}"
        )
    slack, wanted = _END_SLACK * (xs[-1] - xs[0]), np.atleast_1d(x)
    below = wanted < xs[0] - min(slack, _END_SLACK * abs(xs[0]) or slack)
    if len(outside := wanted[below | (wanted > xs[-1] + slack)]):
        raise OutsideCurveError(
            f"interp is asked for {outside[0]:g}, but the curve runs only from {xs[0]:g} to {xs[-1]:g}"
        )
    return np.interp(x, xs, ys)


def integral(ys: Any, xs: Any) -> Any:
    """The trapezoidal rule, with the arguments in NumPy's order."""
    xs, ys = _curve(xs, ys)
    return np.sum(np.diff(xs) * (ys[1:] + ys[:-1])) / 2


def _curve(xs: Any, ys: Any) -> tuple[Array, Array]:
    pair = np.atleast_1d(xs), np.atleast_1d(ys)
    check_alike(*pair)
    return pair


REDUCTIONS: dict[str, Callable[[Any], Any]] = {
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "mean": np.mean,
    "rms": lambda values: np.sqrt(np.mean(np.square(values))),
    "first": lambda values: np.ravel(values)[0],
    "last": lambda values: np.ravel(values)[-1],
}
