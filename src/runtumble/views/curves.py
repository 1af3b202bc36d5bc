"""Convergence: the best value so far, against the evaluations spent."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import OptimizeResult

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result
from runtumble.views import style
from runtumble.views.comparisons import Comparison, Contest
from runtumble.views.scales import drawable, fit_values
from runtumble.views.trace import Trace

Runs: TypeAlias = Result | Iterable[Result]

# A long curve keeps this many points evenly spaced on a linear axis, and as many on a logarithmic one.
_MARKS = 400


class Curve(NamedTuple):
    """A step function that ends at `end`. Lower values times `sign` are better."""

    nfev: Array
    values: Array
    end: int
    sign: float

    def at(self, moments: Array) -> Array:
        """The costs. They are infinite before the first step, and stay as they are after the last."""
        steps = np.searchsorted(self.nfev, moments, side="right")
        return np.concatenate([[np.inf], self.sign * drawable(self.values)])[steps]


def convergence(
    runs: Runs | Mapping[Any, Runs] | Comparison,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    optimum: float | None = None,
    problem: str | None = None,
) -> Axes:
    """Plot the best feasible value so far. Several runs give their median, in a band between the quartiles.

    The scale is logarithmic where the values call for it, also through zero and below. If no run found a
    feasible point, the least violation of the constraints is shown instead.

    Parameters
    ----------
    runs : result, list of results, dict or Comparison
        A dict gives a curve for each label, and a comparison one for each solver.
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    label : str, optional
        The legend's name for a result or a list.
    optimum : float, optional
        Plot the distance from this value. A comparison that knows it does so, down to its precision.
    problem : str, optional
        Which problem of a comparison, if it has several.

    Examples
    --------
    >>> import runtumble as rt
    >>> runs = [rt.minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=300, rng=seed) for seed in range(5)]
    >>> rt.views.convergence(runs).has_data()
    True
    """
    if isinstance(runs, Comparison):
        if label is not None or optimum is not None:
            raise TypeError("A comparison has its own labels and optima, so give neither.")
        series, title = _of_comparison(runs, problem)
    elif problem is not None:
        raise TypeError("Only a comparison has problems to choose from.")
    else:
        groups = runs if isinstance(runs, Mapping) and not isinstance(runs, OptimizeResult) else {label: runs}
        series, title = _of_results(groups, None if optimum is None else checks.number("optimum", optimum))
    ax = style.axes(ax)
    if not any(len(curve.nfev) for curves in series.values() for curve in curves):
        return style.say(ax, "No valid point was found.")
    return draw(ax, series, title)


def draw(ax: Axes, series: Mapping[Any, list[Curve]], title: str) -> Axes:
    for label, curves in series.items():
        _draw_series(ax, curves, label)
    ax.set_ylabel(title)
    fit_values(ax, next(iter(series.values()))[0].sign)
    style.count_evaluations(ax)
    style.tidy(ax)
    style.legend(ax)
    return ax


def values_of(trace: Trace, optimum: float | None = None) -> Curve:
    feasible = trace.improvements["maxcv"] == 0
    nfev, values = trace.improvements["nfev"][feasible], trace.improvements["fun"][feasible]
    if optimum is None:
        return Curve(nfev, values, trace.result.nfev, trace.sign)
    return Curve(nfev, trace.sign * (drawable(values) - drawable(optimum)), trace.result.nfev, 1.0)


def violations_of(trace: Trace) -> Curve:
    return Curve(trace.improvements["nfev"], trace.improvements["maxcv"], trace.result.nfev, 1.0)


def _of_results(groups: Mapping[Any, Any], optimum: float | None) -> tuple[dict[Any, list[Curve]], str]:
    traces = {label: _traces(runs) for label, runs in groups.items()}
    series = {label: [values_of(trace, optimum) for trace in each] for label, each in traces.items()}
    if any(len(curve.nfev) for curves in series.values() for curve in curves):
        return series, "Best value" if optimum is None else "Distance from the optimum"
    violations = {label: list(map(violations_of, each)) for label, each in traces.items()}
    return violations, "Least violation (none feasible)"


def _traces(runs: Any) -> list[Trace]:
    several = isinstance(runs, Iterable) and not isinstance(runs, Mapping | str)
    traces = [Trace(each) for each in (runs if several else [runs])]
    if not traces:
        raise ValueError("The list of runs is empty.")
    if len({trace.sign for trace in traces}) > 1:
        raise ValueError("Some of these runs minimise and others maximise, so they have no median.")
    return traces


def _of_comparison(comparison: Comparison, problem: str | None) -> tuple[dict[Any, list[Curve]], str]:
    if problem is None and len(comparison.problems) > 1:
        raise ValueError(
            f"Choose one of the comparison's problems, as in problem={comparison.problems[0]!r}."
        )
    contest = Contest(comparison, comparison.problems[0] if problem is None else problem)
    # Runs within the precision tie, and their rounding errors would leave the others no room.
    floor = comparison.precision if contest.by_error else 0.0
    series: dict[Any, list[Curve]] = {solver: [] for solver in comparison.solvers}
    for run in contest.runs:
        values = np.where(np.abs(run.curve) < floor, floor, run.curve)
        series[run.solver].append(Curve(run.curve_nfev, values, run.nfev, contest.sign))
    return series, "Distance from the optimum" if contest.by_error else "Best value"


def _draw_series(ax: Axes, curves: list[Curve], label: object) -> None:
    moments, sign, look = _moments(curves), curves[0].sign, style.next_series(ax)
    costs = np.sort([curve.at(moments) for curve in curves], axis=0)
    lower, median, upper = (_quantile(costs, share) for share in (0.25, 0.5, 0.75))
    name = None if label is None else style.plain(label)
    if name is not None and np.isinf(median).all():
        name += " (mostly no valid point)" if np.isfinite(costs).any() else " (no valid point)"
    # The dot shows where a run ended, and is all there is of a run of one evaluation.
    end: style.Look = {"marker": "o", "markersize": 3.5, "markevery": [len(moments) - 1]}
    ax.step(moments, drawable(sign * median), where="post", label=name, **look | end)
    if len(curves) == 1 or np.isinf(lower).all():
        return
    # While a quarter of the runs have no valid point, the band reaches to the worst that is drawn.
    quartiles = np.array([lower, median, upper])
    upper = np.where(np.isinf(lower), np.inf, np.minimum(upper, quartiles[np.isfinite(quartiles)].max()))
    edges = drawable(sign * lower), drawable(sign * upper)
    ax.fill_between(moments, *edges, step="post", color=look["color"], alpha=0.17, linewidth=0)
    for edge in edges:
        ax.step(moments, edge, where="post", color=look["color"], alpha=0.3, linewidth=0.4)


def _moments(curves: list[Curve]) -> Array:
    end = max(1, *(curve.end for curve in curves))
    steps = np.unique(np.concatenate([[end], *(curve.nfev for curve in curves)]))
    if len(steps) > 2 * _MARKS:
        marks = np.concatenate([np.linspace(1, end, _MARKS), np.geomspace(1, end, _MARKS)])
        steps = steps[np.unique(np.maximum(np.searchsorted(steps, marks, side="right") - 1, 0))]
    return steps.astype(np.float64)


def _quantile(ordered: Array, share: float) -> Array:
    """NumPy's own turns an infinity into NaN."""
    below, part = divmod(share * (len(ordered) - 1), 1)
    return np.asarray((1 - part) * ordered[int(below)] + (part * ordered[int(below) + 1] if part else 0.0))
