"""Axes that suit what they show: any values of an objective, and any kind of variable."""

import math
from typing import Literal, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from runtumble.engine.buffers import Array
from runtumble.engine.variables import Choice, Integer, Variable
from runtumble.views.style import plain

Side: TypeAlias = Literal["x", "y"]

# Beyond these, Matplotlib's arithmetic on ticks and margins overflows.
_HUGE, _TINY = 1e120, 1e-120
_MOST_TICKS = 7
_MOST_CHOICES = 12
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def drawable(values: ArrayLike) -> Array:
    """Values within what an axis can hold, with NaN for those that are not finite."""
    array = np.asarray(values, dtype=np.float64)
    held = np.where(np.abs(array) < _TINY, 0.0, np.clip(array, -_HUGE, _HUGE))
    return np.where(np.isfinite(array), held, np.nan)


def fit_values(ax: Axes, sign: float, values: ArrayLike = (), wide: float = 100) -> None:
    """Choose a vertical scale for these values and the axes' lines, on which none is lost.

    It is logarithmic if their sizes differ by more than the factor `wide`, unless the best is the largest.
    """
    lines = [line.get_ydata() for line in ax.get_lines() if line.get_transform() == ax.transData]
    shown = drawable(np.concatenate([np.ravel(each) for each in (values, *lines)]))
    shown = shown[np.isfinite(shown)]
    sizes = np.abs(shown[shown != 0])
    if not len(sizes):
        return
    low, high = shown.min(), shown.max()
    # Values that pass through zero on their way need no detail there.
    smallest = max(sizes.min(), min(-low, high))
    if sizes.max() <= wide * smallest or abs(low if sign > 0 else high) == sizes.max():
        ax.set_yscale("linear")
        # Matplotlib would take NumPy's True for an offset of 1.
        ax.ticklabel_format(axis="y", useOffset=bool(0 < high - low < 1e-5 * sizes.max()), scilimits=(-4, 6))
    elif low > 0:
        logarithmic(ax, "y", low, high)
    else:
        _logarithmic_through_zero(ax, low, high, smallest)
    ax.autoscale(axis="y")


def logarithmic(ax: Axes, side: Side, low: float, high: float) -> None:
    """Matplotlib's own minor ticks and typeset labels would take most of the time that a plot takes."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    ax.set(**{f"{side}scale": "log"})
    few_decades = high < 100 * low
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,), numticks=_MOST_TICKS + 1))
    axis.set_major_formatter("{x:g}" if few_decades else _power_of_ten)
    axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float, position: float) -> str:
    exponent = math.log10(abs(value) or 1)
    # Zooming in brings ticks between the powers.
    if value == 0 or abs(exponent - round(exponent)) > 1e-9:
        return f"{value:g}"
    return "−" * int(value < 0) + "10" + str(round(exponent)).translate(_RAISED)


def _logarithmic_through_zero(ax: Axes, low: float, high: float, smallest: float) -> None:
    first = math.floor(math.log10(smallest))
    decades = {
        side: math.ceil(math.log10(size)) - first for side, size in ((-1, -low), (1, high)) if size > 0
    }
    stride = max(math.ceil(sum(max(each, 0) for each in decades.values()) / _MOST_TICKS), 1)
    ax.set_yscale("symlog", linthresh=10.0**first, linscale=0.7 * stride)
    ticks = [
        side * 10.0 ** (first + k) for side, count in decades.items() for k in range(0, count + 1, stride)
    ]
    ax.yaxis.set_major_locator(FixedLocator(sorted([0.0, *ticks])))
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.yaxis.set_minor_locator(NullLocator())


def extent(variable: Variable, seen: Array) -> tuple[float, float]:
    """A variable's bounds. An open side ends a little beyond the values seen."""
    first, last = np.clip([variable.low, variable.high], _TINY if variable.log else -_HUGE, _HUGE).tolist()
    if math.isfinite(variable.low) and math.isfinite(variable.high):
        return first, last
    values = drawable([*seen, variable.low, variable.high])
    if np.isnan(values).all():
        return -1.0, 1.0
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.08 * (high - low) or max(abs(high), 1.0)
    return max(low - margin, first), min(high + margin, last)


def fit_variable(ax: Axes, side: Side, name: str, variable: Variable, span: tuple[float, float]) -> None:
    """Label an axis, and give it the variable's scale, with a margin so that points at a bound show."""
    axis, (low, high) = ax.xaxis if side == "x" else ax.yaxis, span
    by_decades = variable.log and high > 5 * low
    if by_decades:
        # Limits that reach below zero, as those of empty axes do, would bring a warning.
        ax.set(**{f"{side}lim": span})
        logarithmic(ax, side, low, high)
        factor = (high / low) ** 0.03
        limits = low / factor, high * factor
    else:
        ax.set(**{f"{side}scale": "linear"})
        margin = max(0.03 * (high - low), 0.5 * isinstance(variable, Integer | Choice))
        margin = margin or 0.05 * abs(high) or 1.0
        limits = low - margin, high + margin
    axis.set_label_text(plain(name, 40))
    if isinstance(variable, Choice):
        places = range(0, len(variable.choices), math.ceil(len(variable.choices) / _MOST_CHOICES))
        names = [plain(variable.choices[place], 16) for place in places]
        crowded = side == "x" and len(names) * max(map(len, names)) > 36
        slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axis.set_ticks(places, names, minor=False, **slant)
    elif isinstance(variable, Integer) and not by_decades:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif not by_decades:
        ax.locator_params(side, nbins=6)
        ax.ticklabel_format(axis=side, scilimits=(-3, 5))
    ax.set(**{f"{side}lim": limits})
