import csv
import io
import math
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import runtumble as rt
from runtumble.engine.domain import Domain
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import read_space
from runtumble.journal.record import open_record
from runtumble.journal.table import write_csv

BOUNDS = {
    "degree": rt.Integer(2, 5, when={"kernel": ["poly"]}),
    "kernel": rt.Choice(["linear", "poly", "rbf"]),
    "c": rt.Real(-3, 3),
    "rule": rt.Choice(["auto", "given"], when={"kernel": ["poly", "rbf"]}),
    "gamma": rt.Real(1e-4, 1, log=True, when={"rule": "given"}),
}


def loss(p):
    assert ("degree" in p) == (p["kernel"] == "poly")
    assert ("rule" in p) == (p["kernel"] != "linear")
    assert ("gamma" in p) == (p.get("rule") == "given")
    width = (math.log10(p["gamma"]) + 1.5) ** 2 / 4 if "gamma" in p else 0.5
    return (p["c"] - 1) ** 2 + width + (abs(p["degree"] - 3) / 4 if "degree" in p else 0.2)


def test_the_optimum_lies_under_two_conditions():
    result = rt.minimize(loss, BOUNDS, max_evals=400, rng=1)
    assert result.fun < 1e-6
    assert (result.x["kernel"], result.x["degree"]) == ("poly", 3)


@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_points_that_differ_in_inactive_variables_are_one(method):
    bounds = {"on": rt.Choice([False, True]), "n": rt.Integer(1, 4, when={"on": [True]})}
    seen = []
    result = rt.minimize(lambda p: seen.append(p) or p.get("n", 9), bounds, method=method, rng=0)
    assert len(seen) == len({str(each) for each in seen}) == 5
    assert "All 5 possible" in result.message


def test_a_start_with_no_active_real():
    bounds = {"on": rt.Choice(["no", "yes"]), "x": rt.Real(0, 1, when={"on": "yes"})}
    result = rt.minimize(lambda p: (p.get("x", 9) - 0.3) ** 2, bounds, x0={"on": "no"}, max_evals=80, rng=0)
    assert result.fun < 1e-8


def test_the_domain_has_one_place_for_an_inactive_coordinate():
    domain = Domain(Scaling(read_space(BOUNDS, None, None), None, True, True), None)
    points = domain.canonical(np.random.default_rng(0).uniform(domain.lower, domain.upper, (60, 5)))
    active = domain.active(points)
    assert [len(set(points[~active[:, k], k])) for k in range(5)] == [1, 0, 0, 1, 1]
    assert np.array_equal(domain.canonical(points), points)
    assert np.array_equal(domain.active(points[0]), active[0])


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ({"kernel": ["ploy"]}, "'ploy' is not among the choices of kernel"),
        ({"kernl": ["poly"]}, "kernel"),
        ({"c": [1]}, "c is a real"),
        ({"rule": []}, "never exist"),
        ({"kernel": ["poly"], "degree": [7]}, "7 is not among the values"),
    ],
)
def test_a_wrong_condition_is_refused(when, words):
    with pytest.raises(ValueError, match=words):
        rt.minimize(loss, BOUNDS | {"z": rt.Real(0, 1, when=when)})


def test_a_circle_is_refused():
    kernel = rt.Choice(["linear", "poly", "rbf"], when={"rule": ["auto"]})
    with pytest.raises(ValueError, match=r"circle: \w+ depends on \w+ depends on"):
        rt.minimize(loss, BOUNDS | {"kernel": kernel})


def test_constraints():
    with pytest.raises(ValueError, match="involves degree"):
        rt.minimize(loss, BOUNDS, constraints=LinearConstraint([[1, 0, 1, 0, 0]], 0, 4))
    kept = NonlinearConstraint(lambda p: p["c"] + p.get("degree", 0), -np.inf, 3.9, keep_feasible=True)
    result = rt.minimize(loss, BOUNDS, constraints=kept, max_evals=150, keep="all", rng=1)
    assert (result.history.x["c"] + np.nan_to_num(result.history.x["degree"])).max() <= 3.9


def test_journals_tables_and_priors(tmp_path):
    journal, table = tmp_path / "a.journal", tmp_path / "a.csv"
    rt.minimize(loss, BOUNDS, max_evals=20, journal=journal, rng=2)
    result = rt.minimize(loss, BOUNDS, max_evals=40, journal=journal, keep="all", rng=2)
    assert (result.replayed, rt.load(journal).x) == (20, result.x)
    frame, text = result.to_dataframe(), io.StringIO()
    assert (frame["degree"].notna() == (frame["kernel"] == "poly")).all()
    with open_record(journal) as record:
        write_csv(record, text)
    table.write_text(text.getvalue())
    rows = list(csv.DictReader(io.StringIO(text.getvalue())))
    assert [bool(each["rule"]) for each in rows] == [each["kernel"] != "linear" for each in rows]
    for prior in (journal, result, frame, table):
        assert rt.minimize(lambda p: 99.0, BOUNDS, prior=prior, max_evals=1).x == result.x
    with pytest.raises(ValueError, match="when="):
        rt.minimize(loss, BOUNDS | {"degree": rt.Integer(2, 5)}, journal=journal)


PROBLEM = """
[variables]
kind = { choices = ["plain", "ribbed"] }
wall = [1, 4]
ribs = { min = 1, max = 9, integer = true, when = { kind = ["ribbed"] } }
[derived]
pitch = "90 / ribs"
[simulator]
command = ['PYTHON', "-Sc", "print({{wall}} + ({{pitch}} / 100 if '{{kind}}' == 'ribbed' else 1))"]
[objective]
minimize = "value + (ribs / 100 if kind == 'ribbed' else 0)"
require = ["ribs <= 2 * wall + 4"]
constraints = ["pitch >= 12"]
"""


def test_a_problem_file(tmp_path):
    path, journal = tmp_path / "p.toml", tmp_path / "p.journal"
    path.write_text(PROBLEM.replace("PYTHON", sys.executable))
    problem = rt.load_problem(path)
    assert problem.evaluate({"kind": "plain", "wall": 2}) == {"value": 3}
    assert problem.evaluate({"kind": "ribbed", "wall": 2, "ribs": 3}) == {"value": 2.3, "pitch": 30}
    result = problem.run(max_evals=25, seed=1, journal=journal, keep="all")
    frame = result.to_dataframe()
    assert not result.failures
    assert set(frame["kind"]) == {"plain", "ribbed"}
    assert (frame["maxcv"][frame["kind"] == "plain"] == 0).all()
    assert not (frame["ribs"] > 2 * frame["wall"] + 4).any()
    assert problem.run(max_evals=1, prior=journal).fun <= result.fun
    path.write_text(path.read_text().replace("(ribs / 100 if kind == 'ribbed' else 0)", "pitch"))
    with pytest.raises(ValueError, match="pitch has no value where"):
        rt.load_problem(path)


def test_a_fit_has_no_error_for_an_inactive_parameter():
    bounds = {
        "b": rt.Real(1, 3, when={"model": "curved"}),
        "model": rt.Choice(["line", "curved"]),
        "a": (-3, 3),
    }
    t = np.linspace(0, 1, 9)
    data = t + 0.003 * np.sin(20 * t)
    fit = rt.least_squares(lambda p: p["a"] * t + p.get("b", 0) * t**2 - data, bounds, max_evals=80, rng=0)
    assert list(fit.x_stderr) == ["model", "a"]
    assert fit.x_stderr["a"] == pytest.approx(math.sqrt(2 * fit.cost / 8 / (t @ t)), rel=1e-3)
    assert "determine" not in fit.message
