"""How many evaluations each solver of a comparison needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from runtumble.engine.buffers import Array
from runtumble.views import style
from runtumble.views.comparisons import Comparison, Contest
from runtumble.views.scales import logarithmic

_EASIEST = 100.0
_PER_DECADE = 5
_MARKS = 600


def runtime_distribution(
    comparison: Comparison,
    ax: Axes | None = None,
    *,
    problem: str | None = None,
    targets: ArrayLike | None = None,
) -> Axes:
    """Plot the share of targets that each solver has reached, over all its runs, against evaluations.

    Higher and further left is better. Every problem has the same weight.

    Parameters
    ----------
    comparison : runtumble.lab.Comparison
    ax : Axes, optional
        Where to draw. By default, in a new figure.
    problem : str, optional
        Only this problem.
    targets : array_like, optional
        Distances from the optimum, or values where that is unknown. By default, five distances a decade
        from 100 down to the comparison's precision, or else the values with which the runs ended.

    Examples
    --------
    >>> import runtumble as rt
    >>> comparison = rt.lab.compare(["es", "random"], "sphere:2", seeds=3, max_evals=200, workers=1)
    >>> [line.get_label() for line in rt.views.runtime_distribution(comparison).get_lines()]
    ['es', 'random']
    """
    if not isinstance(comparison, Comparison):
        raise TypeError(f"This plot needs what lab.compare returns, not {type(comparison).__name__}.")
    given = None if targets is None else np.ravel(np.asarray(targets, dtype=np.float64))
    if given is not None and (not len(given) or np.isnan(given).any()):
        raise ValueError(f"targets must be one or more numbers, not {targets!r}.")
    contests = [Contest(comparison, name) for name in (comparison.problems if problem is None else [problem])]
    goals = [_targets(each, comparison.precision) if given is None else given for each in contests]
    budget = max(contest.budget for contest in contests)
    moments = np.unique(np.geomspace(1, budget, _MARKS).round())
    ax = style.axes(ax)
    for solver in comparison.solvers:
        shares = [
            _share_reached(contest.of(solver), contest.sign, own, moments)
            for contest, own in zip(contests, goals, strict=True)
        ]
        look = style.next_series(ax)
        ax.step(moments, np.mean(shares, axis=0), where="post", label=style.plain(solver), **look)
    logarithmic(ax, "x", 1, budget)
    ax.set(xlim=(1, max(budget, 10)), ylim=(-0.02, 1.02), ylabel="Targets reached")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.count_evaluations(ax)
    style.tidy(ax)
    style.legend(ax)
    return ax


def _targets(contest: Contest, precision: float) -> Array:
    if contest.by_error:
        hardest = max(precision, 1e-100)
        count = round(_PER_DECADE * math.log10(max(_EASIEST / hardest, 1))) + 1
        return np.geomspace(hardest, max(_EASIEST, hardest), count)
    ends = np.array([run.curve[-1] for run in contest.runs if len(run.curve)] or [-contest.sign * math.inf])
    # As in the tables, runs within the precision of each other tie.
    return np.asarray(ends + contest.sign * precision * np.abs(np.nan_to_num(ends)))


def _share_reached(runs: Sequence[Any], sign: float, targets: Array, moments: Array) -> Array:
    hits = [
        np.append(run.curve_nfev, np.inf)[np.searchsorted(-sign * run.curve, -sign * targets)] for run in runs
    ]
    ordered = np.sort(hits, axis=None)
    return np.searchsorted(ordered, moments, side="right") / len(ordered)
