"""Earlier evaluations teach the models."""

import numpy as np
import pytest

import runtumble as rt


def near(fun, count, spread, seed):
    points = fun.optimum + spread * np.random.default_rng(seed).standard_normal((count, len(fun.optimum)))
    return [(x, fun(x)) for x in points]


@pytest.mark.parametrize("spread", [1e-3, 0.5])
def test_a_hundred_points_near_the_optimum_all_but_finish_the_job(bowl, spread):
    fun = bowl(5, 1e3)
    settings = {"target": 1e-9 * spread**2, "max_evals": 500}
    for seed in range(3):
        prior = near(fun, 100, spread, seed)
        restart = rt.minimize(
            fun, fun.bounds, x0=min(prior, key=lambda each: each[1])[0], rng=seed, **settings
        )
        assert rt.minimize(fun, fun.bounds, prior=prior, rng=seed, **settings).nfev < restart.nfev / 3


def test_points_beyond_a_narrowed_bound_teach_too(bowl):
    fun = bowl(4, 100)
    bounds = [(-5, fun.optimum[0] - 1), *fun.bounds[1:]]
    goal = rt.minimize(fun, bounds, max_evals=500, rng=0).fun + 1e-6
    warm, cold = (
        np.median(
            [rt.minimize(fun, bounds, prior=prior, target=goal, max_evals=500, rng=k).nfev for k in range(5)]
        )
        for prior in (near(fun, 60, 0.3, 0), None)
    )
    assert warm < cold / 2


def test_a_better_point_that_is_added_is_followed_down():
    def two_wells(x):
        return min(x @ x, 1e4 * (x - 4) @ (x - 4) - 5)

    optimizer = rt.Optimizer([(-5, 5)] * 3, max_evals=260, rng=0)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, two_wells(trial.x))
            if trial.number == 100:
                optimizer.add([4.01, 4, 3.99], two_wells(np.array([4.01, 4, 3.99])))
    assert optimizer.result.fun == pytest.approx(-5)
