"""The marker that `bc-global` leaves on its grid."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.engine.result import Result
from runtumble.engine.scaling import Scaling
from runtumble.methods import BCGlobal
from runtumble.methods.muller.marker import field
from runtumble.views import style
from runtumble.views.landscape import Landscape
from runtumble.views.scales import drawable
from runtumble.views.trace import Entries, Trace

# Twice the default length of the global search.
_MOST_STEPS = 100_000
_MOST_CELLS = 300
_FAINTEST = 1e-5


def marker_field(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the concentration of marker after `bc-global`'s global search, and its peak.

    The local search starts at the peak. If the run ended before that, this is the field so far.

    Parameters
    ----------
    result
        Of a run of `bc-global` in two variables, with ``keep="all"``.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.BCGlobal(global_steps=2000)
    >>> result = rt.minimize(lambda x: x @ x, [(-5, 5)] * 2, method=method, keep="all", rng=1)
    >>> [line.get_xydata().tolist() for line in rt.views.marker_field(result).get_lines()][0]
    [[0.0, 0.0]]
    """
    trace = Trace.whole(result)
    if result.method != BCGlobal.name:
        raise ValueError(f"Only bc-global leaves a marker, and this run used {result.method}.")
    if len(trace.free) != 2:
        raise ValueError(f"The marker can be drawn for two variables, and this run has {len(trace.free)}.")
    options, trail, ax = trace.background.options, _trail(trace), style.axes(ax)
    if not len(trail):
        return style.say(ax, "No marker was left at a valid point.")
    scaling = Scaling(trace.space, trace.background.x0, options["rescale"])
    nodes, amounts = field(
        scaling.encode(trace.rows(trail)),
        trace.sign * drawable(trail["fun"]),
        *(options[name] for name in ("spacing", "marker_radius", "marker_variance")),
    )
    edges, cells = _raster(nodes, amounts / amounts.max(), options["spacing"])
    shades = colormaps["viridis_r"].with_extremes(under="none")
    x, y = (scaling.to_rows(np.column_stack([edges[k]] * 2))[:, trace.free[k]] for k in (0, 1))
    scale = LogNorm(float(np.clip(cells[cells > 0].min(), _FAINTEST, 0.1)), 1)
    mesh = ax.pcolormesh(x, y, cells.T, cmap=shades, norm=scale, rasterized=True)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="Marker, as a share of its peak")
    peak = scaling.to_rows(nodes[[amounts.argmax()]])[0, trace.free]
    ax.plot(*peak, "o", mfc="none", mec=style.VERMILION, mew=1.8, markersize=17, zorder=5, label="peak")
    landscape = Landscape(trace, None, trail)
    if (best := landscape.best_point()) is not None:
        style.mark_best(ax, *best)
    landscape.lay(ax, None)
    style.legend(ax)
    return ax


def _trail(trace: Trace) -> Entries:
    """Where the bacterium stood after each step of the global search, if that place was feasible."""
    if not len(trace.improvements):
        return trace.improvements
    start = int(trace.improvements["nfev"][0])
    steps = trace.history[start : start + trace.background.options["global_steps"]]
    if len(steps) > _MOST_STEPS:
        steps = steps[:: len(steps) // _MOST_STEPS + 1]
    # A step that rounds to a known point is not in the history, so the local search may begin sooner.
    steps = steps[np.cumsum(steps["move"] == Move.PLACE) == 0]
    # After a failure, the bacterium marks the place that it came from again.
    places = trace.history[np.where(np.isnan(steps["fun"]), steps["origin"], steps["nfev"]) - 1]
    return np.asarray(places[places["maxcv"] == 0])


def _raster(nodes: Array, amounts: Array, spacing: float) -> tuple[list[Array], Array]:
    """The edges of a grid of cells, and the most that a node in each cell has."""
    corner = nodes.min(axis=0)
    merged = np.ceil((np.ptp(nodes, axis=0) / spacing + 1) / _MOST_CELLS)
    places = (np.rint((nodes - corner) / spacing) // merged).astype(np.intp)
    cells = np.zeros(places.max(axis=0) + 1)
    np.maximum.at(cells, tuple(places.T), amounts)
    edges = [corner[k] + spacing * (merged[k] * np.arange(cells.shape[k] + 1) - 0.5) for k in (0, 1)]
    return edges, cells
