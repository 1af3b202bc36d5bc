"""`prior=` from CSV files and data frames."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint
from typer.testing import CliRunner

import runtumble as rt
from runtumble.cli.app import build

BOUNDS = {"value": (0, 4), "n": rt.Integer(1, 3), "kind": rt.Choice(["007", "Stahl", 2.5]), "g": (9, 9)}
LIMIT = NonlinearConstraint(lambda v: v["value"] + v["n"], 2.5, np.inf)


def model(v):
    if v["value"] > 3.5:
        raise ValueError("too large")
    return rt.Outcome(v["value"] + v["n"] + (v["kind"] != "007"), [1 - v["value"]], {"fun": 0})


@pytest.mark.parametrize("form", ["frame", "csv", "decimal comma"])
def test_a_run_comes_back_whole_from_its_own_tables(form, tmp_path):
    options = {"constraints": LIMIT, "on_error": "skip", "rng": 1}
    journal, table = tmp_path / "run.journal", tmp_path / "run.csv"
    first = rt.minimize(model, BOUNDS, max_evals=80, keep="all", journal=journal, **options)
    more = ["--decimal-comma"] * (form == "decimal comma")
    assert CliRunner().invoke(build(), ["export", str(journal), str(table), *more]).exit_code == 0
    runs = [
        rt.minimize(model, BOUNDS, prior=prior, max_evals=5, keep="all", **options)
        for prior in (first.to_dataframe() if form == "frame" else table, journal)
    ]
    assert runs[0].history.x.tolist() == runs[1].history.x.tolist()
    assert (runs[0].x, runs[0].fun, runs[0].constr) == (runs[1].x, runs[1].fun, runs[1].constr)
    assert runs[0].fun <= first.fun


def test_a_table_typed_by_hand_says_what_it_left_out(tmp_path):
    (path := tmp_path / "trials.csv").write_text(
        "Trials of May\nKind;Width [mm];cost\nstahl;1,5;-7,25\nStahl;2;\nwood;1;3\nStahl;2 mm;4\n", "utf-16"
    )
    bounds = {"width": (0, 4), "kind": rt.Choice(["Stahl", "Alu"])}
    with pytest.warns(UserWarning, match=r"(?s)1 of 4 rows.*cost is empty \(line 4\).*'wood'.*'2 mm'"):
        result = rt.minimize(lambda v: 0, bounds, prior=path, max_evals=1)
    assert (result.x, result.fun) == ({"width": 1.5, "kind": "Stahl"}, -7.25)


def test_variables_with_no_names_go_by_position():
    frame = pd.DataFrame({"fun": [-1.0, 5], "a": [1.234, 0], "b": [0.1 + 0.2, 1]})
    result = rt.minimize(lambda x: 0, [(0, 2)] * 2, prior=[frame], max_evals=1)
    assert (result.x.tolist(), result.fun) == ([1.234, 0.1 + 0.2], -1)


@pytest.mark.parametrize(
    ("columns", "reason"), [("a value", "no column b"), ("a b y z", "no column headed value")]
)
def test_a_table_that_does_not_fit_is_refused(columns, reason):
    frame = pd.DataFrame(dict.fromkeys(columns.split(), (0.5,)))
    with pytest.raises(ValueError, match=reason):
        rt.minimize(pytest.fail, {"a": (0, 1), "b": (0, 1)}, prior=frame)
