import math

import numpy as np
import pytest
from scipy import stats

from runtumble.lab import statistics


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_munozs_t_is_welchs_at_any_scale(scale):
    first, second = np.random.default_rng(0).normal([[0], [1]], [[1], [3]], (2, 20))
    welch = stats.ttest_ind(first, second[:15], equal_var=False).statistic
    assert statistics.t_value(scale * first, scale * second[:15]) == pytest.approx(welch)


def test_t_without_spread_or_without_values():
    assert statistics.t_value([0.1] * 3, [0.1] * 7) == 0
    assert statistics.t_value([1, 1], [2, 2]) == -math.inf
    assert math.isnan(statistics.t_value([1], [2]))
    assert math.isnan(statistics.t_value([1, math.inf], [2, 3]))


def test_mann_whitney_counts_arrangements():
    # Of the 70 ways to split eight ranks in two, two are as uneven as this.
    assert statistics.mann_whitney([5, 6, 7, math.inf], [1, 2, 3, 4]) == (pytest.approx(2 / 70), 0)
    assert statistics.mann_whitney([0, 0], [0, 0]) == (1, 0.5)


def test_friedman_with_one_order_on_every_problem():
    ranks, p = statistics.friedman([[1, 2, 3]] * 5)
    assert list(ranks) == [1, 2, 3]
    assert p == pytest.approx(math.exp(-5))
    assert statistics.rank_p_values(ranks, 0, 5) == pytest.approx([1, 0.1138, 0.001565], rel=1e-3)


def test_friedman_with_two_solvers_or_only_ties():
    assert statistics.friedman([[1, 2]] * 6 + [[1, 1]])[1] == pytest.approx(2 / 2**6)
    assert statistics.friedman([[1, 1, 1]] * 3)[1] == 1


def test_holm_steps_down_and_never_reverses_the_order():
    assert statistics.holm([0.04, 0.001, 0.03, 0.9]) == pytest.approx([0.09, 0.004, 0.09, 0.9])
    assert len(statistics.holm([])) == 0
