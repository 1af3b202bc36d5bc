"""Arrays, derived values, several commands, `require`, suffixes, and problem files from Python."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import runtumble as rt
from runtumble.problem import objective
from runtumble.problem.expressions import Constraint, Expression

EXAMPLES = Path(__file__).parents[2] / "examples"
CURVE = {"t": np.array([0.0, 1, 3]), "y": np.array([2.0, -4, 4]), "one": np.array([1.0]), "sum": 2}
X = "[variables]\nx = [0, 1]\n"
ECHO = "[simulator]\ncommand = ['echo', '{{x}}']\n"
TABLE = X + ECHO + "outputs.y = { column = 1 }\n"


@pytest.fixture
def load(tmp_path):
    def write(text, **files):
        for name, content in {"p.toml": text, **files}.items():
            (tmp_path / name.replace("_", ".")).write_text(content, encoding="utf-8")
        return rt.load_problem(tmp_path / "p.toml")

    return write


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max(abs(y)) + min(y)", 0),
        ("sum(y) * sum + mean(t * 3)", 8),
        ("rms(y)", math.sqrt(12)),
        ("first(y) - last(t)", -1),
        ("interp(2, t, y) + interp(3.0000001, t, y)", 4),
        ("sum(interp(-t, -t, y))", 2),
        ("integral(y, t)", -1),
        ("sum(max(y, 0, t))", 7),
        ("sum(y if t < 1 else 10 if t > 2 and y > 0 else 100)", 112),
        ("sum(not (y > 0 or t == 0))", 1),
    ],
)
def test_arrays_are_worked_on_element_by_element_and_reduced(text, value):
    assert Expression(text)(CURVE) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(y - one)", "arrays of 1 and 3 numbers"),
        ("interp(4, t, y)", "asked for 4, but the curve runs only from 0 to 3"),
        ("interp(0, y, t)", "only rise or only fall"),
        ("2 * y", "gives 3 numbers"),
    ],
)
def test_arrays_are_never_stretched(text, message):
    with pytest.raises(ValueError, match=message):
        Expression(text)(CURVE)


def test_a_condition_on_an_array_is_judged_at_its_worst_element():
    constraint = Constraint("-3 <= y < t + 2 and y == 1 and (y > 0 or t > 2)")
    assert constraint(CURVE) == ([1, 1e-12, 1], [-5])
    assert constraint.conditions[0].limit(CURVE) == ("-3 <= y", "y", -4, ">=", -3)
    assert math.isnan(Constraint("sqrt(y) <= 9")(CURVE)[0][0])


def test_suffixes_are_read_in_ranges_and_fixed_values_but_not_in_choices(load):
    text = """[variables]
    a = ["1m", "2M"]
    b = { min = "4.7µ", max = "1 k", start = "100n0", unit = "F" }
    c = { choices = ["1k", "2k"] }
    d = "2k"
    [objective]
    minimize = "a + b + d + (c == '1k')"
    """
    bounds = load(text.replace("100n0", "33m")).variables.bounds
    assert list(bounds.values()) == [
        rt.Real(1e-3, 2e6),
        rt.Real(4.7e-6, 1000),
        rt.Choice(["1k", "2k"]),
        rt.Integer(2000, 2000),
    ]
    with pytest.raises(ValueError, match="'100n0' is not a number"):
        load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[variables]\nx = { min = '1m', max = 5, unit = 'm' }", "could be 1 m or 0.001 m"),
        ("[variables]\nx = ['1kohm', 5]", "a unit goes under `unit`"),
        ("[variables]\nx = { min = 1, max = 9, series = 'E13' }", "Choose from: E6, E12, E24, E48, E96"),
        ("[variables]\nx = { min = 7, max = 9, series = 'E6' }", "Near are 6.8 and 10"),
        ("[variables]\nx = { min = 0, max = 9, series = 'E6' }", "a range above 0"),
        ("[variables]\nx = { min = 0, max = 9, step = 2, start = 3 }", "Near are 2 and 4"),
        (
            X.replace("[0, 1]", "{ min = 0, max = 1, step = 0.25 }") + ECHO.replace("x}", "x:.1f}"),
            "sent as 0.2",
        ),
        (X + "[derived]\na = 'b'\nb = 'a + x'", "defined by itself: . uses . uses ."),
        (X + "[derived]\nx = '1'", "a variable has this name"),
        (X + "[derived]\na = 'xx'", "derived.a: .*Did you mean 'x'"),
        (X + "[derived]\na = 'value'\n" + ECHO.replace("{x}", "{a}"), "a is derived from an output"),
        (X + "[derived]\na = '9 * x'\n" + ECHO.replace("{x}", "{a:d}"), "format 'd' does not suit a"),
        (TABLE + "[objective]\nminimize = '2 * y'", "it gives an array. Reduce"),
        (TABLE + "[objective]\nminimize = 'max(x)'", "max needs an array"),
        (TABLE.replace("= 1", "= 0"), "a number from 1"),
        (TABLE.replace("column = 1", "after = 'a'"), "give its `column` too"),
        (TABLE + "[objective]\nminimize = 'x'\nrequire = 'y < 1'", "under `constraints`"),
        (X + "[objective]\nminimize = 'x'\nrequire = 'x**2 == 0.5'", "equality that is not linear"),
        (X + "y = { start = 3 }\n[objective]\nminimize = 'x'\nrequire = 'y < x'", "keeps y < x"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("variables", "rule", "is_linear", "best"),
    [
        ("a = [0, 4]\nb = [0, 3]", "a < half", True, pytest.approx(4.5)),
        ("a = { min = 0, max = 4, step = 0.5 }\nb = { min = 0, max = 3, step = 0.5 }", "a < half", True, 4),
        (
            "a = { min = 0, max = 9, integer = true }\nb = { min = 0, max = 49, integer = true }",
            "a <= b / 49",
            True,
            50,
        ),
        ("a = [0, 4]\nb = [0, 3]", "a + sqrt(4) * half == 2", True, pytest.approx(2)),
        ("a = [1, 4]\nb = { choices = [3, 1, 2] }", "a * b < 6", False, pytest.approx(5, abs=1e-3)),
    ],
)
def test_no_evaluation_breaks_a_rule(load, variables, rule, is_linear, best):
    text = f"[variables]\n{variables}\n[derived]\nhalf = 'b / 2'\n"
    problem = load(f"{text}[objective]\nmaximize = 'a + b'\nrequire = '{rule}'")
    assert (problem.arguments()["constraints"][0].fun is None) == is_linear
    result = problem.run(max_evals=150, seed=1, keep="all", constraint_tol=0.5)
    for a, b in result.history.x.tolist():
        assert "==" in rule or Expression(rule)({"a": a, "b": b, "half": b / 2})
    assert result.fun == best


def test_a_start_that_nobody_gave_keeps_the_rules(load):
    problem = load(
        X + "y = { min = 0, max = 1, start = 0.2 }\n[objective]\nminimize = 'x'\nrequire = 'x < y'"
    )
    start = problem.run(max_evals=1).x
    assert start["x"] < start["y"] == 0.2


def test_check_finds_a_start_that_keeps_the_rules(load, command):
    load(X + "[objective]\nminimize = 'x'\nrequire = 'x > 0.7'")
    assert command("run", "p.toml", "--check", "--json").json["x"]["x"] > 0.7


def test_what_is_false_is_not_within_a_tolerance(load):
    problem = load(X + "[objective]\nminimize = 'x'\nconstraints = 'x > 0.9 or x > 0.5'")
    assert problem.run(max_evals=60, seed=1, constraint_tol=2).fun > 0.5


def test_a_derived_value_is_used_as_it_was_sent(load):
    problem = load(X + "k = 3\n[derived]\nh = 'x / 3'\n" + ECHO.replace("{x}", "{h:.2f}"))
    assert problem.evaluate({"x": 1}) == {"value": 0.33, "h": 0.33}
    assert problem.seen_by_model == {"x"}


def test_a_derived_value_that_is_undefined_is_not_sent(load):
    problem = load(X + "[derived]\nh = 'log(x)'\n" + ECHO.replace("{x}", "{h}"))
    with pytest.raises(RuntimeError, match="derived value h is -inf"):
        problem.evaluate({"x": 0})


def test_steps_run_in_order_under_one_timeout(load):
    def evaluate(*steps):
        commands = [["sh", "-c", each] for each in steps]
        return load(X + f"[simulator]\ncommand = {commands}\ntimeout = 0.5").evaluate({"x": 0.5})

    assert evaluate("echo {{x}} > a; echo 7", "cat a") == {"value": 0.5}
    with pytest.raises(RuntimeError, match=r"Step 1 \(sh\) ended with exit status 3(.|\n)*mesh failed"):
        evaluate("echo mesh failed; exit 3", "echo {{x}}")
    with pytest.raises(RuntimeError, match=r"timed out after 0\.5 s"):
        evaluate(*["sleep 0.3"] * 9, "sleep 0.3; echo {{x}}")


def test_arrays_are_stored_up_to_a_limit_and_can_be_scored_again(load, monkeypatch, tmp_path):
    monkeypatch.setattr(objective, "MAX_STORED_NUMBERS", 5)
    text = X + "[derived]\nz = 'x * y'\n[objective]\nminimize = 'sum(z)'\nconstraints = 'y <= 9'\n"
    problem = load(text + "[simulator]\ncommand = 'sh s.sh {{x}}'\noutputs.y.column = 1", s_sh="seq 3")
    result = problem.run(max_evals=3, journal=tmp_path / "j", seed=1)
    stored = rt.load(tmp_path / "j").extras
    assert (stored["y"].tolist(), stored["z"]) == ([1, 2, 3], "(3 numbers, too many to store)")
    assert problem.objective.goal.score(result.x, stored).value == result.fun
    assert (tmp_path / "j.runs" / "best").is_dir()
    assert problem.evaluate({"x": 0.5})["z"].tolist() == [0.5, 1, 1.5]


def test_a_python_model_gets_derived_values_and_may_return_arrays(load):
    text = X + "[derived]\nw = '2 * x'\npeak = 'max(y)'\n[python]\nfunction = 'm.py:f'\n"
    text += "[objective]\nmaximize = 'peak'"
    problem = load(text, m_py="def f(v):\n    return {'y': [0, v['w']]}")
    assert problem.evaluate({"x": 0.25}) == {"y": [0, 0.5], "w": 0.5, "peak": 0.5}
    assert problem.run(method="bfo", options={"size": 4}, max_evals=200, rng=1).fun > 1.5


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({}, "no value for x"),
        ({"xx": 1}, "Did you mean 'x'"),
        ({"x": 2}, "outside"),
        ({"x": 1}, "breaks x < 1"),
    ],
)
def test_a_point_outside_the_problem_is_refused(load, point, message):
    with pytest.raises(ValueError, match=message):
        load(X + "[objective]\nminimize = 'x'\nrequire = 'x < 1'").evaluate(point)


def test_the_flags_reach_the_run(command):
    arguments = (
        "minimize",
        "floor(r / 1e4)",
        "r=1k:100k",
        "--constraint",
        "1.500001 + 0 * r <= 1.5",
        "--patience",
        9,
    )
    assert "--constraint-tol 1e-05" in command(*arguments, status=1).stdout
    assert "all met" in command(*arguments, "--constraint-tol", "1e-5").stdout
    assert (
        "a near miss"
        in command("minimize", "x", "x=0:1", "--constraint", "1e8 + 9 + x <= 1e8", status=1).stdout
    )
    assert command(*arguments, "--constraint-tol", "1e-5", "--json").json["nfev"] < 40


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_beam_example_finds_the_lightest_section_on_two_days(command):
    shutil.copytree(
        EXAMPLES / "beam", ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.journal", "*.runs")
    )
    command("run", "beam.toml")
    result = rt.load("beam.journal", keep="all")
    assert result.fun == pytest.approx(6.875, rel=0.002)
    assert result.nfev < 120
    assert (result.history.x["wall"] < result.history.x["width"] / 2).all()

    # Solving for the wall alone gives 2.51 kg for each mm of sag near 3 mm, and 6.0011 kg at 3.4 mm.
    gains = {
        each["name"]: each["gain"]
        for each in command("explain", "beam.journal", "--json").json["relaxations"]
    }
    assert gains["sag <= sag_limit"] == pytest.approx(2.51, rel=0.02)
    assert gains.keys() == {"sag <= sag_limit", "width", "ratio"}
    page = " ".join(re.sub("<[^>]*>", " ", rt.views.report("beam.journal")).split())
    assert re.search(
        r"No more gain .* stress &lt;= 120 89.5\d* MPa ≤ 120 MPa 30.5 MPa .* Array outputs uz sxx", page
    )
    second = command(
        "run", "beam.toml", "--set", "sag_limit=3.4", "--from", "beam.journal", "--max-evals", 15, "--json"
    )
    assert second.json["fun"] == pytest.approx(6.0011, rel=0.002)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_standard_parts_example_meets_its_mask():
    result = rt.load_problem(EXAMPLES / "standard-parts" / "filter.toml").run()
    assert result.fun <= 0
    assert all(float(f"{each:.2g}") == each for each in result.x.values())
