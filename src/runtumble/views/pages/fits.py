"""A fit over its data, and its residuals."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from runtumble.analysis.fit_summary import FitSummary, Series
from runtumble.engine.buffers import Array
from runtumble.views import style
from runtumble.views.pages.rendering import Picture, picture
from runtumble.views.scales import drawable, logarithmic

MOST_SETS_DRAWN = 12
# With more points, error bars would hide the data, and vector markers would swell the page.
_MOST_BARS = 300
# An axis is logarithmic if its values are positive and most lie in this lowest share of its range.
_CROWDED = 0.03


def fit_pictures(fit: FitSummary) -> list[list[Picture]]:
    """For each data set: the fit over the data, if there are any, and the residuals."""
    return [
        [
            picture(caption, partial(draw, each), kind="svg" if len(each.residuals) <= _MOST_BARS else "png")
            for caption, draw in (("The fit over the data", _draw_fit), ("Residuals", _draw_residuals))
            if each.texts or draw is _draw_residuals
        ]
        for each in fit.series[:MOST_SETS_DRAWN]
    ]


def _draw_fit(series: Series, ax: Axes) -> None:
    assert series.measured is not None
    assert series.fitted is not None
    x, measured, fitted = drawable(series.across[1]), drawable(series.measured), drawable(series.fitted)
    is_few = len(x) <= _MOST_BARS
    bars = series.sigma if is_few and "sigma" in series.texts else None
    label = "measured" + " ± sigma" * (bars is not None)
    ax.errorbar(x, measured, bars, fmt="o", ms=4 if is_few else 1.5, color=style.GREY, lw=0.8, label=label)
    # A sweep that turns, as a loop does, keeps its order. Rows in no order are sorted.
    turns = np.count_nonzero(np.diff(np.sign(np.diff(x)[np.diff(x) != 0])))
    order = np.arange(len(x)) if turns <= len(x) / 8 else np.argsort(x, kind="stable")
    is_curve = not (np.diff(fitted[order])[np.diff(x[order]) == 0] != 0).sum() > len(x) / 8
    ax.plot(
        x[order],
        fitted[order],
        "-" if is_curve and len(x) > 1 else "x",
        color=style.BLUE,
        zorder=3,
        label="fit",
    )
    both = np.concatenate([measured, fitted])
    if _spans_decades(both):
        logarithmic(ax, "y", both.min(), both.max())
    ax.set_ylabel(style.plain(series.texts["measured"], 40))
    _finish(series, ax)
    style.legend(ax)


def _draw_residuals(series: Series, ax: Axes) -> None:
    size = 4 if len(series.residuals) <= _MOST_BARS else 1.5
    ax.axhline(0, color=style.GREY, linewidth=0.9)
    ax.plot(drawable(series.across[1]), drawable(series.residuals), "o", ms=size, color=style.BLUE)
    weighted = "(fit - measured) / sigma" if "sigma" in series.texts else "fit - measured"
    ax.set_ylabel(weighted if series.texts else "Residual")
    _finish(series, ax)


def _finish(series: Series, ax: Axes) -> None:
    label, x = series.across
    if series.x is None:
        ax.locator_params("x", integer=True)
    elif _spans_decades(x):
        logarithmic(ax, "x", x.min(), x.max())
    ax.set_xlabel(style.plain(label))
    style.tidy(ax)


def _spans_decades(values: Array) -> bool:
    return bool(values.min() > 0 and np.median(values) < _CROWDED * values.max())
