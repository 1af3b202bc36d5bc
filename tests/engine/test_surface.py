"""What is public stays for good, so nothing may become public by accident."""

import dataclasses
import inspect

import pytest

import runtumble as rt

BOX = [(0, 1)]


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (
            lambda: rt,
            "Choice Integer Optimizer Outcome Real Trial "
            "compiled least_squares load load_problem maximize methods minimize pareto scipy_method",
        ),
        (lambda: rt.Optimizer(BOX), "add ask close done result tell"),
        (lambda: rt.Optimizer(BOX).ask()[0], "number x"),
        (lambda: rt.Real(0, 1), "high log low step when"),
        (lambda: rt.Integer(0, 1), "high log low step when"),
        (lambda: rt.Choice([1]), "choices ordered when"),
        (lambda: rt.Outcome(1), "constraints equalities extras value"),
        (
            lambda: rt.minimize(sum, BOX, max_evals=1),
            "constr errors extras failures fun history maxcv message method nfev nit seed status success x",
        ),
    ],
)
def test_public_names(make, names):
    assert [name for name in dir(make()) if not name.startswith("_")] == names.split()


def test_a_british_spelling_is_pointed_to_ours():
    with pytest.raises(AttributeError, match="Did you mean 'minimize'"):
        _ = rt.minimise


def test_maximize_shows_the_arguments_of_minimize():
    assert inspect.signature(rt.maximize) == inspect.signature(rt.minimize)


@pytest.mark.parametrize("variable", [rt.Real(1, 2, log=True), rt.Integer(1, 2), rt.Choice(["a"])])
def test_a_variable_is_rebuilt_from_its_fields(variable):
    assert dataclasses.replace(variable) == variable
