"""Constraints with `keep_feasible=True`."""

import math
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from strategies import Stepper

import runtumble as rt
from runtumble.engine.result import Status
from runtumble.numerics.box_projection import shortest_step
from runtumble.numerics.quadratic_program import nearest_point


def linear(matrix, lower, upper):
    return LinearConstraint(matrix, lower, upper, keep_feasible=True)


def at_most(function, upper):
    return NonlinearConstraint(function, -np.inf, upper, keep_feasible=True)


def root(x):
    return math.sqrt(x[0] - x[1]) if x[2] < 4 else math.nan


# The bounds, the rules, and the same as a user would check them.
CASES = {
    "a tiny share": (
        [(0, 1)] * 10,
        [linear(np.ones(10), -np.inf, 1)],
        lambda x: sum(x) <= 1 and x.sum() <= 1,
    ),
    "shares": ([(0, 1)] * 5, [linear(np.ones(5), 1, 1)], lambda x: abs(x.sum() - 1) < 1e-13),
    "a large total": (
        [(0, 1e10)] * 3,
        [linear([1.1, 1, 1], 1e10, 1e10)],
        lambda x: abs(x @ [1.1, 1, 1] - 1e10) < 1e-3,
    ),
    "logarithms": (
        [rt.Real(1e-6, 1e6, log=True)] * 3,
        [linear([[1, 1, 1], [1, -2, 0]], [10, -np.inf], [10, 0])],
        lambda x: abs(x.sum() - 10) < 1e-12 and x[0] <= 2 * x[1],
    ),
    "whole shares": ([rt.Integer(0, 100)] * 4, [linear(np.ones(4), 100, 100)], lambda x: x.sum() == 100),
    "coins": ([rt.Integer(0, 50)] * 3, [linear([7, 11, 13], 400, 400)], lambda x: x @ [7, 11, 13] == 400),
    "mixed": (
        [rt.Integer(0, 20), rt.Integer(0, 20), (0, 1), (3, 3)],
        [
            linear(sparse.csr_array([[1.0, 2, 1, 1]]), 12.5, 12.5),
            Bounds([1, 0, 0, 0], 20, keep_feasible=True),
        ],
        lambda x: abs(x @ [1, 2, 1, 1] - 12.5) < 1e-12 and x[0] >= 1,
    ),
    "a small ball": (
        [(-5, 5)] * 8,
        [at_most(lambda x: np.sum((x - 3) ** 2), 0.25)],
        lambda x: np.sum((x - 3) ** 2) <= 0.25,
    ),
    "a ring on a plane": (
        [(-5, 5)] * 3,
        [NonlinearConstraint(lambda x: x @ x, 3.9, 4, keep_feasible=True), linear([1, 1, 1], 1, 1)],
        lambda x: 3.9 <= x @ x <= 4 and abs(x.sum() - 1) < 1e-12,
    ),
    "raises or is NaN": ([(-5, 5)] * 3, [at_most(root, 1)], lambda x: root(x) <= 1),
    "a product of integers": ([rt.Integer(1, 1000)] * 3, [at_most(np.prod, 60)], lambda x: x.prod() <= 60),
    "defined only within another": (
        [(0, 1)] * 10,
        [at_most(lambda x: [math.sqrt(1 - x.sum()), x[0]], 0.5), linear(np.ones(10), -np.inf, 1)],
        lambda x: 0.75 <= x.sum() <= 1 and x[0] <= 0.5,
    ),
    "several values": ([(-5, 5)] * 3, [at_most(lambda x: x**2, 1)], lambda x: (x**2 <= 1).all()),
}
every_case = pytest.mark.parametrize("case", CASES)


def domain_of(bounds, rules, **settings):
    rt.Optimizer(bounds, method=Stepper(), constraints=rules, **settings)
    return Stepper.made[0].context.domain


@every_case
def test_samples_and_repairs_keep_the_rules_and_differ(case):
    bounds, rules, holds = CASES[case]
    domain, rng = domain_of(bounds, rules), np.random.default_rng(0)
    samples = domain.sample(rng, 20)
    repairs = domain.repair(rng.uniform(domain.lower - 1, domain.upper + 1, (20, domain.dim)), samples[0])
    for points in (samples, repairs):
        assert all(map(holds, domain.scaling.to_rows(points)))
        assert len(np.unique(points, axis=0)) >= 3
        np.testing.assert_allclose(domain.repair(points, None), points, atol=1e-12)


@every_case
@pytest.mark.parametrize("method", ["forage", rt.methods.BFO(size=6), Stepper(), Stepper(repairs=False)])
def test_no_call_breaks_a_rule(case, method):
    bounds, rules, holds = CASES[case]
    calls = []

    def model(x):
        calls.append(x)
        return np.sum(np.log1p(np.abs(x - 0.7)))

    noisy = method in (rt.methods.BFO(size=6), Stepper())
    result = rt.minimize(
        model, bounds, method=method, constraints=rules, noisy=noisy, max_evals=15 + 45 * noisy, rng=1
    )
    assert all(map(holds, calls))
    assert result.success
    assert result.nfev == len(calls) > 0
    assert result.nfev == 60 or not noisy


def test_a_repair_of_linear_rules_is_the_nearest_point():
    rng = np.random.default_rng(0)
    for count in [1, 2, 4] * 8:
        normals, equal, inside = rng.normal(size=(count, 5)), rng.random(count) < 0.3, rng.uniform(-1, 1, 5)
        limits = normals @ inside
        step = shortest_step(normals, limits, equal, -np.ones(5), np.ones(5))
        rows = [
            LinearConstraint(*each)
            for each in zip(normals, np.where(equal, limits, -np.inf), limits, strict=True)
        ]
        expected = minimize(lambda d: d @ d, inside, bounds=[(-1, 1)] * 5, constraints=rows, tol=1e-12).x
        np.testing.assert_allclose(step, expected, atol=1e-5)


def test_so_it_is_in_many_variables(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr("runtumble.numerics.box_projection.nearest_point", None)
    for count in [2, 3, 6] * 4:
        normals, equal, upper = rng.normal(size=(count, 60)), rng.random(count) < 0.5, rng.random(60)
        limits = normals @ (upper * rng.uniform(-1, 1, 60))
        step = shortest_step(normals, limits, equal, -upper, upper)
        walls = np.vstack([normals, np.eye(60), -np.eye(60)]), np.concatenate([limits, upper, upper])
        expected, _ = nearest_point(*walls, np.append(equal, [False] * 120), np.zeros(60))
        np.testing.assert_allclose(step, expected, atol=1e-10)


def test_a_variable_that_no_rule_involves_is_left_alone():
    domain = domain_of([(0, 1)] * 11, linear([1] * 10 + [0], -np.inf, 1))
    points = np.random.default_rng(0).uniform(0, 10, (200, 11))
    np.testing.assert_array_equal(domain.repair(points, None)[:, 10], points[:, 10])
    rows = domain.scaling.to_rows(domain.sample(np.random.default_rng(0), 200))
    assert rows[:, 10].std() == pytest.approx(12**-0.5, rel=0.1)
    assert rows[:, :10].std(axis=0) == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_a_start_is_repaired_only_if_it_breaks_a_rule(method):
    def first(x0):
        rule = linear([1, 1], -np.inf, 1)
        return rt.minimize(sum, [(0.01, 0.97)] * 2, x0=x0, method=method, constraints=rule, max_evals=1).x

    with pytest.warns(UserWarning, match=r"x0 breaks .*constraint 1 is missed by 0\.6"):
        assert first([0.9, 0.7]) == pytest.approx([0.6, 0.4])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert first([0.3, 0.7]).tolist() == [0.3, 0.7]


@pytest.mark.parametrize(
    ("bounds", "rules", "cause"),
    [
        ([(0, 1)] * 50, [linear(np.ones(50), 51, np.inf)], "constraint 1 is missed by"),
        ([(0, 1)] * 2, [linear([1, 1], 1.5, 2), linear([1, 1], 0, 1)], "is missed by"),
        ([rt.Integer(0, 9)] * 2, [linear([2, 4], 7, 7)], "constraint 1 is missed by"),
        ([(1, 1)], [linear([1], 2, 3)], "constraint 1 is missed by 1"),
        ([(-1, 1)] * 3, [Bounds(-1, 1), at_most(lambda x: x @ x, -1)], "constraint 2 is missed by 1"),
        ([(-1, 1)] * 3, [at_most(lambda x: x[7], 0)], "constraint 1 raises IndexError"),
        ([(-1, 1)] * 3, [at_most(lambda x: math.nan, 0)], "constraint 1 has no finite value"),
    ],
)
def test_rules_that_no_point_meets_end_the_run_with_the_cause(bounds, rules, cause):
    for method in ("forage", "bfo"):
        result = rt.minimize(pytest.fail, bounds, method=method, constraints=rules)
        assert (result.status, result.success, result.nfev) == (Status.INFEASIBLE, False, 0)
        assert cause in result.message
    assert rt.Optimizer(bounds, constraints=rules).done


def test_they_leave_no_journal_to_refuse_the_corrected_call(tmp_path):
    for total in (3, 1):
        rule = linear([1, 1], total, total)
        result = rt.minimize(sum, [(0, 1)] * 2, constraints=rule, max_evals=5, journal=tmp_path / "run")
    assert (result.success, result.nfev) == (True, 5)


def test_a_nonlinear_equality_cannot_be_kept():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, keep_feasible=True)
    with pytest.warns(UserWarning, match="keep_feasible is ignored"):
        assert rt.minimize(sum, [(-2, 2)] * 2, constraints=circle, max_evals=5).nfev == 5


@pytest.mark.parametrize("vectorized", [False, True])
def test_kept_levels_are_in_the_result_but_not_in_what_the_strategy_is_told(vectorized):
    rules = [
        at_most(lambda x: np.array([x["a"], x["b"]]), 4),
        NonlinearConstraint(
            lambda x: np.array([x["a"], x["b"]]), -np.inf, [3, 2], keep_feasible=[True, False]
        ),
    ]
    bounds, settings = {"a": (0, 5), "b": (0, 5)}, {"method": Stepper(size=30), "max_evals": 30, "rng": 1}
    result = rt.minimize(
        lambda x: rt.Outcome(-x["a"], [x["a"] - 9]),
        bounds,
        constraints=rules,
        vectorized=vectorized,
        **settings,
    )
    a, b = result.x.values()
    assert result.constr == [a - 9, a - 4, b - 4, a - 3, b - 2]
    [(_, seen)] = Stepper.made[0].told
    a, b = seen.x.T / 2
    np.testing.assert_allclose(seen.outputs.T, [-a, a - 9, b - 2])
    assert a.max() <= 3 < b.max() <= 4


def test_a_rule_on_choices_ends_a_small_search():
    bounds = {"metal": rt.Choice(["steel", "brass", "tin"]), "n": rt.Integer(1, 3)}
    rule = at_most(lambda x: float(x["metal"] == "tin" or x["n"] == 1), 0)
    result = rt.minimize(lambda x: x["n"], bounds, constraints=rule, method="bfo", keep="all", rng=1)
    assert sorted(result.history.x.tolist()) == [("brass", 2), ("brass", 3), ("steel", 2), ("steel", 3)]
