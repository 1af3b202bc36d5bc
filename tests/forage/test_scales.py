"""Boxes, starts and values whose size says nothing of the problem's own scale."""

import math

import numpy as np
import pytest

import runtumble as rt

TIMES = np.linspace(0, 5, 30)


def bowl(x):
    return float(np.sum((x - [0.3, 2.5]) ** 2))


def decay(x):
    return float(np.sum((x[0] * np.exp(-x[1] * TIMES) + x[2] - 3 * np.exp(-0.7 * TIMES) - 0.4) ** 2))


def needed(fun, bounds, target, budget, **settings):
    runs = [rt.minimize(fun, bounds, target=target, max_evals=budget, rng=k, **settings) for k in range(5)]
    return max(each.nfev if each.status == 2 else math.inf for each in runs)


@pytest.mark.parametrize("side", [(0, 1e9), (0, 1e20), (-1e300, 1e300), (1e-3, 1e12)])
@pytest.mark.parametrize(("fun", "x0"), [(bowl, [1, 1]), (decay, [1, 1, 1])])
def test_huge_bounds_are_about_as_good_as_open_sides(fun, x0, side):
    open_side = (None if side[0] < 0 else side[0], None)
    usual = needed(fun, [open_side] * len(x0), 1e-10, 1000, x0=x0)
    assert needed(fun, [side] * len(x0), 1e-10, 1000, x0=x0) <= 1.3 * usual < 400


def test_a_huge_box_is_still_searched_to_its_far_end():
    assert needed(lambda x: bowl(x / 1e11), [(0, 1e12)] * 2, 1e-10, 1000, x0=[1, 1]) < 400


def test_a_huge_box_with_no_start():
    assert needed(bowl, [(0, 1e20)] * 2, 1e-10, 2000) < 1000


@pytest.mark.parametrize("side", [(0, None), (None, None), (0, 1)])
@pytest.mark.parametrize("size", [1e-9, 1e-20, 1e-100])
def test_a_tiny_starts_own_scale_is_tried(size, side):
    assert needed(lambda x: (x[0] / size - 3.3) ** 2, [side], 1e-12, 300, x0=[size]) < 40


def test_a_start_whose_variables_differ_in_scale():
    units = np.array([1e6, 1e-12, 1])
    assert needed(lambda x: decay(x / units), [(0, None)] * 3, 1e-10, 1000, x0=units) < 300


def test_a_tiny_start_that_only_stands_for_zero():
    assert needed(bowl, [(0, None)] * 2, 1e-10, 300, x0=[1e-20, 1e-20]) < 40


@pytest.mark.parametrize("high", [10**6, 10**9, 10**15])
def test_a_wide_integer_is_as_good_as_a_rounded_real(high):
    rounded = needed(lambda v: abs(round(v["n"]) - 12345), {"n": (0, high)}, 0, 2000)
    assert needed(lambda v: abs(v["n"] - 12345), {"n": rt.Integer(0, high)}, 0, 2000) <= max(
        1.5 * rounded, 60
    )
    assert rt.minimize(lambda v: abs(v["n"] - 12345), {"n": rt.Integer(0, high)}, rng=0).x == {"n": 12345}


def test_wide_integers_that_interact():
    def fun(x):
        return (x[0] - x[1] - 4000) ** 2 + 10 * (x[1] - 123456) ** 2 + (x[2] - x[0] / 1e5) ** 2

    assert needed(fun, [(0, 1e8), (0, 1e8), (-5, 5)], 1e-8, 3000, integrality=[1, 1, 0]) < 1500


@pytest.mark.parametrize("sign", [1, -1])
def test_values_near_the_largest_float(sign):
    for seed in range(3):
        result = rt.maximize(
            lambda x: sign * np.exp(600 - sign * bowl(x)), [(-5, 5)] * 2, max_evals=400, rng=seed
        )
        assert result.x == pytest.approx([0.3, 2.5], abs=1e-4)
