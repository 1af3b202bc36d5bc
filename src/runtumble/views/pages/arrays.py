"""Array outputs as curves, at the best point and at the start."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from runtumble.analysis.terms import Terms
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import as_numbers
from runtumble.views import style
from runtumble.views.pages.rendering import Picture, picture
from runtumble.views.scales import drawable, logarithmic
from runtumble.views.trace import Trace

_MOST_CURVES = 12
_MOST_SEGMENTS = 1000
_MOST_MARKERS = 40


def array_pictures(trace: Trace, terms: Terms) -> list[Picture]:
    start = trace.background.start
    best, first = _arrays(trace.result.extras), _arrays((start and start.evaluation.extras) or {})
    abscissas = {name: _abscissa(name, best, first) for name in best}
    drawn = [name for name in best if name not in abscissas.values()]
    return [
        picture(str(name), partial(_draw, name, abscissas[name], {"start": first, "best": best}, terms))
        for name in drawn[:_MOST_CURVES]
    ]


def _arrays(extras: Mapping[str, Any]) -> dict[str, Array]:
    lists = {name: as_numbers(each) for name, each in extras.items() if isinstance(each, np.ndarray | list)}
    return {
        name: drawable(each)
        for name, each in lists.items()
        if each is not None and each.ndim == 1 < each.size
    }


def _abscissa(name: str, best: dict[str, Array], first: dict[str, Array]) -> str | None:
    """The first array of this length that rises and has the same ends at both points, as a sweep does."""
    for other, values in best.items():
        rises = len(values) == len(best[name]) and (np.diff(values) >= 0).all() and values[0] < values[-1]
        if rises and np.array_equal(first.get(other, values)[[0, -1]], values[[0, -1]]):
            return None if other == name else other
    return None


def _draw(name: str, across: str | None, points: dict[str, dict[str, Array]], terms: Terms, ax: Axes) -> None:
    looks: dict[str, style.Look] = {
        "start": {"color": style.GREY, "linestyle": "--", "linewidth": 1.1},
        "best": {"color": style.BLUE, "linewidth": 1.6},
    }
    for label, arrays in points.items():
        y = arrays.get(name, np.empty(0))
        x = np.arange(1.0, len(y) + 1) if across is None else arrays.get(across, np.empty(0))
        if len(x) == len(y) > 0:
            kept = _outline(y)
            ax.plot(x[kept], y[kept], marker="." * (len(y) <= _MOST_MARKERS), label=label, **looks[label])
    if across is not None and (x := points["best"][across])[0] > 0 and x[-1] > 20 * np.median(x) > 200 * x[0]:
        logarithmic(ax, "x", x[0], x[-1])
    if across is None:
        ax.locator_params("x", integer=True)
    ax.set_xlabel("Row" if across is None else style.plain(terms.label(str(across))))
    ax.set_ylabel(style.plain(terms.label(str(name)), 40))
    style.tidy(ax)
    style.legend(ax)


def _outline(values: Array) -> Any:
    """Of a long curve, each stretch's lowest and highest places, so that no peak is lost."""
    if len(values) <= 2 * _MOST_SEGMENTS:
        return slice(None)
    stretches = np.array_split(np.arange(len(values)), _MOST_SEGMENTS)
    return np.unique([rows[pick(values[rows])] for rows in stretches for pick in (np.argmin, np.argmax)])
