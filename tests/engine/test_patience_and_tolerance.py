"""`patience`, `constraint_tol`, and near misses."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import runtumble as rt

BOX = [(-5, 5)] * 2


def terrace(x):
    return np.maximum(np.floor((x**2).sum(axis=0)), 1.0)


@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_patience_ends_a_run_exactly_however_it_is_evaluated(method, tmp_path):
    options = {"method": rt.methods.Forage(width=3) if method == "forage" else method, "rng": 1}
    options |= {"max_evals": 5000, "patience": 17}
    plain = rt.minimize(terrace, BOX, **options)
    assert (plain.nfev, plain.status) == (plain.history.nfev[-1] + 17, 0)
    assert "17 evaluations with no gain" in plain.message
    with ThreadPoolExecutor(3) as threads:
        for way in ({"vectorized": True}, {"workers": threads}, {"journal": tmp_path / "j"}):
            assert rt.minimize(terrace, BOX, **options, **way).nfev == plain.nfev
    optimizer = rt.Optimizer(BOX, **options)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, terrace(trial.x))
    assert optimizer.result.nfev == plain.nfev


def test_an_asynchronous_run_loses_patience_too():
    with ThreadPoolExecutor(3) as threads:
        result = rt.minimize(terrace, BOX, max_evals=5000, patience=20, workers=threads, asynchronous=True)
    assert result.nfev == result.history.nfev[-1] + 20


def test_tiny_gains_do_not_count_but_a_large_constant_hides_none():
    def stops_after(values):
        stream = iter(values)
        return rt.minimize(lambda _: next(stream), BOX, max_evals=60, patience=5, rng=1).nfev

    assert stops_after([9.0, *(5 - 1e-7 * np.arange(99))]) == 7
    assert stops_after(1e9 - np.arange(99.0)) == 60


def test_more_patience_extends_a_journals_run(tmp_path):
    first, again, longer = (
        rt.minimize(terrace, BOX, max_evals=500, patience=each, journal=tmp_path / "j", rng=1)
        for each in (10, 10, 40)
    )
    assert again.replayed == again.nfev == first.nfev == longer.replayed
    assert longer.nfev == rt.minimize(terrace, BOX, max_evals=500, patience=40, rng=1).nfev


def test_a_noisy_run_that_loses_patience_still_measures_its_answer():
    noise = np.random.default_rng(0)
    result = rt.minimize(
        lambda x: x @ x + noise.normal(), BOX, noisy=True, max_evals=2000, patience=50, rng=1
    )
    assert result.nfev < 2000
    assert result.stderr < 0.2


def just_over(x):
    return rt.Outcome(x @ x, constraints=[1.500001 + (x[0] > 3) - 1.5])


@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_a_near_miss_is_called_one_and_a_tolerance_accepts_it(method, tmp_path):
    options = {"method": method, "max_evals": 80, "rng": 1, "journal": tmp_path / "j"}
    strict = rt.minimize(just_over, BOX, **options)
    assert strict.status == 6
    assert "near miss: constraint_tol=1e-05" in strict.message
    eased = rt.minimize(just_over, BOX, constraint_tol=1e-5, **options)
    assert (eased.success, eased.replayed, eased.maxcv) == (True, 80, pytest.approx(1e-6))
    assert "within constraint_tol" in eased.message
    assert rt.load(tmp_path / "j").fun == eased.fun


def test_a_wide_miss_is_not_called_near():
    assert "near miss" not in rt.minimize(lambda x: rt.Outcome(0, [1 + x @ x]), BOX, max_evals=30).message


def test_a_much_better_point_that_just_misses_is_pointed_out():
    def fun(x):
        return rt.Outcome(x[0], constraints=[1e-6 if x[0] < 0 else -1])

    assert "A near miss, by 1e-06" in rt.minimize(fun, BOX, max_evals=100, rng=1).message


def test_the_tolerance_covers_equalities_and_priors_but_not_kept_rules():
    def fun(x):
        assert x[0] >= 1
        return rt.Outcome(x @ x, equalities=[round(x[1], 1) - 2.04])

    rule = LinearConstraint([[1, 0]], 1, np.inf, keep_feasible=True)
    prior = [([0.99, 2], rt.Outcome(0, equalities=[0])), ([1, 2], rt.Outcome(-1, equalities=[0.04]))]
    result = rt.minimize(fun, BOX, constraints=rule, constraint_tol=0.05, prior=prior, max_evals=60, rng=1)
    assert (result.success, result.fun) == (True, -1)


@pytest.mark.parametrize("option", [{"patience": 0}, {"constraint_tol": -1}, {"constraint_tol": np.inf}])
def test_a_senseless_value_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        rt.minimize(terrace, BOX, **option)
