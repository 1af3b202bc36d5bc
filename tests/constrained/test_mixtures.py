"""Constraints together with missing values, noise, kept rules and many workers."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import runtumble as rt

SHARES = np.array([0.5, 0.3, 0.2])


def simplex_bowl(x):
    """On sum(x) <= 1 in ten variables its minimum is 0.1."""
    return float(np.sum((x - 0.2) ** 2)) if x.sum() <= 1 else np.nan


def raising(x):
    if x.sum() > 1:
        raise ValueError("no such mixture")
    return simplex_bowl(x)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "problem",
    [
        {"fun": simplex_bowl, "constraints": LinearConstraint(np.ones(10), ub=1)},
        {"fun": raising, "constraints": LinearConstraint(np.ones(10), ub=1), "on_error": "skip"},
        {"fun": lambda x: rt.Outcome(simplex_bowl(x), [x.sum() - 1])},
    ],
    ids=["nan", "raises", "outcome"],
)
def test_the_violation_leads_to_where_there_are_values(problem, seed):
    result = rt.minimize(bounds=[(0, 1)] * 10, target=0.1 + 1e-6, max_evals=1000, rng=seed, **problem)
    assert result.status == 2
    assert result.history.nfev[0] < 60


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("power", [1, 2], ids=["flat", "curved"])
def test_an_exact_equality_is_met_under_noise(power, seed):
    rng, best = np.random.default_rng(seed), SHARES ** (1 / power)

    def fun(x):
        return rt.Outcome(
            np.sum((x - 1.2 * best) ** 2) + 0.01 * rng.normal(), equalities=[np.sum(x**power) - 1]
        )

    result = rt.minimize(fun, [(0, 1)] * 3, noisy=True, max_evals=1000, rng=seed)
    assert result.success
    assert result.x == pytest.approx(1.2 * best - 0.2 / 3 if power == 1 else best, abs=0.06)


@pytest.mark.parametrize("budget", [200, 1000])
def test_a_noisy_constraint_ends_on_its_safe_side(budget):
    rng = np.random.default_rng(0)

    def fun(x):
        return rt.Outcome(np.sum((x - [1, 0.3]) ** 2) + 0.01 * rng.normal(), [x[0] + 0.05 * rng.normal()])

    runs = [rt.minimize(fun, [(-2, 2)] * 2, noisy=True, max_evals=budget, rng=k) for k in range(10)]
    assert all(each.success and each.x[0] < 0 for each in runs)
    assert np.median([each.x[0] for each in runs]) > -0.1


@pytest.mark.parametrize("settings", [{}, {"asynchronous": True}, {"method": rt.methods.Forage(width=6)}])
@pytest.mark.parametrize(
    ("rule", "minimum"),
    [
        (LinearConstraint(np.ones(4), ub=1, keep_feasible=True), 0.25),
        (LinearConstraint(np.ones(4), 1, 1, keep_feasible=True), 0.25),
        (NonlinearConstraint(lambda x: x @ x, 0, 0.25, keep_feasible=True), 0.25),
    ],
    ids=["plane", "equality", "ball"],
)
def test_an_optimum_on_a_kept_rule_takes_few_evaluations(rule, minimum, settings):
    def fun(x):
        assert (x @ x <= 0.25) if isinstance(rule, NonlinearConstraint) else x.sum() <= 1 + 1e-14
        return float(np.sum((x - 0.5) ** 2) + 5 * (x[0] - x[1]) ** 2)

    for seed in range(3):
        result = rt.minimize(
            fun, [(0, 1)] * 4, constraints=rule, target=minimum + 1e-7, max_evals=200, rng=seed, **settings
        )
        assert result.status == 2
