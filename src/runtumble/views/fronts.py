"""A trade-off's front: two objectives against each other, or any number on parallel axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result, background_of, is_trade_off
from runtumble.engine.tradeoff.geometry import normalized
from runtumble.views import style
from runtumble.views.scales import drawable
from runtumble.views.style import Look
from runtumble.views.trace import MOST_POINTS, has_trace, places

# How far beyond the front the axes reach, as a share of its range, to show the other points near it.
_REACH = 0.3


def front(
    result: Result,
    ax: Axes | None = None,
    *,
    objectives: Sequence[int] | None = None,
    labels: Sequence[str] | None = None,
) -> Axes:
    """Plot the front of a trade-off, with its knee.

    Two objectives are drawn against each other, with the history's nearby points muted. More are drawn on
    parallel axes, a line for each design, with the best of each objective at the bottom.

    Parameters
    ----------
    result
        Of `pareto`. With ``keep="all"`` it has every dominated and infeasible point.
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    objectives : sequence of int, optional
        The positions of two or more objectives to draw, from 0. By default, all.
    labels : sequence of str, optional
        A name for each of the result's objectives.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.pareto(lambda x: [x[0] ** 2, (x[0] - 2) ** 2], [(-5, 5)], max_evals=40, rng=1)
    >>> rt.views.front(result, labels=["cost", "error"]).get_ylabel()
    'error'
    """
    if not (has_trace(result) and is_trade_off(result)):
        raise TypeError("front needs the result of a trade-off, as pareto and load return it.")
    directions, count = background_of(result).directions, result.fun.shape[1]
    assert directions is not None
    if not len(result.fun):
        return style.say(style.axes(ax), "No evaluation gave a value.")
    names = directions.labels(count) if labels is None else labels
    if isinstance(names, str) or len(names) != count:
        raise ValueError(
            f"labels needs a name for each of the {count} objectives, not {checks.brief(labels)}."
        )
    chosen = [
        checks.whole("An objective's position", each, at_least=0)
        for each in (range(count) if objectives is None else objectives)
    ]
    if len(set(chosen)) < 2 or max(chosen) >= count:
        raise ValueError(f"objectives needs two or more of the positions 0 to {count - 1}, not {objectives}.")
    ax, names = style.axes(ax), [str(names[each]) for each in chosen]
    if len(chosen) == 2:
        _draw_pair(result, ax, chosen, names)
    else:
        _draw_parallel(result, ax, chosen, np.array(directions.signs(count))[chosen], names)
    return ax


def drawn_paths(result: Result, chosen: Sequence[int]) -> Array:
    """Where `front` draws each design: an array of (designs, vertices, 2), in the axes' data coordinates."""
    if len(chosen) == 2:
        return drawable(result.fun[:, np.newaxis, list(chosen)])
    directions = background_of(result).directions
    assert directions is not None
    heights = normalized(result.fun * directions.signs(result.fun.shape[1]))[:, list(chosen)]
    return np.stack([np.broadcast_to(np.arange(len(chosen)), heights.shape), heights], axis=2)


def _front_label(result: Result) -> str:
    return "least violating" if background_of(result).designs[0].evaluation.violation else "front"


def _draw_pair(result: Result, ax: Axes, chosen: list[int], names: list[str]) -> None:
    points, history = drawn_paths(result, chosen)[:, 0], np.asarray(result.history)
    history = history[places(len(history), MOST_POINTS)]
    # A history with no value has no column for any objective.
    others = drawable(history["fun"][:, chosen]) if history["fun"].size else np.empty((len(history), 2))
    on_front = set(map(tuple, result.fun.tolist()))
    is_other = np.array([tuple(each) not in on_front for each in history["fun"].tolist()], dtype=bool)
    muted: Look = {"markersize": 3.5, "rasterized": len(history) > 1000, "zorder": 2}
    if (infeasible := (history["maxcv"] > 0) & is_other).any():
        hollow: Look = {"mfc": "none", "mec": style.ORANGE, "mew": 0.7, "alpha": 0.7}
        ax.plot(*others[infeasible].T, "s", label="infeasible", **muted | hollow)
    if (dominated := (history["maxcv"] == 0) & is_other).any():
        ax.plot(*others[dominated].T, "o", color=style.GREY, alpha=0.4, mew=0, label="dominated", **muted)
    size = float(np.clip(13 * len(points) ** -0.25, 2, 6))
    ax.plot(*points.T, "o", color=style.BLUE, mew=0, markersize=size, zorder=3, label=_front_label(result))
    if result.knee is not None:
        style.mark_best(ax, points[result.knee, 0], points[result.knee, 1], "knee")
    for side, limits, name in zip("xy", _limits(points, others[infeasible | dominated]), names, strict=True):
        ax.set(**{f"{side}label": style.plain(name, 40), f"{side}lim": tuple(limits)})
    ax.ticklabel_format(scilimits=(-3, 5))
    ax.locator_params(nbins=6)
    style.tidy(ax)
    style.legend(ax)


def _limits(points: Array, others: Array) -> Array:
    """For each axis, the range that shows the front and the other points that are near it in both."""
    low, high = points.min(axis=0), points.max(axis=0)
    # A front that is one point is shown among the nearer half of the others.
    typical = np.median(np.abs(others - low), axis=0) if len(others) else np.zeros(2)
    span = np.select([high > low, typical > 0, low != 0], [high - low, typical, np.abs(low)], 1.0)
    span = np.maximum(span, 1e-12 * np.abs(low))
    is_near = (low - _REACH * span <= others) & (others <= high + np.where(high > low, _REACH, 1) * span)
    shown = np.vstack([points, others[is_near.all(axis=1)]])
    return np.column_stack([shown.min(axis=0) - 0.05 * span, shown.max(axis=0) + 0.05 * span])


def _draw_parallel(result: Result, ax: Axes, chosen: list[int], signs: Array, names: list[str]) -> None:
    paths = drawn_paths(result, chosen)
    alpha = float(np.clip(4 / np.sqrt(len(paths)), 0.08, 0.8))
    ax.add_collection(
        LineCollection(
            list(paths), colors=style.BLUE, alpha=alpha, linewidths=0.8, rasterized=len(paths) > 300
        )
    )
    ax.plot([], [], color=style.BLUE, linewidth=0.8, label=_front_label(result))
    if result.knee is not None:
        ax.plot(*paths[result.knee].T, color=style.VERMILION, linewidth=2.2, label="knee")
    for place, (costs, sign) in enumerate(zip((result.fun[:, chosen] * signs).T, signs, strict=True)):
        ax.plot([place, place], [0, 1], color=style.GREY, linewidth=0.9)
        for cost, height, anchor in ((costs.min(), -0.03, "top"), (costs.max(), 1.03, "bottom")):
            ax.text(place, height, f"{sign * cost:z.4g}", ha="center", va=anchor, fontsize="small")
    labels = [style.plain(name, 70 // len(names)) for name in names]
    ax.set_xticks(range(len(names)), labels, fontsize="small")
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set(xlim=(-0.35, len(names) - 0.65), ylim=(-0.12, 1.12))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    style.legend(ax)
