"""`least_squares` has everything that `minimize` has."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

import runtumble as rt

T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.random.default_rng(1).standard_normal(len(T))
BOX, X0 = [(0, 10), (0, 5), (-2, 2)], [1.0, 1.0, 0.0]


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


BEST = scipy.optimize.least_squares(decay, X0, jac="3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)
COV = np.linalg.inv(BEST.jac.T @ BEST.jac) * 2 * BEST.cost / (len(T) - 3)
ERRORS = np.sqrt(np.diag(COV))


class Logged:
    def __init__(self, fun=decay):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(tuple(x))
        return self.fun(x)


def assert_is_the_fit(result):
    assert result.success
    assert result.x == pytest.approx(BEST.x, rel=1e-5)
    assert result.x_stderr == pytest.approx(ERRORS, rel=1e-3)


def test_it_agrees_with_scipy_and_ends_by_itself():
    fun = Logged()
    result = rt.least_squares(fun, BOX, x0=X0, rng=1)
    assert_is_the_fit(result)
    assert result.message == "The fit has converged."
    assert result.nfev == len(fun.points) < 45
    assert fun.points[0] == tuple(X0)
    assert np.array_equal(result.fun, decay(result.x))
    assert result.cost == pytest.approx(BEST.cost, rel=1e-10)
    assert result.cost == pytest.approx(result.history.fun[-1], rel=1e-12)
    assert result.jac == pytest.approx(BEST.jac, abs=1e-5)
    assert result.cov == pytest.approx(COV, rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": BOX},
        {"x0": X0},
        {"bounds": [(0, 1e20), (0, 1e9), (-1e12, 1e12)], "x0": X0},
        {"bounds": BOX, "x0": [0, 0, 0], "max_evals": 200},
        {"bounds": BOX, "x0": X0, "method": rt.methods.Forage(width=8)},
        {"bounds": BOX, "x0": X0, "method": rt.methods.Forage(disperse=False)},
    ],
)
def test_any_box_and_start(options):
    assert_is_the_fit(rt.least_squares(decay, rng=2, **options))


def test_named_logarithmic_and_fixed_variables():
    bounds = {"a": rt.Real(1e-3, 1e3, log=True), "unused": (4, 4), "k": (0, 5), "c": (-2, 2)}
    result = rt.least_squares(lambda p: decay([p["a"], p["k"], p["c"]]), bounds, rng=1)
    assert result.x_stderr == pytest.approx(dict(zip(bounds, np.insert(ERRORS, 1, 0), strict=True)), rel=1e-3)
    assert np.delete(result.jac, 1, axis=1) == pytest.approx(BEST.jac, abs=1e-4)


def test_integers_and_choices_are_fitted_and_then_held():
    shapes = {"sin": np.sin, "cos": np.cos}
    bounds = {"shape": rt.Choice(list(shapes)), "n": rt.Integer(1, 6), "a": (0, 5)}
    y = 2 * np.cos(4 * T) + BEST.fun
    result = rt.least_squares(lambda p: p["a"] * shapes[p["shape"]](p["n"] * T) - y, bounds, rng=1)
    assert result.x == {"shape": "cos", "n": 4, "a": pytest.approx(2, abs=0.02)}
    assert np.isnan(result.x_stderr["n"])
    assert 0.002 < result.x_stderr["a"] < 0.01


def test_an_inactive_variable_has_no_error():
    bounds = {"offset": rt.Choice([False, True]), "a": (0, 9), "c": rt.Real(1, 2, when={"offset": [True]})}
    result = rt.least_squares(lambda p: p["a"] * T + p.get("c", 0) - 2 * T - BEST.fun, bounds, rng=1)
    assert list(result.x) == list(result.x_stderr) == ["offset", "a"]
    assert "determine" not in result.message


def test_patience_ends_the_search_but_not_the_measuring():
    result = rt.least_squares(decay, BOX, x0=X0, max_evals=1000, patience=20, rng=1)
    assert_is_the_fit(result)
    assert result.nfev < 60
    assert "rough" not in result.message


def test_integers_alone():
    result = rt.least_squares(lambda x: x - [3.2, -1.9], [(-9, 9)] * 2, integrality=True, rng=1)
    assert result.x.tolist() == [3, -2]


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses_are_scipys(loss):
    def spoilt(x):
        return decay(x) + 3 * (np.arange(len(T)) % 11 == 4)

    options = {"x0": [2, 1, 0.4], "loss": loss, "f_scale": 0.1}
    theirs = scipy.optimize.least_squares(spoilt, jac="3-point", ftol=1e-14, xtol=1e-14, **options)
    ours = rt.least_squares(spoilt, BOX, rng=1, **options)
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-8)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-4)
    assert ours.jac == pytest.approx(theirs.jac, abs=2e-3)
    assert (ours.x_stderr < 4 * ERRORS).all()


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda kept: LinearConstraint([1, 0, 1], ub=2.8, keep_feasible=kept),
        lambda kept: LinearConstraint([1, 0, 1], 2.8, 2.8, keep_feasible=kept),
        lambda kept: NonlinearConstraint(lambda x: x[0] * x[1], 0, 2.5, keep_feasible=kept),
    ],
)
def test_constraints(make, kept):
    fun, start = Logged(), [2, 1, 0.8]
    theirs = scipy.optimize.minimize(
        lambda x: decay(x) @ decay(x) / 2, start, constraints=make(False), method="SLSQP", tol=1e-14
    )
    ours = rt.least_squares(fun, BOX, x0=start, constraints=make(kept), rng=1)
    assert ours.success
    assert ours.cost == pytest.approx(theirs.fun, rel=1e-6)
    assert ours.nfev < 120
    rule = make(kept)
    if np.all(rule.lb == rule.ub):
        assert ours.x_stderr[0] == pytest.approx(ours.x_stderr[2], rel=1e-4)
    else:
        assert "lies on a constraint" in ours.message
    if kept:
        level = rule.fun if hasattr(rule, "fun") else lambda x: rule.A @ x
        assert max(level(np.array(each)) for each in fun.points) <= rule.ub + 1e-9


def test_an_outcome_carries_constraints_and_extras():
    result = rt.least_squares(lambda x: rt.Outcome(decay(x), [x[1] - 1], {"k": x[1]}), BOX, rng=1)
    assert result.x[1] == result.extras["k"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("how", ["nan", "one nan", "raise"])
def test_failures(how):
    def fragile(x):
        if x.tobytes().hex().count("a") % 5 == 4 or x[1] > 1.6:
            if how == "raise":
                raise RuntimeError("diverged")
            return np.nan if how == "nan" else np.append(decay(x)[1:], np.inf)
        return decay(x)

    result = rt.least_squares(fragile, BOX, x0=X0, on_error="skip", rng=1)
    assert result.failures > 0
    assert_is_the_fit(result)


def test_nothing_but_failures():
    result = rt.least_squares(lambda x: [np.nan, 1], BOX, max_evals=60, rng=1)
    assert not result.success
    assert np.isnan([result.cost, *result.x_stderr]).all()


def test_through_noise_the_answer_is_no_lucky_draw():
    rng = np.random.default_rng(3)

    def blurred(x):
        return decay(x) + 0.02 * rng.standard_normal(len(T))

    for options in ({"max_evals": 400}, {}):
        result = rt.least_squares(blurred, BOX, x0=X0, noisy=True, rng=1, **options)
        assert result.nfev <= 400
        assert (np.abs(result.x - BEST.x) < 2 * ERRORS).all()
        assert result.x_stderr == pytest.approx(ERRORS, rel=0.3)
        assert result.cost == pytest.approx(result.fun @ result.fun / 2)


def test_through_noise_the_answer_is_as_exact_as_a_mean_of_many_draws():
    def excess(seed):
        rng = np.random.default_rng(seed)
        x = rt.least_squares(
            lambda x: rng.normal(decay(x), 0.01), BOX, x0=X0, noisy=True, max_evals=300, rng=1
        ).x
        return (decay(x) @ decay(x) - 2 * BEST.cost) / (len(x) * 0.01**2)

    # The best fit to a mean of n draws would have an excess of 1 / n.
    assert np.median([excess(seed) for seed in range(7)]) < 1 / 20


def test_a_far_answer_along_an_open_side_is_no_runaway():
    result = rt.least_squares(lambda x: x[0] * np.exp(-x[1] * T) - 1e6 * Y, x0=[1, 1], rng=1)
    assert result.message == "The fit has converged."
    assert (
        "unbounded"
        in rt.least_squares(lambda x: (1 + T) / (1 + x[0] ** 2), x0=[1], max_evals=40, rng=1).message
    )


def test_noise_and_an_active_constraint():
    rng, limit = np.random.default_rng(3), NonlinearConstraint(lambda x: x[0] * x[1], 0, 2.5)
    exact = rt.least_squares(decay, BOX, x0=X0, constraints=limit, rng=1)
    result = rt.least_squares(
        lambda x: rng.normal(decay(x), 0.005), BOX, x0=X0, constraints=limit, noisy=True, max_evals=200, rng=1
    )
    assert result.success
    assert result.x == pytest.approx(exact.x, abs=0.02)


def test_the_result_can_be_shown_and_kept():
    result = rt.least_squares(decay, BOX, x0=X0, rng=1)
    assert "fun: array of shape (30,)" in repr(result)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).cov, result.cov)


def test_workers():
    with ThreadPoolExecutor(4) as pool:
        batched = rt.least_squares(decay, BOX, x0=X0, workers=pool, rng=1)
        assert_is_the_fit(rt.least_squares(decay, BOX, x0=X0, workers=pool, asynchronous=True, rng=1))
    assert_is_the_fit(batched)
    assert batched.nit < 0.7 * rt.least_squares(decay, BOX, x0=X0, rng=1).nit


def test_vectorized():
    def many(x):
        return x[0] * np.exp(-np.outer(T, x[1])) + x[2] - Y[:, np.newaxis]

    assert_is_the_fit(rt.least_squares(many, BOX, x0=X0, vectorized=True, rng=1))


def test_a_papers_method_gets_errors_too():
    result = rt.least_squares(decay, BOX, x0=BEST.x, method="bfo", max_evals=100, rng=1)
    assert result.x_stderr == pytest.approx(ERRORS, rel=1e-3)


@pytest.mark.parametrize("budget", [1, 2, 5, 17, 30, 41, 80])
def test_the_jacobian_comes_out_of_the_budget(budget):
    fun = Logged()
    result = rt.least_squares(fun, BOX, x0=X0, max_evals=budget, rng=1)
    assert result.nfev == len(fun.points) <= budget
    assert result.jac.shape == (len(T), 3)
    if budget > 16:
        assert result.x_stderr == pytest.approx(ERRORS, rel=0.1 if "rough" in result.message else 1e-3)


def test_the_target_is_a_cost_and_the_callback_sees_it():
    costs = []

    def watch(intermediate_result):
        costs.append(intermediate_result.cost)

    result = rt.least_squares(decay, BOX, x0=X0, target=0.01, callback=watch, rng=1)
    assert result.cost == costs[-1] <= 0.01 < costs[-2]
    assert "errors are rough" in result.message


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_journal_resumes_extends_and_loads(tmp_path, asynchronous):
    fun, path = Logged(), tmp_path / "fit.journal"
    options = {"x0": X0, "journal": path, "asynchronous": asynchronous, "rng": 1}
    rt.least_squares(fun, BOX, max_evals=100, callback=lambda x: len(fun.points) > 9, **options)
    first = rt.least_squares(fun, BOX, max_evals=100, **options)
    assert first.nfev == len(fun.points)
    for again in (rt.load(path), rt.least_squares(fun, BOX, max_evals=100, **options)):
        assert again.message == first.message
        for name in ("x", "cost", "fun", "jac", "cov", "x_stderr", "nfev"):
            assert np.array_equal(again[name], first[name])
    longer = rt.least_squares(fun, BOX, max_evals=200, **options)
    assert_is_the_fit(longer)
    assert first.nfev < longer.nfev == len(fun.points) == len(set(fun.points)) <= 200
    with pytest.raises(ValueError, match="loss is 'linear' there and 'huber' here"):
        rt.least_squares(fun, BOX, loss="huber", **options)


def test_priors(tmp_path):
    path = tmp_path / "first.journal"
    cold = rt.least_squares(decay, BOX, x0=X0, journal=path, rng=1)
    pairs = [(x, decay(x)) for x in BEST.x + 0.05 * np.random.default_rng(1).standard_normal((6, 3))]
    for prior in (path, cold, pairs, BEST):
        warm = rt.least_squares(decay, BOX, prior=prior, rng=1)
        assert_is_the_fit(warm)
        assert warm.nfev < cold.nfev - 5
    robust = rt.least_squares(decay, BOX, prior=path, loss="cauchy", f_scale=0.01, rng=1)
    assert robust.cost == pytest.approx(1e-4 / 2 * np.log1p((robust.fun / 0.01) ** 2).sum())
    scalar = rt.minimize(lambda x: decay(x) @ decay(x) / 2, BOX, max_evals=40, rng=1)
    with pytest.warns(UserWarning, match="no residuals"):
        assert_is_the_fit(rt.least_squares(decay, BOX, prior=scalar, rng=1))
    with pytest.raises(ValueError, match="residuals changed from 30 to 29"):
        rt.least_squares(lambda x: decay(x)[1:], BOX, prior=path)


@pytest.mark.parametrize("journal", [None, "fit.journal"])
def test_residuals_that_change_length(tmp_path, journal):
    options = {"x0": X0, "journal": journal and tmp_path / journal, "on_error": "skip", "rng": 1}
    with pytest.raises(ValueError, match="number of residuals changed from 30 to 29"):
        rt.least_squares(lambda x: decay(x)[int(x[0] > 1.5) :], BOX, **options)
    if journal:
        assert_is_the_fit(rt.least_squares(decay, BOX, **options))


@pytest.mark.parametrize(
    ("fun", "options", "message"),
    [
        (decay, {"loss": "hubert"}, "huber"),
        (decay, {"loss": np.sqrt}, r"shape \(3, m\)"),
        (decay, {"f_scale": 0}, "f_scale"),
        (decay, {"max_nfev": 9}, "max_evals"),
        (lambda x: None, {}, "array of real residuals"),
        (lambda x: [], {}, "array of real residuals"),
        (lambda x: decay(x) + 1j, {}, "complex"),
    ],
)
def test_mistakes_are_named(fun, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rt.least_squares(fun, BOX, **options)
