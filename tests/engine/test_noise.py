import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.result import Status

BOX = [(-5, 5), (-5, 5)]


def noisy_sphere(seed, sign=1):
    rng = np.random.default_rng(seed)
    return lambda x: sign * (x @ x + rng.normal())


def test_the_mean_is_unbiased_and_its_standard_error_is_right():
    results = [
        rt.minimize(noisy_sphere(s), BOX, noisy=True, method="bfo", max_evals=300, rng=s) for s in range(60)
    ]
    errors = [(result.fun - result.x @ result.x) / result.stderr for result in results]
    assert np.mean(errors) == pytest.approx(0, abs=0.4)
    assert np.std(errors) == pytest.approx(1, abs=0.3)


def test_the_chosen_point_is_truly_better_than_the_luckiest():
    def true_values(noisy):
        options = {"noisy": noisy, "method": "bfo", "max_evals": 2000}
        return [np.sum(rt.maximize(noisy_sphere(s, -1), BOX, rng=s, **options).x ** 2) for s in range(20)]

    assert np.mean(true_values(True)) < 0.6 * np.mean(true_values(False))


@pytest.mark.parametrize("budget", range(1, 60, 3))
def test_any_budget_is_exact(budget):
    calls = []
    result = rt.minimize(
        lambda x: calls.append(x) or x @ x, BOX, noisy=True, method="bfo", max_evals=budget, rng=0
    )
    assert (len(calls), result.nfev, result.status) == (budget, budget, Status.BUDGET)
    assert result.fun == pytest.approx(result.x @ result.x)


def test_a_lucky_draw_does_not_meet_the_target():
    options = {"noisy": True, "method": "bfo", "max_evals": 5000, "rng": 0}
    assert rt.minimize(noisy_sphere(0), BOX, target=-1.5, **options).status == Status.BUDGET
    reached = rt.minimize(noisy_sphere(0), BOX, target=2, **options)
    assert reached.status == Status.TARGET
    assert reached.x @ reached.x < 2


def test_time_is_left_for_the_measurement(monkeypatch):
    f, seconds = noisy_sphere(0), []
    monkeypatch.setattr("runtumble.engine.base_loop.perf_counter", lambda: float(len(seconds)))
    result = rt.minimize(
        lambda x: seconds.append(1) or f(x), BOX, noisy=True, method="bfo", max_time=120, rng=0
    )
    assert result.nfev <= 120
    assert result.status == Status.TIME
    assert "fresh evaluations" in result.message


def test_integers_are_measured_again_and_constraints_hold():
    rng = np.random.default_rng(0)
    result = rt.minimize(
        lambda v: rt.Outcome(v["n"] + rng.normal(), [3 - v["n"]]),
        {"n": rt.Integer(0, 9)},
        noisy=True,
        method="bfo",
        max_evals=1000,
        rng=0,
    )
    assert (result.x, result.success, result.nfev) == ({"n": 3}, True, 1000)


def test_nothing_but_failures():
    result = rt.minimize(lambda x: np.nan, BOX, noisy=True, max_evals=50)
    assert (result.status, result.nfev) == (Status.NO_VALUE, 50)


def test_values_near_the_largest_float_have_a_mean():
    rng = np.random.default_rng(0)
    result = rt.minimize(
        lambda x: rt.Outcome(1.5e308 + 1e306 * rng.normal(), [-1.5e308]),
        BOX,
        noisy=True,
        max_evals=200,
        rng=0,
    )
    assert [result.fun, *result.constr] == pytest.approx([1.5e308, -1.5e308], rel=0.01)
    assert 1e305 < result.stderr < 1e306
