"""How far the bacteria move."""

import numpy as np
from matplotlib.axes import Axes

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.engine.result import Result
from runtumble.engine.scaling import HALF_WIDTH, Scaling
from runtumble.engine.variables import Real
from runtumble.views import style
from runtumble.views.scales import drawable, logarithmic
from runtumble.views.trace import Entries, Trace

_WINDOWS = 200
_FEWEST_IN_A_WINDOW = 8


def step_size(result: Result, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """Plot the length of moves over the run: a running median, in a band that holds 80 % of them.

    Lengths are in the variables' own units if all have the same range, and otherwise in shares of each
    range. Dispersals do not count. A point of `forage` has no origin, so it is measured from the one before.

    Parameters
    ----------
    result
        Of a run with ``keep="all"``.
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    label : str, optional
        Its name in the legend.

    Examples
    --------
    >>> import runtumble as rt
    >>> result = rt.minimize(lambda x: x @ x, [(-5, 5)] * 2, method="bfo", max_evals=900, keep="all", rng=1)
    >>> round(float(rt.views.step_size(result).get_lines()[0].get_ydata()[0]), 3)
    0.1
    """
    trace, ax = Trace.whole(result), style.axes(ax)
    entries = trace.sample()
    entries = entries[~np.isin(entries["move"], (Move.PLACE, Move.DISPERSAL)) & (entries["nfev"] > 1)]
    if (entries["origin"] > 0).any():
        entries = entries[entries["origin"] > 0]
    lengths, unit = _lengths(trace, entries)
    nfev, lengths = entries["nfev"][lengths > 0], lengths[lengths > 0]
    if not len(lengths):
        return style.say(ax, "No bacterium has moved.")
    count = min(max(len(lengths) // _FEWEST_IN_A_WINDOW, 1), _WINDOWS)
    edges = np.linspace(0, len(lengths), count + 1).astype(np.intp)
    ordered = lengths[np.lexsort((lengths, np.repeat(np.arange(count), np.diff(edges))))]
    low, median, high = (
        ordered[edges[:-1] + (share * np.diff(edges)).astype(np.intp)] for share in (0.1, 0.5, 0.9)
    )
    moments, look = nfev[(edges[:-1] + edges[1:]) // 2], style.next_series(ax)
    ax.plot(moments, median, marker="o" * (count == 1), label=label and style.plain(label), **look)
    ax.fill_between(moments, low, high, color=look["color"], alpha=0.2, linewidth=0)
    # With a decade to spare, a constant step is a flat line and not a view of its rounding errors.
    ax.update_datalim([(result.nfev, low.min() / 3), (result.nfev, high.max() * 3)])
    ax.set_ylabel(f"Step{unit}")
    logarithmic(ax, "y", *ax.dataLim.intervaly)
    ax.autoscale()
    style.count_evaluations(ax)
    style.tidy(ax)
    style.legend(ax)
    return ax


def _lengths(trace: Trace, entries: Entries) -> tuple[Array, str]:
    origins = np.where(entries["origin"] > 0, entries["origin"], entries["nfev"] - 1)
    ends, starts = trace.rows(entries), trace.rows(trace.history[origins - 1])
    scaling = Scaling(trace.space, trace.background.x0, True)
    free = [trace.space.variables[index] for index in trace.free]
    widths = [each.high - each.low for each in free]
    if all(isinstance(each, Real) and not each.log for each in free) and np.allclose(
        widths, widths[:1], atol=0
    ):
        return drawable(np.linalg.norm(drawable(ends) - drawable(starts), axis=1)), ""
    shares = (scaling.encode(ends) - scaling.encode(starts)) / (2 * HALF_WIDTH)
    # Choices have no order, so any change of one is a whole range.
    shares[:, scaling.choice] = shares[:, scaling.choice] != 0
    return drawable(np.linalg.norm(shares, axis=1)), " (share of the range)"
