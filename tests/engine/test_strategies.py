"""What the loop promises a method that has its own strategy."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from strategies import Stepper, Steps

import runtumble as rt
from runtumble import lab
from runtumble.engine.dish import FAILED
from runtumble.engine.observations import Observations

BOX = [(-5, 5)] * 2


def told():
    return Observations.join([seen for _, seen in Stepper.made[0].told])


def domain_of(bounds, **settings):
    rt.Optimizer(bounds, method=Stepper(rescale=False), **settings)
    return Stepper.made[0].context.domain


@pytest.mark.parametrize("workers", [1, lambda f, xs: reversed(list(map(f, xs)))])
def test_a_batch_is_told_whole_and_in_order(workers):
    result = rt.maximize(
        lambda x: x[0], BOX, method=Stepper(), max_evals=9, keep="all", workers=workers, rng=1
    )
    assert [(first, len(seen)) for first, seen in Stepper.made[0].told] == [(0, 3), (3, 3), (6, 3)]
    np.testing.assert_array_equal(told().cost, -result.history.fun)
    assert told().outputs is None


def test_coordinates_are_ten_wide_and_begin_nearest_to_zero():
    bounds = {
        "a": (0, 1e20),
        "b": (-3, -1),
        "c": (-1, 4),
        "d": rt.Real(1, 100, log=True),
        "e": rt.Choice([1, 2]),
    }
    domain = domain_of(bounds)
    np.testing.assert_allclose([domain.lower, domain.upper], [[0, -10, -2, -5, -5], [10, 0, 8, 5, 5]])
    np.testing.assert_allclose([domain.zero[:3], domain.unit[:3]], [[0, 5, 0], [1e-19, 5, 2]])
    assert np.isnan([domain.zero[3:], domain.unit[3:]]).all()
    row = np.array([1e-20, -2, 1e-300, 10, 1])
    np.testing.assert_allclose(domain.scaling.to_rows(domain.scaling.encode(row[None]))[0], row, rtol=1e-15)


def test_a_point_outside_the_bounds_stays_outside_however_narrowly():
    domain = domain_of([(0.1, 0.7), rt.Real(0.3, 7, log=True)])
    rows = np.array([[0.7, 0.3], [np.nextafter(0.7, 1), 1], [0.5, np.nextafter(0.3, 0)], [1.3, 1]])
    points = domain.scaling.encode(rows)
    assert domain.contains(points).tolist() == [True, False, False, False]
    assert points[3, 0] == pytest.approx(20)


def test_canonical_points_are_those_evaluated():
    domain = domain_of([rt.Integer(0, 9), (0, 1)])
    assert domain.is_rounded
    np.testing.assert_allclose(domain.canonical(np.array([[2.4, 3.3], [20, -1]])), [[2, 3.3], [9, 0]])
    np.testing.assert_allclose(domain.resolution(np.zeros(2)), [1, 0])


def test_x0_is_evaluated_to_the_last_digit():
    x0 = [0.1 + 0.2, 1 / 3]
    result = rt.minimize(sum, [(0.07, 0.9), rt.Real(0.01, 7, log=True)], x0=x0, method=Stepper(), max_evals=1)
    assert result.x.tolist() == x0


def test_huge_values_come_unclipped():
    rt.maximize(lambda x: 1e300 if x[0] > 0 else 2.0, BOX, method=Stepper(size=20), max_evals=20, rng=1)
    np.testing.assert_array_equal(told().outputs[:, 0], np.where(told().x[:, 0] > 0, -1e300, -2))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("fails", ["nan", "raise"])
def test_a_failure_keeps_its_levels_in_their_columns(fails, vectorized):
    def model(x):
        if fails == "raise" and np.any(x[0] > 0):
            raise ValueError
        return rt.Outcome(np.where(x[0] > 0, math.nan, 1.0), [x[0] + 10], equalities=[x[0] + 20])

    limits = [NonlinearConstraint(lambda x: x[1], -np.inf, 1), LinearConstraint([[0, 1]], 2, 2)]
    settings = {"constraints": limits, "on_error": "skip", "vectorized": vectorized}
    rt.minimize(model, BOX, method=Stepper(size=20), max_evals=20, rng=1, **settings)
    seen = told()
    a, b = seen.x.T
    own = np.where((a > 0) & (fails == "raise"), math.nan, a)
    expected = [np.where(a > 0, math.nan, 1), own + 10, b - 1, own + 20, b - 2]
    np.testing.assert_allclose(seen.outputs.T, expected)
    assert seen.equalities == 2
    np.testing.assert_array_equal(seen.cost == FAILED, a > 0)


def test_compare_restarts_a_strategy_and_survives_its_crash(monkeypatch):
    def ask(self, ask=Steps.ask):
        if self.proposed == 6 and self.options.size == 2:
            raise ZeroDivisionError("oops")
        self.finished = "Done." if self.proposed == 6 else None
        return None if self.finished else ask(self)

    monkeypatch.setattr(Steps, "ask", ask)
    solvers = {"ends": Stepper(), "crashes": Stepper(size=2)}
    runs = lab.compare(
        solvers, [lab.benchmark("sphere", 2)], max_evals=30, seeds=1, restarts=True, workers=1
    ).runs
    assert [(run.nfev, run.crashed) for run in runs] == [(30, False), (6, True)]
    assert runs[1].message == "ZeroDivisionError: oops"
