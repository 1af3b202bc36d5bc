"""What an objective may return or raise, on each way of calling it."""

import ctypes
import signal
import traceback
from fractions import Fraction

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import runtumble as rt
from runtumble.engine.result import Status

BOX = [(-5, 5), (-5, 5)]
QUICK = {"method": "bfo", "max_evals": 300, "keep": "all", "rng": 0}


def sphere(x):
    return (x[0] - 1) * (x[0] - 1) + x[1] * x[1]


@pytest.fixture(scope="module")
def compiled_sphere():
    @numba.cfunc("float64(intc, CPointer(float64))")
    def function(n, x):
        value = (x[0] - 1) * (x[0] - 1) + x[n - 1] * x[n - 1]
        x[0] = 99.0
        return value

    return LowLevelCallable(function.ctypes)


@pytest.mark.parametrize("value", [[1.0], np.array(1.0), np.float32(1), 1, np.ones((1, 1)), Fraction(1)])
def test_any_single_number_will_do(value):
    result = rt.minimize(lambda x: value, BOX, max_evals=3)
    assert type(result.fun) is float
    assert result.fun == 1


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize("value", [[1, 2], None, "1.5", 1j, [], [1, [2]], {"value": 1}])
def test_anything_else_shows_the_value_and_the_point(value, on_error):
    with pytest.raises(TypeError) as caught:
        rt.minimize(lambda x: value, BOX, x0=[1.25, 3], on_error=on_error)
    assert repr(value) in str(caught.value)
    assert "1.25" in str(caught.value)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kind", [KeyError, StopIteration])
def test_the_users_exception_comes_through_with_its_traceback(vectorized, kind):
    def my_model(x):
        raise kind("mine")

    with pytest.raises(kind, match="mine") as caught:
        rt.minimize(my_model, BOX, vectorized=vectorized)
    assert traceback.extract_tb(caught.tb)[-1].name == "my_model"


def test_retries_hide_a_passing_fault():
    calls = iter(range(1, 10**6))

    def every_fifth(x):
        if next(calls) % 5 == 0:
            raise OSError("licence server")
        return sphere(x)

    retried = rt.minimize(every_fifth, BOX, retries=1, **QUICK)
    assert retried.failures == 0
    assert np.array_equal(retried.history, rt.minimize(sphere, BOX, **QUICK).history)


def test_a_vectorized_failure_costs_only_the_points_at_fault():
    def fussy(x):
        if np.any(x[0] > 3):
            raise ValueError("too far")
        return sphere(x)

    one, many = (rt.minimize(fussy, BOX, vectorized=flag, on_error="skip", **QUICK) for flag in (False, True))
    assert 0 < one.failures == many.failures
    assert one.fun == many.fun


def test_a_vectorized_function_of_the_wrong_shape_is_explained():
    with pytest.raises(TypeError, match=r"one point per column.*50 numbers, not shape \(2,\)"):
        rt.minimize(lambda x: x.sum(axis=1), BOX, vectorized=True, method="bfo")


def test_a_vectorized_functions_extras_may_differ_in_length():
    def fun(x):
        return rt.Outcome(
            sphere(x), extras={"steps": [[a] * k for k, a in enumerate(x[0], 1)], "mesh": "fine"}
        )

    result = rt.minimize(fun, BOX, vectorized=True, **QUICK)
    assert (result.extras["steps"][0], result.extras["mesh"]) == (result.x[0], "fine")


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_masked_value_is_a_failure_and_not_zero(vectorized):
    result = rt.minimize(lambda x: 1 + np.ma.sqrt(x[:1]).mean(axis=0), BOX, vectorized=vectorized, **QUICK)
    assert result.failures == np.sum(result.history.x[:, 0] < 0) > 0
    assert result.fun >= 1


def test_extras_in_a_buffer_that_is_used_again_stay_those_of_the_best_point():
    buffer = np.zeros(2)

    def fun(x):
        buffer[:] = x
        return rt.Outcome(sphere(x), extras={"field": buffer})

    result = rt.minimize(fun, BOX, **QUICK)
    assert np.array_equal(result.extras["field"], result.x)


def test_endless_kinds_of_error_take_little_room():
    def fail(x):
        raise ValueError(x[0])

    result = rt.minimize(fail, BOX, on_error="skip", **QUICK)
    assert len(result.errors) < 30
    assert sum(result.errors.values()) == result.failures == 300


def test_args():
    assert rt.minimize(lambda x, a, b: a - b, BOX, args=(5, 3), max_evals=1).fun == 2
    assert rt.minimize(lambda x, a: a, BOX, args=4, max_evals=1).fun == 4


@pytest.mark.parametrize("constraints", [(), Bounds(-1, 0.5)])
def test_a_low_level_callable_makes_the_same_run(compiled_sphere, constraints):
    native, python = (
        rt.minimize(f, BOX, constraints=constraints, **QUICK) for f in (compiled_sphere, sphere)
    )
    assert np.array_equal(native.history, python.history)


def test_a_low_level_callable_gets_its_user_data():
    double = ctypes.POINTER(ctypes.c_double)
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, double, ctypes.c_void_p)
    offset = ctypes.c_double(42)
    function = kind(lambda n, x, data: ctypes.cast(data, double)[0] + n)
    with_data = LowLevelCallable(function, ctypes.cast(ctypes.pointer(offset), ctypes.c_void_p))
    assert rt.minimize(with_data, BOX, max_evals=2).fun == 44


def test_a_low_level_callable_is_checked(compiled_sphere):
    with pytest.raises(TypeError, match=r"not 'double \(double\)'"):
        rt.minimize(LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)), BOX)
    with pytest.raises(ValueError, match="args"):
        rt.minimize(compiled_sphere, BOX, args=(1,))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a POSIX timer")
def test_ctrl_c_reaches_a_compiled_loop(compiled_sphere):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        result = rt.minimize(
            compiled_sphere, BOX, method=rt.methods.BC(final_patience=10**9), max_evals=10**9
        )
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert result.status == Status.INTERRUPTED
    assert result.fun == sphere(result.x)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: x[0] + x[1], 3, np.inf),
        [NonlinearConstraint(lambda x: [-x[0] - x[1], x[0]], -np.inf, [-3, np.inf])],
        LinearConstraint([[1, 1]], 3),
        LinearConstraint(sparse.csr_array([[1.0, 1.0]]), 3),
        {"type": "ineq", "fun": lambda x, least: x[0] + x[1] - least, "args": (3,)},
    ],
)
def test_every_form_of_constraint_makes_the_same_run(constraint, vectorized):
    def whole(x):
        return rt.Outcome(sphere(x), constraints=[3 - (x[0] + x[1])], extras={"sum": x[0] + x[1]})

    result = rt.minimize(sphere, BOX, constraints=constraint, vectorized=vectorized, **QUICK)
    expected = rt.minimize(whole, BOX, vectorized=vectorized, **QUICK)
    assert np.array_equal(result.history, expected.history)
    assert expected.extras["sum"] == result.x.sum() >= 3
    assert result.constr == [3 - result.x.sum()]


@pytest.mark.parametrize(("miss", "met"), [(-5e-9, True), (2e-8, False)])
def test_an_equality_has_a_tolerance(miss, met):
    for result in (
        rt.minimize(sphere, BOX, constraints={"type": "eq", "fun": lambda x: miss}, max_evals=2),
        rt.minimize(lambda x: rt.Outcome(1, equalities=[miss]), BOX, max_evals=2),
    ):
        assert (result.success, result.maxcv) == (met, abs(miss))


def test_a_nan_constraint_is_a_failure_and_an_early_nan_needs_no_constraints():
    def model(x):
        return np.nan if x[1] > 2 else rt.Outcome(x[0], constraints=[np.nan if x[0] < 0 else -1])

    result = rt.minimize(model, BOX, **QUICK)
    assert result.x[0] >= 0
    assert len(result.errors) == 2


@pytest.mark.parametrize(
    ("fun", "constraints", "words"),
    [
        (sphere, lambda x: x[0], "NonlinearConstraint"),
        (sphere, {"type": "inequality", "fun": sphere}, "Did you mean 'ineq'"),
        (sphere, {"type": "eq", "func": sphere}, "Did you mean 'fun'"),
        (sphere, LinearConstraint([[1, 2, 3]], 0), "3 variables"),
        (sphere, NonlinearConstraint(sphere, 1, 0), "No value lies"),
        (sphere, NonlinearConstraint(sphere, [0, 0], 1), "2 limits but 1 values"),
        (lambda x: rt.Outcome(1, constraints=[x[0] > 0]), (), "must be numbers"),
        (lambda x: rt.Outcome(1, constraints=[1]) if x[0] > 0 else 1.0, (), "same ones at every point"),
        (lambda x: rt.Outcome(1, constraints=[1]) if x[0] < 0 else 1.0, (), "same ones at every point"),
    ],
)
def test_bad_constraints_are_explained(fun, constraints, words):
    with pytest.raises((TypeError, ValueError), match=words):
        rt.minimize(fun, BOX, constraints=constraints, **QUICK)
