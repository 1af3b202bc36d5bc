"""A fit's error bars can be trusted, and it says when they cannot."""

import numpy as np
import pytest

import runtumble as rt

T = np.linspace(0, 10, 41)
SCATTER = np.random.default_rng(2).standard_normal(len(T))
LINE = 1.5 * T + 2 + 0.1 * SCATTER
DESIGN = np.column_stack([T, np.ones(len(T))])
COV = np.linalg.inv(DESIGN.T @ DESIGN)
ERRORS = np.sqrt(np.diag(COV) * np.linalg.lstsq(DESIGN, LINE)[1] / (len(T) - 2))


def printed(values, digits):
    return np.array([float(f"{each:.{digits - 1}e}") for each in values])


def peaks(x):
    return sum(a * np.exp(-((T - at) ** 2)) for a, at in np.reshape(x, (2, 2)))


def test_absolute_sigma():
    result = rt.least_squares(lambda x: (DESIGN @ x - LINE) / 0.3, x0=[1, 1], absolute_sigma=True, rng=1)
    assert result.cov == pytest.approx(0.3**2 * COV, rel=1e-5)


@pytest.mark.parametrize("digits", [17, 6, 5, 4])
def test_the_steps_suit_the_printed_digits(digits):
    result = rt.least_squares(lambda x: printed(DESIGN @ x, digits) - LINE, [(-9, 9)] * 2, x0=[1, 1], rng=1)
    assert result.message == "The fit has converged."
    assert result.x_stderr == pytest.approx(ERRORS, rel=0.02)


@pytest.mark.parametrize("digits", [17, 5])
@pytest.mark.parametrize("slope", [lambda a, b: a * b, lambda a, b: a + b, lambda a, b: a / np.exp(b)])
def test_parameters_that_act_only_together_are_named(slope, digits):
    bounds = dict.fromkeys(["a", "b", "c", "idle"], (0.1, 9))
    result = rt.least_squares(
        lambda p: printed(slope(p["a"], p["b"]) * T + p["c"], digits) - LINE, bounds, x0=[1, 1, 1, 1], rng=1
    )
    assert result.message.endswith(". The data do not determine a, b, idle.")
    assert result.x_stderr == {
        "a": np.inf,
        "b": np.inf,
        "c": pytest.approx(ERRORS[1], rel=0.02),
        "idle": np.inf,
    }


def test_ill_conditioning_is_not_taken_for_that():
    design = np.vander(T / 10 + 1, 6)
    y = design.sum(axis=1) + 1e-5 * SCATTER
    result = rt.least_squares(lambda x: design @ x - y, x0=np.full(6, 2.0), absolute_sigma=True, rng=1)
    assert result.x_stderr == pytest.approx(np.linalg.norm(np.linalg.pinv(design), axis=1), rel=1e-3)


def test_a_parameter_on_a_bound_is_named():
    result = rt.least_squares(lambda p: p["a"] * T + p["c"] - LINE, {"a": (0, 9), "c": (0, 1)}, rng=1)
    assert result.x["c"] == 1
    assert np.isnan(result.x_stderr["c"])
    assert np.isfinite(result.x_stderr["a"])
    assert "On a bound, and so with no error: c." in result.message
    assert result.jac == pytest.approx(DESIGN, abs=1e-6)


def test_a_parameter_whose_value_is_0():
    y = LINE - np.linalg.lstsq(DESIGN, LINE)[0][1]
    result = rt.least_squares(lambda x: printed(DESIGN @ x, 6) - y, [(-9, 9)] * 2, x0=[1, 1], rng=1)
    assert result.x_stderr == pytest.approx(ERRORS, rel=0.02)


def test_no_scatter_gives_no_errors():
    result = rt.least_squares(lambda x: [x[0] - 1, x[0] * x[1] - 2], x0=[3, 3], rng=1)
    assert result.x == pytest.approx([1, 2])
    assert np.isinf(result.x_stderr).all()
    assert "no more residuals than parameters" in result.message


@pytest.mark.parametrize(
    ("scatter", "digits", "width"), [(0.02, 17, 1), (0, 17, 1), (0.02, 5, 1), (0.02, 17, 16)]
)
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 3, 0, 1]])
def test_of_equal_fits_the_one_from_x0_is_the_answer_and_the_other_is_reported(order, scatter, digits, width):
    truth = np.array([2, 3, 1, 7.0])
    y = peaks(truth) + scatter * SCATTER
    result = rt.least_squares(
        lambda x: printed(peaks(x), digits) - y,
        [(0, 5), (0, 10)] * 2,
        x0=np.array([1.5, 3.5, 1.5, 6.5])[order],
        method=rt.methods.Forage(width=width),
        max_evals=900 + 30 * (width - 1),
        rng=1,
    )
    assert result.x == pytest.approx(truth[order], abs=0.05)
    assert "A second fit is about as good" in result.message
    assert vars(result)["_background"].uncertainty.rival == pytest.approx(np.roll(truth[order], 2), abs=0.1)


def test_a_better_basin_beats_that_of_x0():
    y = np.sin(4.3 * T) + 0.1 * SCATTER
    result = rt.least_squares(
        lambda x: x[0] * np.sin(x[1] * T) - y, [(0, 3), (0, 10)], x0=[1, 1], max_evals=300, rng=1
    )
    assert result.x == pytest.approx([1, 4.3], abs=0.05)
    assert "second fit" not in result.message
