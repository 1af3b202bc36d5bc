import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import runtumble as rt


@pytest.mark.parametrize("method", ["forage", "bfo", "bc", "bremermann"])
@pytest.mark.parametrize("dim", [1, 2])
def test_a_run_that_goes_off_along_an_open_side_says_so(method, dim):
    result = rt.minimize(lambda x: x[0] + x[1:] @ x[1:], x0=[1.0] * dim, method=method, rng=1)
    assert "looks unbounded: x[0] went from 1 to -" in result.message
    assert "converged" not in result.message


@pytest.mark.parametrize(
    ("fun", "bounds"),
    [
        (lambda x: np.exp(min(x["a"], 709)) * (1 if x["a"] < 700 else np.inf), {"a": (0, None)}),
        (lambda x: np.log(x["a"]), {"a": rt.Real(1, None, log=True)}),
        (lambda x: x["a"], {"a": rt.Integer(0, None)}),
    ],
)
def test_so_does_one_that_overflows_or_is_on_another_scale(fun, bounds):
    assert "looks unbounded" in rt.maximize(fun, bounds, x0={"a": 1}, max_evals=1000, rng=1).message


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda x: (x[0] - 1e3) ** 2, {}),
        (lambda x: abs(x[0] - 1e6) - 1e9, {}),
        (lambda x: -x[0], {"bounds": [(None, 1e3)]}),
        (lambda x: -x[0], {"constraints": LinearConstraint([1], -np.inf, 1e3)}),
        (lambda x: -x[0], {"constraints": LinearConstraint([1], -np.inf, 1e3, keep_feasible=True)}),
        (lambda x: -x[0] if x[0] < 1e3 else np.nan, {}),
    ],
)
def test_a_far_optimum_is_no_such_thing(fun, settings):
    result = rt.minimize(fun, x0=[1.0], rng=1, **settings)
    assert result.x[0] > 900
    assert "unbounded" not in result.message


@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_an_equality_of_the_size_of_the_tolerance_is_flagged(method):
    def run(scale):
        total = LinearConstraint([1, 1], scale / 2, scale / 2)
        return rt.minimize(sum, [(0, scale)] * 2, constraints=total, method=method, max_evals=500, rng=1)

    tiny = run(1e-8)
    assert "Equality 1 may not really hold" in tiny.message or tiny.x.sum() == pytest.approx(5e-9, rel=1e-3)
    assert "may not really hold" not in run(1.0).message


def test_an_equality_that_holds_by_construction_is_not():
    result = rt.minimize(
        lambda x: rt.Outcome(x[0], equalities=[sum(x / x.sum()) - 1 + 1e-17]), [(1, 2)] * 3, max_evals=50
    )
    assert result.message == "Used all 50 evaluations."
