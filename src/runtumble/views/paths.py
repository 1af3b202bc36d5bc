"""Where the bacteria went."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.engine.result import Result
from runtumble.views import style
from runtumble.views.landscape import Landscape
from runtumble.views.trace import MOST_POINTS, Entries, Key, Trace

# Width and dashes tell the moves apart too, for print in grey.
LOOKS: dict[Move, style.Look] = {
    Move.PROBE: {"color": style.GREEN, "linewidth": 0.5, "linestyle": ":", "zorder": 2.0},
    Move.DISPERSAL: {"color": style.PURPLE, "linewidth": 0.8, "linestyle": (0, (4, 2.5)), "zorder": 2.1},
    Move.TUMBLE: {"color": style.ORANGE, "linewidth": 0.8, "zorder": 2.2},
    Move.RUN: {"color": style.BLUE, "linewidth": 1.4, "zorder": 2.3},
}
_MARKERS = {Move.PROBE: "+", Move.DISPERSAL: "D", Move.TUMBLE: "o", Move.RUN: "^"}


def trails(
    result: Result,
    ax: Axes | None = None,
    *,
    fun: Callable[..., Any] | None = None,
    variables: Sequence[Key] | None = None,
    label: str | None = None,
    most: int = MOST_POINTS,
) -> Axes:
    """Draw the bacteria's trails, with runs, tumbles and dispersals told apart.

    A move is a line from the point that it began at. `forage` draws its points from a cloud, so they are
    dots, and a line joins its best points.

    Parameters
    ----------
    result
        Of a run with ``keep="all"``.
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    fun : callable, optional
        A cheap objective, whose `contours` go underneath. Other variables are held at the best point.
    variables : pair of names or positions, optional
        By default, the first two that are not fixed. A lone variable is drawn against the value.
    label : str, optional
        Draw all moves in one colour under this name, to tell several runs apart on the same axes.
    most : int
        Of a longer run, only a sample of this many moves is drawn, and the legend says so.

    Examples
    --------
    >>> import runtumble as rt
    >>> def bowl(x):
    ...     return x @ x
    >>> result = rt.minimize(bowl, [(-5, 5)] * 2, method="bfo", max_evals=2000, keep="all", rng=1)
    >>> [text.get_text() for text in rt.views.trails(result, fun=bowl).get_legend().get_texts()]
    ['start', 'tumble', 'run', 'best']
    """
    trace = Trace.whole(result)
    entries = trace.sample(checks.whole("most", most, at_least=1))
    landscape, ax = Landscape(trace, variables, entries), style.axes(ax)
    if not len(entries):
        return style.say(ax, "Nothing has been evaluated.")
    landscape.lay(ax, fun)
    points, moved = landscape.points(entries), entries["origin"] > 0
    starts = points[(entries["move"] == Move.PLACE) & ~moved]
    ax.plot(*starts.T, "o", color="white", mec=style.BLACK, mew=0.8, markersize=4.5, zorder=4, label="start")
    if label is None:
        _draw_by_move(ax, landscape, entries)
    else:
        look: style.Look = style.next_series(ax) | {"linestyle": "-", "linewidth": 1.0}
        path = segments(landscape, entries) if moved.any() else landscape.points(trace.improvements)
        ax.plot(*path.T, label=style.plain(label), **look)
        ax.plot(
            *landscape.points(trace.improvements[-1:]).T,
            "*",
            color=look["color"],
            mec="white",
            ms=11,
            zorder=5,
        )
    if (failed := np.isnan(entries["fun"]) & np.isfinite(points[:, 1])).any():
        ax.plot(
            *points[failed].T, "x", color=style.VERMILION, markersize=4, mew=0.8, zorder=3, label="failed"
        )
    if label is None and (best := landscape.best_point()) is not None:
        style.mark_best(ax, *best)
    _legend(ax, len(entries), result.nfev)
    return ax


def segments(landscape: Landscape, entries: Entries) -> Array:
    """The moves as one line with gaps, which draws much faster than a line for each."""
    entries = entries[entries["origin"] > 0]
    line = np.full((len(entries), 3, 2), np.nan)
    line[:, 0] = landscape.points(landscape.trace.history[entries["origin"] - 1])
    line[:, 1] = landscape.points(entries)
    return line.reshape(-1, 2)


def _draw_by_move(ax: Axes, landscape: Landscape, entries: Entries) -> None:
    # In a crowd, thinner lines let the structure show.
    weight = float(np.clip((2000 / len(entries)) ** 0.3, 0.6, 1))
    for move, look in LOOKS.items():
        own, name = entries[entries["move"] == move], move.name.lower()
        if (own["origin"] > 0).any():
            thinned = look | {"linewidth": weight * look["linewidth"]}
            ax.plot(*segments(landscape, own).T, solid_capstyle="round", label=name, **thinned)
        if len(loose := own[own["origin"] == 0]):
            dots = {"color": look["color"], "zorder": look["zorder"], "markersize": 3.5 * weight, "mew": 0.6}
            ax.plot(*landscape.points(loose).T, _MARKERS[move], alpha=0.8, label=name, **dots)
    if not (entries["origin"] > 0).any():
        best = landscape.points(landscape.trace.improvements)
        ax.plot(*best.T, color=style.BLACK, linewidth=0.8, zorder=3, label="best so far")


def _legend(ax: Axes, shown: int, total: int) -> None:
    handles: dict[str, Artist] = {}
    for handle, name in zip(*ax.get_legend_handles_labels(), strict=True):
        handles.setdefault(name, handle)
    style.legend(ax, list(handles.values()))
    if shown < total and (legend := ax.get_legend()):
        legend.set_title(f"A sample of {shown:,} of {total:,} moves", FontProperties(size="small"))
