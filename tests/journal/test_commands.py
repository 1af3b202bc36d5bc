import codecs
import csv
import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import runtumble as rt
from runtumble.cli.app import build
from runtumble.common.spreadsheet import text_cell

KINDS = ["=1+1", "007", 'crème, "brûlée"']


def command(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)))


def read(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


@pytest.fixture
def result(path):
    def model(x):
        if x["value"] > 0.6:
            raise OSError("no licence\n=SUM(A1)")
        extras = {"@note": "-text", "status": np.arange(2), "gain": -math.pi * x["value"]}
        return rt.Outcome(-x["value"] / 3, constraints=[x["value"] - 0.3], extras=extras)

    bounds = {"value": (-1, 1), "kind": rt.Choice(KINDS)}
    return rt.maximize(
        model, bounds, method="bfo", on_error="skip", max_evals=40, rng=1, keep="all", journal=path
    )


def test_show(result, path):
    before, shown = path.read_bytes(), command("show", path)
    assert shown.exit_code == 0
    assert result.message in shown.stdout
    assert f"{result.fun:.8g}" in shown.stdout
    assert "no licence" in shown.stderr
    fields = json.loads(command("show", path, "--json").stdout)
    assert [fields[name] for name in ("x", "fun", "nfev", "seed")] == [result.x, result.fun, 40, 1]
    assert path.read_bytes() == before


def test_show_and_export_during_a_run(path):
    optimizer, out = rt.Optimizer([(0, 1)], journal=path), path.with_suffix(".csv")
    for count in (0, 1):
        shown = command("show", path)
        assert (shown.exit_code, shown.stdout.splitlines()[0]) == (0, "The run is going on.")
        assert command("export", path, out).exit_code == 0
        assert len(read(out)) == count
        optimizer.tell(optimizer.ask(1)[0], 2.5)


def test_show_says_by_its_status_that_no_point_was_valid(path):
    rt.minimize(lambda x: math.nan, [(0, 1)], max_evals=3, journal=path)
    assert command("show", path).exit_code == 1


def test_export_keeps_numbers_exact_and_text_as_text(result, path):
    out = path.with_suffix(".csv")
    assert command("export", path, out).exit_code == 0
    assert out.read_bytes().startswith(codecs.BOM_UTF8)
    rows = read(out)
    assert ",".join(rows[0]) == (
        "evaluation,x.value,kind,value,status,constraint 1,'@note,extras.status,gain,seconds,finished,error"
    )
    np.testing.assert_array_equal([float(row["x.value"]) for row in rows], result.history.x["value"])
    np.testing.assert_array_equal([float(row["value"] or "nan") for row in rows], result.history.fun)
    assert {row["kind"] for row in rows} == {"'=1+1", "'007", KINDS[2]}
    assert {(row["status"], row["'@note"], row["extras.status"], row["error"]) for row in rows} == {
        ("ok", "'-text", "[0, 1]", ""),
        ("infeasible", "'-text", "[0, 1]", ""),
        ("failed", "", "", "OSError: no licence\n'=SUM(A1)"),
    }


def test_export_for_programs_and_for_decimal_commas(result, path):
    command("export", path, out := path.with_suffix(".csv"), "--raw", "--decimal-comma")
    rows = read(out, delimiter=";")
    assert out.read_bytes().startswith(b"evaluation;")
    assert {row["kind"] for row in rows} == set(KINDS)
    assert rows[0]["x.value"] == str(result.history.x["value"][0]).replace(".", ",")


@pytest.mark.parametrize(
    "text",
    ["=A1", " +1", "-x", "@x", "＝1", "007", "1e3", "1-2", "3/4", "MAR1", "1 Sept", "10:30 pm", "5%", "TRUE"],
)
def test_text_that_a_spreadsheet_would_change_is_guarded(text):
    assert text_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["steel", "x[0]", "e1", "316L", "may", "a-b", "constraint 1", "", "E12"])
def test_other_text_is_left_alone(text):
    assert text_cell(text) == text


def test_bad_input_is_named_and_nothing_is_overwritten(result, path):
    (out := path.with_suffix(".csv")).write_text("precious")
    before = path.read_bytes()
    for arguments, reason in [
        (("show", path.with_name("missing")), "no journal at"),
        (("show", out), "not a runtumble journal"),
        (("export", out, path), "not a runtumble journal"),
        (("export", path.with_name("missing"), out), "no journal at"),
        (("export", path, path), "it is the input"),
        (("export", path, path.with_suffix(".xlsx")), "export writes CSV"),
        (("export", path, path.with_name("model.py")), "export writes CSV"),
        (("export", path, path.parent / "no" / "out.csv"), "out.csv"),
    ]:
        refusal = command(*arguments)
        assert (refusal.exit_code, reason in refusal.stderr) == (2, True)
    assert (path.read_bytes(), out.read_text()) == (before, "precious")
