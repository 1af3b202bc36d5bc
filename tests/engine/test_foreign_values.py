"""Points, values and constraints as other libraries make them."""

import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import runtumble as rt

NAMED = {"a": (0, 10), "b": (0, 10)}
BOX = [(-5, 5)] * 2
QUICK = {"method": "bfo", "max_evals": 60, "rng": 0, "keep": "all"}


def start_of(x0, bounds=NAMED, **more):
    return rt.minimize(lambda x: 0.0, bounds, x0=x0, max_evals=1, **more).x


@pytest.mark.parametrize(
    "x0",
    [
        pd.Series({"b": 2, "a": 7}),
        pd.DataFrame({"b": [1.0, 2.0], "a": [3, 7]}).iloc[1],
        namedtuple("Point", "b a")(2, 7),
        np.array([(2.0, 7.0)], dtype=[("b", float), ("a", float)])[0],
        pd.Series([7, 2], index=[1, 0]),
    ],
)
def test_x0_is_read_by_its_labels_if_it_has_any(x0):
    assert start_of(x0) == rt.Optimizer(NAMED, x0=x0).ask()[0].x == {"a": 7, "b": 2}


def test_labels_that_do_not_fit():
    with pytest.raises(ValueError, match="Unknown variable in x0 'c'"):
        start_of(pd.Series({"c": 2, "a": 7}))
    with pytest.raises(ValueError, match="label 'a' more than once"):
        start_of(pd.Series([1, 2, 3], index=["a", "b", "a"]))
    with pytest.warns(UserWarning, match="name no variable"):
        assert start_of(pd.Series({"q": 2, "p": 7})) == {"a": 2, "b": 7}
    assert start_of(pd.Series({"b": 2, "a": 3}), BOX).tolist() == [2, 3]


def test_choices_and_integrality_by_label():
    bounds, x0 = {"a": (0, 10), "b": (0, 10), "c": rt.Choice(["u", "v"])}, {"c": "v", "b": 2, "a": 7.5}
    start = start_of(pd.Series(x0), bounds, integrality=pd.Series({"b": True, "a": False}))
    assert (start, type(start["b"])) == (x0, int)


class Scalar:
    def __init__(self, value):
        self.value = value

    def __float__(self):
        return float(self.value)


class Tracked(Scalar):
    """Like a tensor with a gradient."""

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")


class Tensor(Tracked):
    def tolist(self):
        return np.asarray(self.value).tolist()


def model(x, wrap=lambda value: value):
    value = wrap(x[0] * x[0] + x[1])
    return rt.Outcome(value, [wrap(x[0] - 1), x[1] - 9], extras={"loss": value})


@pytest.mark.parametrize(
    ("wrap", "way"),
    [(Scalar, {}), (Tracked, {}), (Tracked, {"workers": 2}), (Tensor, {}), (Tensor, {"vectorized": True})],
)
def test_a_value_that_is_a_number_but_no_array(wrap, way):
    def run(wrap, **way):
        constraint = {"type": "ineq", "fun": lambda x: wrap(x[1] + 2)}
        return rt.minimize(model, BOX, args=(wrap,), constraints=constraint, **QUICK, **way).history

    assert run(wrap, **way).tobytes() == run(np.asarray).tobytes()


def test_such_a_value_alone_and_told_by_hand():
    assert rt.minimize(lambda x: Tracked(3), BOX, max_evals=2).fun == 3
    optimizer = rt.Optimizer(BOX)
    optimizer.tell(optimizer.ask()[0], [Tracked(4)])
    assert optimizer.result.fun == 4


@pytest.mark.parametrize(
    "returned",
    [
        Tensor([1, 2]),
        Tracked("no"),
        Tensor(1j),
        rt.Outcome(1, Tensor([True])),
        rt.Outcome(1, [Scalar(1), "2"]),
    ],
)
def test_what_is_still_no_number(returned):
    with pytest.raises(TypeError, match=r"one number|must be numbers"):
        rt.minimize(lambda x: returned, BOX, max_evals=2)


def test_a_dict_constraint_may_have_other_keys_as_in_scipy():
    plain = {"type": "ineq", "fun": lambda x, least=1: x[0] - least}
    with warnings.catch_warnings(action="error"):
        named = rt.minimize(np.sum, BOX, constraints={**plain, "name": "wall", "hess": None}, **QUICK)
    assert named.history.tobytes() == rt.minimize(np.sum, BOX, constraints=plain, **QUICK).history.tobytes()
    with pytest.warns(UserWarning, match="Did you mean 'args'"):
        rt.minimize(np.sum, BOX, constraints={**plain, "arg": (2,)}, **QUICK)
