"""Variables with a step, a series or ordered choices."""

import math
import pickle

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.grid import SERIES
from runtumble.engine.variables import Preferred
from runtumble.optimize import make_plan


def domain(variable, method="forage"):
    flags = dict.fromkeys(("asynchronous", "maximize", "noisy"), False)
    return make_plan({"a": variable}, None, None, method, (), 1, grids={}, **flags).context().domain


def values_across(variable, method="forage"):
    box = domain(variable, method)
    rows = box.scaling.to_rows(np.linspace(box.lower, box.upper, 2000))
    return list(dict.fromkeys(box.scaling.space.present(row)["a"] for row in rows))


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (rt.Real(0, 0.55, step=0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (rt.Real(-0.3, 0.1 * 3, step=0.15), [-0.3, -0.15, 0, 0.15, 0.3]),
        (rt.Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (rt.Real(1e-9, 3e-9, step=1e-9, log=True), [1e-9, 2e-9, 3e-9]),
        (rt.Integer(1, 10, step=4), [1, 5, 9]),
        (Preferred(2e-9, 1.5e-8, "E6"), [2.2e-9, 3.3e-9, 4.7e-9, 6.8e-9, 1e-8, 1.5e-8]),
        (rt.Choice([10, 2.5, 7]), [2.5, 7, 10]),
        (rt.Choice([10, 2.5, 7], ordered=False), [10, 2.5, 7]),
        (rt.Choice(["S", "M", "L"], ordered=True), ["S", "M", "L"]),
    ],
)
def test_the_search_sees_clean_values_in_order(variable, values):
    assert values_across(variable) == values
    assert pickle.loads(pickle.dumps(variable)) == variable
    seen = []
    result = rt.minimize(lambda v: seen.append(v["a"]) or 0.0, {"a": variable}, max_evals=100, rng=1)
    assert sorted(seen) == sorted(values)
    assert "possible points" in result.message


def test_a_grain_is_one_step_and_only_choices_with_no_order_are_unordered():
    assert domain(rt.Real(2, 12, step=0.5)).grain == pytest.approx(10 / 21)
    assert domain(rt.Integer(0, 90, step=10)).grain == pytest.approx(1)
    assert domain(Preferred(1e3, 1e5, "E24")).grain == pytest.approx(10 / 49)
    choices = [rt.Choice([2, 1]), rt.Choice(["a", "b"]), rt.Choice([True, False])]
    assert [domain(each).unordered[0] for each in choices] == [False, True, True]


def test_the_papers_methods_keep_choices_as_listed():
    assert values_across(rt.Choice([10, 2.5, 7]), "bfo") == [10, 2.5, 7]


def test_the_series_have_their_standard_values():
    assert SERIES["E12"] == (100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820)
    assert SERIES["E48"][:6] == (100, 105, 110, 115, 121, 127)
    assert SERIES["E96"][-5:] == (887, 909, 931, 953, 976)


def test_a_run_starts_from_x0_and_its_journal_knows_the_levels(tmp_path):
    def run(step=0.1, **options):
        bounds = {"a": rt.Real(0, None, step=step), "b": rt.Choice([30, 10, 20, 5])}
        fun = lambda v: (v["a"] - 7.33) ** 2 + abs(v["b"] - 19)  # noqa: E731
        return rt.minimize(fun, bounds, x0={"a": 0.1 * 3, "b": 30}, journal=tmp_path / "j", rng=1, **options)

    assert run(max_evals=1).x == {"a": 0.3, "b": 30}
    assert run(max_evals=150).x == rt.load(tmp_path / "j").x == {"a": 7.3, "b": 20}
    with pytest.raises(ValueError, match="step"):
        run(step=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rt.Real(0, 1, step=0), "above 0"),
        (lambda: rt.Real(0, 1, step=2), "larger than the range"),
        (lambda: rt.Real(0, 1, step=math.inf), "finite"),
        (lambda: rt.Real(0, 1, step=1e-17), "too small"),
        (lambda: rt.Integer(0, 9, step=1.5), "whole number"),
        (lambda: rt.minimize(sum, [rt.Real(0, 1, step=0.5)], x0=[0.2]), "between its steps 0.0 and 0.5"),
    ],
)
def test_a_step_that_cannot_serve_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
