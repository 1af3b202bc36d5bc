"""What the global model finds in a few dozen evaluations."""

import itertools

import numpy as np
import pytest

import runtumble as rt
from runtumble.methods import Forage

SHIFTS = dict(zip("abcdef", [2.0, -1.0, 0.0, 3.0, -2.5, 1.0], strict=True))
MIXED = {"first": rt.Choice(list(SHIFTS)), "second": rt.Choice(list(SHIFTS)), "x": (-3, 4), "y": (-3, 4)}


def mixed(v):
    a, b = SHIFTS[v["first"]], SHIFTS[v["second"]]
    return float(np.log1p((a - 1) ** 2 + (b + 1) ** 2 + (v["x"] - a) ** 2 + (v["y"] - v["x"] - b) ** 2))


def best_of(fun, bounds, budget, seeds=3, **settings):
    return np.median(
        [rt.minimize(fun, bounds, max_evals=budget, rng=k, **settings).fun for k in range(seeds)]
    )


@pytest.mark.parametrize("settings", [{}, {"method": Forage(width=4)}], ids=["alone", "in fours"])
def test_choices_and_reals_that_interact(settings):
    assert best_of(mixed, MIXED, 80, **settings) < 0.01


def test_it_is_the_model_that_finds_them():
    assert best_of(mixed, MIXED, 60) < best_of(mixed, MIXED, 60, method=Forage(memory=False)) / 10


def test_most_variables_do_not_matter():
    def well(x):
        return -float(np.exp(-np.sum((x[:3] - [0.3, 0.7, 0.2] + 0.5 * (x[1:4] - 0.5)) ** 2) * 8))

    assert best_of(well, [(0, 1)] * 20, 60) < -0.99


def test_it_learns_where_evaluations_fail():
    def fragile(v):
        return np.nan if v["first"] in "abc" or v["x"] > 2 else mixed(v)

    runs = [rt.minimize(fragile, MIXED, max_evals=80, keep="all", rng=k) for k in range(3)]
    assert np.mean([np.isnan(each.history.fun[20:]).mean() for each in runs]) < 0.4  # By chance, 0.64.
    assert np.median([each.fun for each in runs]) < 0.02


def test_earlier_evaluations_teach_it():
    rng = np.random.default_rng(0)
    points = [
        dict(zip(MIXED, [*rng.choice(list(SHIFTS), 2), *rng.uniform(-3, 4, 2)], strict=True))
        for _ in range(60)
    ]
    prior = [(each, mixed(each)) for each in points]
    assert best_of(mixed, MIXED, 20, prior=prior) < min(value for _, value in prior) / 5


def test_a_longer_run_begins_like_a_shorter_one():
    short, long = (rt.minimize(mixed, MIXED, max_evals=n, keep="all", rng=2).history.fun for n in (25, 140))
    assert np.array_equal(short, long[:25])


@pytest.mark.parametrize("noisy", [False, True])
def test_the_order_of_many_choices_does_not_mislead_cma_es(noisy):
    rng = np.random.default_rng(0)
    costs = {f"c{k}": dict(zip("abcdefgh", rng.permutation(8), strict=True)) for k in range(6)}

    def fun(v):
        total = sum(each[v[name]] for name, each in costs.items())
        return np.sqrt(total) * (1 + v["x"] ** 2) + v["x"] ** 2 + noisy * 0.2 * rng.normal()

    bounds = {**dict.fromkeys(costs, rt.Choice(list("abcdefgh"))), "x": (-1, 2)}
    method = Forage(scout=False, memory=False, cooperate=False)
    x = rt.minimize(fun, bounds, method=method, noisy=noisy, max_evals=1000, rng=1).x
    assert sum(each[x[name]] for name, each in costs.items()) <= noisy


@pytest.mark.parametrize("x0", [None, [1.0, 1.0, 1.0]])
@pytest.mark.parametrize("seed", range(3))
def test_coarse_readings_give_designs_that_are_well_spread_and_feasible(seed, x0):
    optimizer = rt.Optimizer(
        [(0.5, 5)] * 3, x0=x0, method=Forage(width=4), max_evals=24, keep="all", rng=seed
    )
    while trials := optimizer.ask():
        for trial in trials:
            mass, strength = (float(f"{each:.3g}") for each in (trial.x @ [1.3, 2.1, 0.7], trial.x.prod()))
            optimizer.tell(trial, rt.Outcome(mass, [30 - strength]))
    gaps = [np.abs(a - b).max() for a, b in itertools.combinations(optimizer.result.history.x, 2)]
    assert min(gaps) > 0.01 * 4.5
    # The minimum is 11.6.
    assert optimizer.result.success
    assert optimizer.result.fun < 13
