"""Tests of whether solvers differ. Throughout, a lower number is better."""

import math

import numpy as np
from numpy.typing import ArrayLike

from runtumble.engine.buffers import Array


def t_value(test: ArrayLike, control: ArrayLike) -> float:
    """Muñoz's eq 5, which is Welch's t. It is negative if `test` is the better, and NaN for a single run.

    Examples
    --------
    >>> round(t_value([1, 2, 3], [3, 4, 5]), 3)
    -2.449
    """
    first, second = np.asarray(test, dtype=np.float64), np.asarray(control, dtype=np.float64)
    if min(first.size, second.size) < 2 or not (np.isfinite(first).all() and np.isfinite(second).all()):
        return math.nan
    (mean, sd), (control_mean, control_sd) = mean_and_sd(first), mean_and_sd(second)
    signal = mean - control_mean
    noise = math.hypot(sd / math.sqrt(first.size), control_sd / math.sqrt(second.size))
    return signal / noise if noise else math.copysign(math.inf, signal) if signal else 0.0


def mann_whitney(test: ArrayLike, control: ArrayLike) -> tuple[float, float]:
    """The two-sided p-value, and the chance that a run of `test` beats one of `control` (a tie is half).

    Examples
    --------
    >>> mann_whitney([1, 2, 3], [4, 5, 6])
    (0.1, 1.0)
    """
    from scipy import stats

    first, second = np.asarray(test, dtype=np.float64), np.asarray(control, dtype=np.float64)
    if (np.append(first, second) == first[0]).all():
        return 1.0, 0.5
    found = stats.mannwhitneyu(first, second)
    return float(found.pvalue), float(1 - found.statistic / (first.size * second.size))


def friedman(table: ArrayLike) -> tuple[Array, float]:
    """Each solver's mean rank, and the p-value of their being alike, from a row per problem.

    Two solvers, for which SciPy has no Friedman test, get the sign test that it amounts to.

    Examples
    --------
    >>> ranks, p = friedman([[1, 2, 3], [1, 3, 2], [1, 2, 3], [5, 6, 7]])
    >>> ranks, round(p, 3)
    (array([1.  , 2.25, 2.75]), 0.039)
    """
    from scipy import stats

    ranks = stats.rankdata(np.asarray(table, dtype=np.float64), axis=1)
    first, last = ranks[:, 0], ranks[:, -1]
    if (ranks == first[:, np.newaxis]).all():
        p = 1.0
    elif ranks.shape[1] == 2:
        p = float(stats.binomtest(int(np.sum(first < last)), int(np.sum(first != last))).pvalue)
    else:
        p = float(stats.friedmanchisquare(*ranks.T).pvalue)
    return ranks.mean(axis=0), p


def rank_p_values(mean_ranks: Array, control: int, problems: int) -> Array:
    """After Friedman's test: the two-sided p-value of each solver's gap in mean rank to the control."""
    from scipy import stats

    solvers = len(mean_ranks)
    z = (mean_ranks - mean_ranks[control]) / math.sqrt(solvers * (solvers + 1) / (6 * problems))
    return np.asarray(2 * stats.norm.sf(np.abs(z)))


def holm(p_values: ArrayLike) -> Array:
    """Raise p-values so that the chance of any false finding among them stays at the level tested.

    Examples
    --------
    >>> holm([0.01, 0.04, 0.03])
    array([0.03, 0.06, 0.06])
    """
    p = np.asarray(p_values, dtype=np.float64)
    order, adjusted = np.argsort(p, kind="stable"), np.empty_like(p)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return adjusted


def expected_evaluations(spent: ArrayLike, successes: int) -> float:
    """The evaluations that one success costs if failed runs are paid for too (COCO's ERT).

    `spent` has each run's evaluations until it met the target, or all of them if it never did.

    Examples
    --------
    >>> expected_evaluations([100, 300, 1000], successes=2)
    700.0
    """
    return float(np.sum(np.asarray(spent))) / successes if successes else math.inf


def mean_and_sd(values: Array) -> tuple[float, float]:
    """Scaled first, since errors of 1e-200 or 1e200 have no squares. Equal values have no spread at all."""
    scale = float(np.abs(values).max()) or 1.0
    scaled = values / scale
    return scale * float(scaled.mean()), scale * float(scaled.std(ddof=1)) if values.size > 1 else math.nan
