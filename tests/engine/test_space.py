import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

import runtumble as rt
from runtumble.engine.domain import Domain
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import read_space


def never(x):
    raise AssertionError("bad input must be refused before any evaluation")


def first_points(bounds, count=2000, **options):
    """Where a colony of this size is scattered."""
    return [
        trial.x for trial in rt.Optimizer(bounds, method=rt.methods.BFO(size=count), rng=0, **options).ask()
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": [(0, 1), (5, 2)]}, r"x\[1\].*5 is above the upper bound 2"),
        ({"bounds": {"depth": (0, np.nan)}}, "depth.*nan"),
        ({"bounds": [(0, "1")]}, r"x\[0\].*Bounds are numbers"),
        ({"bounds": {"metal": ["tin", "zinc"]}}, "metal.*use Choice"),
        ({"bounds": [0, 0]}, "start point goes in x0"),
        ({"jac": None}, "scipy_method"),
        ({"bounds": (-5, 5)}, "one pair per variable"),
        ({"bounds": [(0, 1, 2)]}, "pair"),
        ({"bounds": []}, "empty"),
        ({"bounds": None}, "Give bounds"),
        ({"bounds": 3}, "bounds must be"),
        ({"bounds": {1: (0, 1)}}, "name must be text"),
        ({"bounds": {"": (0, 1)}}, "name must be text"),
        ({"bounds": [rt.Choice("a b".split())]}, "named variables"),  # noqa: SIM905
        ({"bounds": [(0, None)]}, "open side.*x0"),
        ({"bounds": [(np.inf, np.inf)], "x0": [1]}, "No number"),
        ({"bounds": [(0.2, 0.8)], "integrality": [True]}, "No whole number"),
        ({"integrality": [True, False]}, "integrality"),
        ({"x0": [2]}, r"x\[0\] = 2.0, outside"),
        ({"x0": [0, 0]}, "x0 has shape"),
        ({"x0": [np.nan]}, "nan"),
        ({"x0": [0.5], "integrality": [1]}, "is an integer"),
        ({"x0": {"a": 0}}, "bounds must be a dict"),
        ({"bounds": {"width": (0, 1)}, "x0": {"widht": 0}}, "Did you mean 'width'"),
        ({"bounds": {"a": (0, 1), "b": (0, 1)}, "x0": {"a": 0}}, "no value for b"),
        ({"bounds": {"k": rt.Choice([1, 2])}, "x0": {"k": 3}}, "not among"),
        ({"method": "bfoo"}, "Did you mean 'bfo'"),
        ({"method": rt.methods.BFO}, "method must be"),
        ({"max_eval": 5}, "Did you mean 'max_evals'"),
        ({"seed": 5}, "Did you mean 'rng'"),
        ({"maxiter": 5}, "Did you mean 'max_evals'"),
        ({"max_evals": 0}, "max_evals must be at least 1"),
        ({"max_evals": 10**400}, "max_evals is too large"),
        ({"max_evals": 2.5}, "whole number"),
        ({"max_time": -1}, "max_time"),
        ({"target": np.nan}, "target"),
        ({"keep": "al"}, "Did you mean 'all'"),
        ({"on_error": "ignore"}, "on_error"),
        ({"retries": -1}, "retries"),
        ({"rng": -1}, "rng"),
        ({"rng": "seed"}, "rng"),
        ({"callback": 3}, "callback"),
    ],
)
def test_bad_input_is_refused_by_name(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        rt.minimize(never, **{"bounds": [(0, 1)], **options})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rt.Real(0, 1, log=True), "above 0"),
        (lambda: rt.Integer(0, 2**60), "2\\*\\*53"),
        (lambda: rt.Choice([]), "at least one"),
        (lambda: rt.Choice("abc"), "list of values"),
        (lambda: rt.Choice({"a", "b"}), "list of values"),
        (lambda: rt.methods.BFO(swim=3), "Did you mean 'swims'"),
        (lambda: rt.methods.BFO(size=0), "size must be at least 1"),
        (lambda: rt.methods.BFO(size=2.5), "whole number"),
        (lambda: rt.methods.BFO(step=0), "above 0"),
        (lambda: rt.methods.BFO(dispersal=1.5), "at most 1"),
        (lambda: rt.methods.BFO(swarming="no"), "True or False"),
        (lambda: rt.methods.BC(turn="plain"), "Did you mean 'plane'"),
        (lambda: rt.methods.BC(min_time=np.inf), "finite"),
        (lambda: rt.methods.BC(precision=1), "finer"),
    ],
)
def test_bad_declarations_are_refused(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()


@pytest.mark.parametrize(
    "bounds", [Bounds([0, 0], [2, 2]), Bounds(0, 2), np.array([[0, 2], [0, 2]]), [rt.Real(0, 2), [0, 2]]]
)
def test_forms_of_bounds_agree(bounds):
    assert np.array_equal(first_points(bounds, 5, x0=[1, 1]), first_points([(0, 2), (0, 2)], 5, x0=[1, 1]))


def test_x0_alone_gives_open_variables():
    result = rt.minimize(lambda v: (v["a"] - 7) ** 2, x0={"a": 1}, method="bc", rng=0)
    assert result.x["a"] == pytest.approx(7, abs=1e-3)


def test_each_decade_and_each_level_is_equally_likely():
    points = first_points(
        {"r": rt.Real(1, 1e4, log=True), "n": rt.Integer(1, 4), "k": rt.Choice(list("abcd"))}
    )
    for kinds in (
        [int(np.log10(v["r"])) for v in points],
        [v["n"] for v in points],
        [v["k"] for v in points],
    ):
        assert np.unique(kinds, return_counts=True)[1] == pytest.approx([500] * 4, abs=70)


def test_without_rescaling_a_step_is_in_the_users_units():
    method = rt.methods.BFO(size=1, step=3.0, rescale=False)
    history = rt.minimize(
        np.sum, [(0, 1000)] * 2, x0=[500, 500], method=method, max_evals=2, keep="all"
    ).history
    assert np.linalg.norm(history.x[1] - history.x[0]) == pytest.approx(3.0)


def test_the_widest_bounds():
    assert rt.minimize(lambda x: abs(x[0] / 1e307 - 3), [(-1e308, 1e308)], max_evals=200, rng=0).fun < 1e-3


@pytest.mark.parametrize(
    ("variable", "start"),
    [
        ((None, None), 1.5e308),
        (rt.Real(1, None, log=True), 1e308),
        ((0, 5e-324), 0),
        (rt.Real(1e300, np.nextafter(1e300, np.inf), log=True), 1e300),
    ],
)
def test_a_start_at_the_ends_of_the_floats(variable, start):
    points = np.ravel(first_points([variable], 20, x0=[start]))
    assert points[0] == start
    assert np.isfinite(points).all()


@pytest.mark.parametrize("choices", [[1, True], [np.ones(2), np.zeros(2)]])
def test_a_start_among_choices_that_do_not_compare_well(choices):
    assert first_points({"k": rt.Choice(choices)}, 1, x0={"k": choices[1]})[0]["k"] is choices[1]


def test_an_open_integer_stays_exact():
    scaling = Scaling(read_space([rt.Integer(0, None)], [1], None), np.ones(1), True)
    assert scaling.to_rows(np.array([[1e30]])) == 2**53


def test_all_variables_fixed():
    result = rt.minimize(
        lambda v: v["a"] + v["n"], {"a": (3, 3), "n": rt.Integer(2, 2), "k": rt.Choice(["z"])}
    )
    assert (result.x, result.fun, result.nfev, result.success) == ({"a": 3, "n": 2, "k": "z"}, 5, 1, True)


def test_a_vectorized_function_gets_a_dict_of_arrays():
    def cost(v):
        return v["n"] + (v["k"] == "b") + v["x"] * v["x"]

    bounds = {"n": rt.Integer(1, 4), "k": rt.Choice(["a", "b"]), "x": (-1, 1)}
    one, many = (rt.minimize(cost, bounds, vectorized=flag, max_evals=200, rng=0) for flag in (False, True))
    assert one.x == many.x
    assert many.history.x["k"][-1] == many.x["k"]


finite = st.floats(-1e308, 1e308)


@given(finite, finite, st.floats(), st.booleans())
def test_any_coordinate_lands_within_the_bounds_and_the_ends_are_exact(one, other, u, log):
    low, high = sorted([abs(one) + 1e-300, abs(other) + 1e-300] if log else [one, other])
    scaling = Scaling(read_space([rt.Real(low, high, log=log)], None, None), None, True)
    rows = scaling.to_rows(
        np.array([[u], [-5.0], [5.0]])[:, : scaling.dim] if low < high else np.ones((3, 1))
    )
    assert low <= rows[0, 0] <= high
    assert (rows[1, 0], rows[2, 0]) == (low, high)


@given(st.integers(1, 10**6), st.integers(1, 1000), st.floats(-5, 5), st.booleans())
def test_snapping_keeps_the_level(low, levels, u, log):
    scaling = Scaling(read_space([rt.Integer(low, low + levels, log=log)], None, None), None, True)
    point = np.array([[u]])
    assert scaling.to_rows(Domain(scaling, None).canonical(point)) == scaling.to_rows(point)
