import functools
import gc
import sys
import threading

import numpy as np
import pytest
from scipy import optimize

import runtumble as rt
from runtumble import lab

BASELINES = lab.baselines.names()


class Counted:
    def __init__(self, fun=lambda x: float(np.sum((x - 0.3) ** 2))):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(x)
        return self.fun(x)


def endless(fun, bounds, rng):
    while True:
        fun(rng.uniform(*np.transpose(bounds)))


@pytest.mark.parametrize("name", [name for name in BASELINES if name != "random"])
def test_a_baseline_is_far_better_than_chance(name):
    problem = lab.benchmark("sphere", 5).instance(1)
    chance = lab.solve("random", problem, max_evals=4000, rng=1).fun
    # Decaying inertia is meant for 50,000 evaluations, and is still high here.
    share = 0.5 if name == "pso-decaying" else 0.02
    assert lab.solve(name, problem, max_evals=4000, target=share * chance, rng=1).fun < share * chance


def test_random_search_covers_the_box_evenly():
    history = lab.solve("random", "pfunc", max_evals=4000, keep="all", rng=1).history
    assert np.histogram2d(*history.x.T, bins=2, range=[(0, 30)] * 2)[0].min() > 900


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("dim", [1, 3])
def test_a_baseline_keeps_the_contract(name, dim):
    fun, x0, state = Counted(), [1.0] * dim, np.random.get_state()[1].copy()  # noqa: NPY002
    problem = lab.Problem(fun, [(-1, 1)] * dim, x0=x0)
    first, second = (lab.solve(name, problem, max_evals=77, restarts=True, rng=0) for _ in range(2))
    assert first.nfev == 77 == len(fun.points) / 2
    assert list(fun.points[0]) == x0
    assert np.abs(fun.points).max() <= 1
    assert first.fun == second.fun == min(map(fun.fun, fun.points))
    assert first.method == name
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["iwpso", "ga", "es", "de", "lbfgs", "cma-es"])
def test_a_baseline_copes_with_failures_constraints_and_named_variables(name):
    def design(v):
        value = np.nan if v["x"] < -2 else -(v["x"] ** 2) - abs(v["n"] - 2) - (v["kind"] == "a")
        return rt.Outcome(value, constraints=[1 - v["x"]])

    bounds = {"x": (-5, 5), "n": rt.Integer(1, 3), "kind": rt.Choice(["a", "b"])}
    result = lab.solve(name, lab.Problem(design, bounds, maximize=True), max_evals=300, restarts=True, rng=1)
    assert result.success
    assert 1 <= result.x["x"] < 1.2
    assert result.fun == design(result.x).value


def test_the_evolution_strategy_needs_what_mullers_table_2_says():
    problem = lab.benchmark("quadratic", 5, x0=0)
    spent = [lab.solve("es", problem, max_evals=10**4, target=1e-10, rng=seed).nfev for seed in range(5)]
    assert 400 < np.mean(spent) < 1600


def test_a_particle_keeps_to_the_speed_limit():
    history = lab.solve("pso", "pfunc", max_evals=2000, keep="all", rng=1).history
    steps = np.abs(np.diff(history.x.reshape(-1, 50, 2), axis=0))
    assert steps.max() == pytest.approx(0.01 * np.hypot(30, 30))


@pytest.mark.parametrize("solver", [optimize.dual_annealing, optimize.direct, endless])
def test_a_foreign_solver_is_cut_off_at_the_budget(solver):
    fun = Counted()
    result = lab.solve(solver, lab.Problem(fun, [(-1, 1)] * 2), max_evals=90, restarts=True, rng=1)
    assert result.nfev == len(fun.points) == 90
    assert result.fun < 0.05
    assert result.method == solver.__name__


def test_a_solver_that_catches_everything_is_cut_off_too():
    def stubborn(fun, bounds):
        while True:
            try:  # noqa: SIM105
                fun([0.5])
            except BaseException:
                pass

    fun = Counted()
    assert lab.solve(stubborn, lab.Problem(fun, [(0, 1)]), max_evals=5).nfev == len(fun.points) == 5


def test_a_solver_gets_no_credit_for_its_claims_or_for_leaving_the_box():
    def boastful(fun, bounds):
        fun([-100.0])
        return optimize.OptimizeResult(x=[0.3], fun=-1e9)

    result = lab.solve(boastful, lab.Problem(lambda x: x[0], [(1, 2)]), max_evals=10)
    assert (result.nfev, result.fun) == (1, 1)


def test_a_solver_is_given_what_it_asks_for_and_keeps_what_it_was_given():
    seen = []

    def solver(fun, bounds, x0, max_evals, seed):
        seen.append((bounds, list(x0), max_evals, seed))

    problem = lab.Problem(sum, zip([10], [20], strict=True), x0=[12])
    lab.solve(functools.partial(solver, seed=5), problem, max_evals=9)
    assert seen == [([(10, 20)], [12], 9, 5)]


def test_a_name_may_carry_options():
    method = lab.baselines.get("de", size=8, mutation=0.5, strategy="rand1bin", rescale=False)
    result = lab.solve(method, "peaks", max_evals=40, rng=1)
    assert result.method == "de(rescale=False, size=8, mutation=0.5, strategy=rand1bin)"
    assert lab.solve(result.method, "peaks", max_evals=40, rng=1).fun == result.fun


def test_restarts_begin_somewhere_new():
    problem = lab.benchmark("rastrigin", 1).instance(2)
    once, again = (
        lab.solve("lbfgs", problem, max_evals=1500, restarts=each, rng=2) for each in (False, True)
    )
    assert once.nfev < again.nfev == 1500
    assert again.fun < 1e-8 < once.fun


def test_a_solver_that_evaluates_nothing_is_not_restarted_for_ever():
    assert not lab.solve(lambda fun, bounds: None, "sphere", max_evals=10, restarts=True).success


def test_errors_on_either_side_reach_the_caller():
    with pytest.raises(ZeroDivisionError):
        lab.solve(lambda fun, bounds: 1 / 0, "sphere", max_evals=10)
    with pytest.raises(KeyError):
        lab.solve("de", lab.Problem(lambda x: {}["k"], [(0, 1)]), max_evals=10)
    with pytest.raises(RuntimeError, match=r"sys\.exit"):
        lab.solve(lambda fun, bounds: sys.exit(3), "sphere", max_evals=10)


def test_no_thread_outlives_its_run():
    gc.collect()
    before = threading.active_count()
    for name in ("de", "lbfgs"):
        lab.solve(name, "rosenbrock:3", max_evals=20, restarts=True)
    assert threading.active_count() <= before


def test_cocos_functions_have_their_instances_and_optima():
    result = lab.solve("lbfgs", "bbob-f1:3", max_evals=100, rng=1)
    assert result.fun == pytest.approx(79.48, abs=1e-8)


@pytest.mark.parametrize(
    ("module", "solver", "problem"), [("cma", "cma-es", "sphere"), ("cocoex", "de", "bbob-f1")]
)
def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch, module, solver, problem):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"pip install .*bench"):
        lab.solve(solver, problem, max_evals=10)


@pytest.mark.parametrize(
    ("solver", "problem", "words"),
    [
        ("cmaes", "sphere", "Did you mean 'cma-es'"),
        (3, "sphere", "A solver is a name"),
        (lambda fun: 0, "sphere", r"called as solver\(fun, bounds\)"),
        ("de", "spere", "Did you mean 'sphere'"),
        ("de", "sphere:five", "number of variables"),
        ("de", "bbob-f25", "1 to 24"),
        ("de", "bbob-f1:1", "2 to 40"),
        ("de", "bbob", "24 problems"),
        ("de", sum, r"lab\.Problem\(fun, bounds\)"),
    ],
)
def test_mistakes_are_named(solver, problem, words):
    with pytest.raises((TypeError, ValueError), match=words):
        lab.solve(solver, problem, max_evals=10)
