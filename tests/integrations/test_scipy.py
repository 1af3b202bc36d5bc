import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    NonlinearConstraint,
    OptimizeWarning,
    basinhopping,
    minimize,
    rosen,
    rosen_der,
)

import runtumble as rt


def solve(fun=rosen, x0=(-1.2, 1.0), options=None, **arguments):
    options = {"rng": 0, "maxfev": 600, **(options or {})}
    return minimize(fun, x0, method=rt.scipy_method, options=options, **arguments)


def test_without_bounds_and_with_derivatives_it_does_not_need():
    result = solve(jac=rosen_der)
    assert (result.success, result.nfev) == (True, 600)
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert solve(lambda x, k: (k * rosen(x), None), args=(2,), jac=True).fun < 1e-8


@pytest.mark.parametrize(
    "bounds",
    [Bounds(-0.5, 0.5), [(None, 0.5), (-np.inf, None)], [(-0.5, 0.5)], zip([-1, -1], [0.5, 1], strict=True)],
)
def test_raw_bounds_with_x0_outside(bounds):
    assert solve(bounds=bounds).x == pytest.approx([0.5, 0.25], abs=1e-4)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (2,), "jac": None},
        ({"type": "eq", "fun": lambda x: x.sum() - 2},),
        NonlinearConstraint(np.sum, 2, np.inf),
    ],
)
def test_raw_constraints(constraints):
    result = solve(lambda x: x @ x, constraints=constraints)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4)


def test_both_forms_of_callback():
    points, values = [], []

    def stop_early(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 5:
            raise StopIteration

    assert np.array_equal(solve(callback=lambda xk: points.append(xk)).x, points[-1])
    stopped = solve(callback=stop_early, tol=1e-3)
    assert (stopped.success, stopped.nit, stopped.fun) == (False, 5, values[-1])


def test_tol_and_maxiter_end_the_run():
    loose = solve(tol=1e-6, options={"maxfev": 10_000})
    assert (loose.success, "tol" in loose.message) == (True, True)
    assert loose.nfev < 1000
    assert loose.fun < 1e-6
    assert solve(options={"maxiter": 4}).nit == 4
    assert not solve(options={"maxiter": 1}, constraints={"type": "ineq", "fun": lambda x: -1}).success
    assert "finite value" in solve(lambda x: np.nan, options={"maxiter": 1}).message


def test_our_options_pass_and_unknown_ones_warn():
    assert solve(options={"method": "bfo"}).method == "bfo"
    with pytest.warns(OptimizeWarning, match="'max_eval'.*'max_evals'") as caught:
        assert solve(options={"max_eval": 3}).fun < 1e-8
    assert caught[0].filename == __file__
    assert solve(options={"maxfev": np.inf, "maxiter": np.inf, "target": 1e-3}).fun <= 1e-3
    with pytest.raises(ValueError, match="Two of the options set max_evals"):
        solve(options={"max_evals": 5})


def test_inside_basin_hopping():
    local = {"method": rt.scipy_method, "options": {"maxfev": 300, "seed": 0}}
    assert basinhopping(rosen, [-1.2, 1], niter=1, minimizer_kwargs=local).fun < 1e-8


def test_with_jac_true_no_point_gets_the_value_of_another_threads():
    def fun(x):
        return x.sum(), np.ones(2)

    def yield_to_other_threads(frame, event, _):
        if frame.f_code.co_name == "_compute_if_needed" and event == "return":
            time.sleep(0.001)

    with ThreadPoolExecutor(4, initializer=sys.setprofile, initargs=[yield_to_other_threads]) as threads:
        options = {"method": "bfo", "maxfev": 100, "keep": "all", "workers": threads}
        history = solve(fun, jac=True, options=options).history
    assert history.fun.tolist() == history.x.sum(axis=1).tolist()
    assert solve(fun, jac=True, options={**options, "workers": 2}).history.tobytes() == history.tobytes()


@pytest.mark.parametrize("extras", [{}, {"mass": 2}, {1: "one"}, {"parts": {}}])
def test_the_result_of_basin_hopping_can_be_printed(extras):
    local = {"method": rt.scipy_method, "options": {"maxfev": 20, "seed": 0}}
    hopped = basinhopping(lambda x: rt.Outcome(x @ x, extras=extras), [1, 1], niter=1, minimizer_kwargs=local)
    assert "forage" in str(hopped)
    lowest = pickle.loads(pickle.dumps(hopped.lowest_optimization_result))
    assert (lowest.extras, lowest["errors"]) == (extras, {})


def test_basin_hopping_with_integers():
    options = {"maxfev": 100, "seed": 0, "integrality": [True, False]}
    local = {"method": rt.scipy_method, "bounds": [(-3.5, 3.5)] * 2, "options": options}
    hopped = basinhopping(lambda x: np.sum((x - 1.3) ** 2), [3.9, 0], niter=2, minimizer_kwargs=local, seed=0)
    assert hopped.x == pytest.approx([1, 1.3], abs=1e-3)


def test_reaching_maxiter_is_not_convergence():
    result = solve(options={"maxiter": 3})
    assert (result.status, result.message) == (1, "Used all 3 iterations.")
    assert solve(tol=1e-3, options={"maxiter": 10_000, "maxfev": 10_000}).status == 0
