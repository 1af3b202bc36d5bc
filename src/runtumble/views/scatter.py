"""A variable against the objective's value."""

import math

import numpy as np
from matplotlib.axes import Axes

from runtumble.engine.buffers import Array
from runtumble.engine.result import Result
from runtumble.engine.variables import Real, Variable
from runtumble.views import style
from runtumble.views.scales import drawable, extent, fit_values, fit_variable
from runtumble.views.style import Look
from runtumble.views.trace import Key, Trace

# Integers and choices with fewer levels than this are spread out a little, so that points hide no others.
_FEW_LEVELS = 30


def variable(result: Result, name: Key | None = None, ax: Axes | None = None) -> Axes:
    """Plot the value at each point of the history against one variable.

    Infeasible points are hollow, failed ones are ticks along the top, and the bounds are dotted lines.

    Parameters
    ----------
    result
        Of a run with ``keep="all"``; otherwise only its improvements can be shown.
    name : str or int, optional
        The variable's name or position. By default, the first that is not fixed.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Examples
    --------
    >>> import runtumble as rt
    >>> bounds = {"r": rt.Real(1, 1e6, log=True), "n": rt.Integer(1, 4)}
    >>> result = rt.minimize(lambda p: p["r"] + p["n"] / p["r"], bounds, max_evals=99, keep="all", rng=1)
    >>> rt.views.variable(result, "r").get_xscale()
    'log'
    """
    trace = Trace(result)
    index = [*trace.free, 0][0] if name is None else trace.index(name)
    declared, ax = trace.space.variables[index], style.axes(ax)
    entries = trace.sample()
    if not len(entries):
        return style.say(ax, "The history is empty.")
    if not len(entries := entries[trace.active(entries, index)]):
        return style.say(ax, f"No point in the history uses {trace.space.labels[index]}.")
    exact, values = drawable(trace.column(entries, index)), drawable(entries["fun"])
    x, failed, feasible = _spread(declared, exact), np.isnan(values), entries["maxcv"] == 0
    size = float(np.clip(16 * len(entries) ** -0.22, 2, 5))
    if (infeasible := ~failed & ~feasible).any():
        hollow: Look = {
            "mfc": "none",
            "mec": style.ORANGE,
            "mew": 0.7,
            "markersize": size,
            "rasterized": True,
        }
        ax.plot(x[infeasible], values[infeasible], "s", label="infeasible", **hollow)
    if feasible.any():
        solid: Look = {"color": style.BLUE, "alpha": 0.6, "mew": 0, "markersize": size, "rasterized": True}
        ax.plot(
            x[feasible], values[feasible], "o", label="feasible" if infeasible.any() else "tried", **solid
        )
    if failed.any():
        along_the_top: Look = {"transform": ax.get_xaxis_transform(), "clip_on": False, "rasterized": True}
        ticks: Look = {"color": style.VERMILION, "mew": 0.8, "label": "failed"}
        ax.plot(x[failed], np.full(failed.sum(), 1.02), "|", **along_the_top | ticks)
    if (best := trace.best) is None:
        ax.set_yticks([])
    elif trace.space.activity.of(best)[index]:
        exact = np.append(exact, drawable(best[index]))
        style.mark_best(
            ax, exact[-1], float(drawable(trace.value)), "best" if feasible.any() else "best found"
        )
    for bound in (declared.low, declared.high):
        if isinstance(declared, Real) and math.isfinite(bound):
            ax.axvline(float(drawable(bound)), color=style.GREY, linestyle=":", linewidth=0.9, zorder=1)
    ax.set_ylabel("Value")
    fit_values(ax, trace.sign, wide=10)
    fit_variable(ax, "x", trace.space.labels[index], declared, extent(declared, exact))
    style.tidy(ax)
    style.legend(ax)
    return ax


def _spread(declared: Variable, values: Array) -> Array:
    if isinstance(declared, Real) or declared.log or declared.high - declared.low >= _FEW_LEVELS:
        return values
    return values + np.random.default_rng(0).uniform(-0.18, 0.18, len(values))
