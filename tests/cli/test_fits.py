"""`[fit]` in a problem file: its data, its journal, and what the commands show of it."""

import csv
import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import runtumble as rt

EXAMPLES = Path(__file__).parents[2] / "examples"
T, Y = np.arange(6.0), np.array([1.1, 2.9, 5.2, 6.8, 9.1, 11.0])
DATA = "t,y\n" + "".join(f"{t:g},{y}\n" for t, y in zip(T, Y, strict=True))
AB = "[run]\nseed = 1\nmax_evals = 50\n[variables]\na = [-5, 5]\nb = [-5, 5]\n"
FIT = "[fit]\ndata = 'd.csv'\nx = 't'\nmeasured = 'y'\n"
LINE = FIT + "model = 'a * t + b'\n"
PYTHON = "[python]\nfunction = 'model.py:run'\n"
CURVE = "def run(p):\n    return {'time': [0, 5], 'level': [p['b'], p['b'] + 5 * p['a']]}\n"
ON_CURVE = AB + PYTHON + FIT + "model = 'interp(t, time, level)'\n"


@pytest.fixture
def write(tmp_path):
    def files(text, data=DATA, model=CURVE):
        for name, content in {"p.toml": text, "d.csv": data, "model.py": model}.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "p.toml"

    return files


def residuals(path):
    """As a worker would find them."""
    return pickle.loads(pickle.dumps(rt.load_problem(path).objective))({"a": 2, "b": 1})


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_the_diode_agrees_with_lmfit(command, tmp_path):
    shutil.copytree(EXAMPLES / "diode", tmp_path, dirs_exist_ok=True)
    found = command("run", "diode.toml", "--json").json
    assert found["x"] == pytest.approx({"IS": 2.5245e-9, "N": 1.75251, "RS": 0.56728}, rel=1e-4, abs=0)
    assert found["x_stderr"] == pytest.approx({"IS": 1.79e-11, "N": 0.00108, "RS": 0.00263}, rel=0.01, abs=0)
    assert found["fit"]["chi_square"] == pytest.approx(21.109, abs=1e-3)
    assert min(each["nfev"] for each in found["history"] if 2 * each["fun"] < 1.01 * 21.109) < 27


@pytest.mark.parametrize("absolute", [False, True])
def test_a_weighted_line_has_the_errors_of_linear_regression(command, write, absolute):
    write(AB + "share = 0.1\n" + LINE + f"sigma = 'share * y'\nabsolute_sigma = {str(absolute).lower()}")
    best, cov = np.polyfit(T, Y, 1, w=5 / Y, cov="unscaled" if absolute else True)
    errors = np.sqrt(np.diag(cov))
    found = command("run", "p.toml", "--set", "share=0.2", "--json").json
    assert list(found["x"].values()) == pytest.approx([*best, 0.2], rel=1e-5)
    assert list(found["x_stderr"].values()) == pytest.approx([*errors, 0], rel=1e-4)
    fit = found["fit"]
    assert fit["correlation"]["a"]["b"] == pytest.approx(cov[0, 1] / errors.prod(), rel=1e-4)
    assert fit["data"][0]["fitted"] == pytest.approx(np.polyval(best, T), rel=1e-5)
    assert fit["reduced_chi_square"] == pytest.approx(np.sum((5 * (np.polyval(best, T) / Y - 1)) ** 2) / 4)

    Path("d.csv").unlink()
    assert command("show", "p.journal", "--json").json["fit"] == fit
    shown = command("show", "p.journal").stdout
    assert f"+/- {errors[0]:.3g}" in shown
    assert re.search(rf"a, b +{fit['correlation']['a']['b']:.3f}", shown)
    command("export", "p.journal", "all.csv", "--raw")
    row = next(csv.DictReader(Path("all.csv").read_text().splitlines()))
    assert json.loads(row["residuals"]) == pytest.approx((float(row["a"]) * T + float(row["b"]) - Y) * 5 / Y)


@pytest.mark.parametrize(
    "data",
    [
        ("Bench 3\r\n\r\n" + DATA.replace(",", ";").replace(".", ",").replace("\n", "\r\n")).encode("utf-16"),
        DATA.replace("t,y", "T [s],Y (mm)"),
        "# " + DATA.replace(",", "   "),
        DATA.replace("2,5.2", "2,5.2\n2.5,\nlost,n/a\n99\n,7"),
    ],
)
def test_a_file_as_people_save_it_is_the_same_data(write, data):
    clean = rt.load_problem(write(AB + LINE)).objective.identity
    assert residuals(write(AB + LINE, data)) == pytest.approx(2 * T + 1 - Y)
    assert rt.load_problem(write(AB + LINE, data)).objective.identity == clean


def test_a_heading_that_is_no_name_can_be_measured(write):
    path = write(AB + LINE.replace("'y'", "'v(out)'"), DATA.replace("y", "v(out)"))
    assert residuals(path) == pytest.approx(2 * T + 1 - Y)


@pytest.mark.parametrize("count", [6, 5])
def test_an_empty_measurement_is_left_out_and_counted(command, write, count):
    times = [0, 1, 2, 3, 4, 5] if count == 6 else [0, 1, 3, 4, 5]
    model = f"def run(p):\n    return {{'y': [p['a'] * t for t in {times}]}}\n"
    write(AB + PYTHON + FIT + "model = 'y + b + 0 * t'", DATA.replace("5.2", ""), model)
    checked = command("run", "p.toml", "--check", "--json")
    assert f"{count} values, 0 to 0" in command("run", "p.toml", "--check").stdout
    assert "Left out 1 row of d.csv with no measurement, on line 4" in checked.stderr
    assert checked.json["fit"]["data"][0]["left_out"] == 1
    assert residuals("p.toml").value == pytest.approx(np.delete(2 * T + 1 - Y, 2))


@pytest.mark.parametrize(
    ("text", "data", "message"),
    [
        (FIT, DATA, "fit: it needs model"),
        (LINE.replace("d.csv", "e.csv"), DATA, "fit.data: there is no file"),
        (LINE, DATA.replace("y", "z"), "fit.measured: d.csv has no column y. Its headings are: t, z"),
        (LINE + "sigma = 's'", "t,y,s\n1,2,3\n2,3,", "line 3: it has a measurement, but nothing under s"),
        ("[derived]\nz = 'a * t'\n" + LINE, DATA, "A column of the data can be used only under [fit]"),
        (LINE, DATA.replace("5.2", "5.2x"), "line 4: under y, '5.2x' is not a number"),
        (LINE, "t,y\n1,\n2,\n", "no row of d.csv has a measurement"),
        (LINE.replace("'y'", "'log(y - 2)'"), DATA, "log(y - 2) is nan in d.csv, line 2"),
        (LINE + "sigma = '0.1 * t'", DATA, "0.1 * t is 0 in d.csv, line 2. It must be above 0"),
        (LINE + "sigma = 'a'", DATA, "a changes during the fit"),
        (LINE + "loss = 'hubre'", DATA, "fit.loss"),
        (FIT + "model = 'a * u'", DATA, "u is no variable or output, and d.csv has no column u"),
        (FIT + "model = '2 * t'", DATA, "nothing to fit"),
        ("t = [0, 1]\n" + LINE, DATA, "t is a column of d.csv, and a name in the problem too"),
        (LINE + "[objective]\nminimize = 'a'", DATA, "give one of the two"),
        (
            "".join(f"{LINE}f_scale = {k}\n" for k in (1, 2)).replace("[fit]", "[[fit]]"),
            DATA,
            "fit[2].f_scale",
        ),
    ],
)
def test_mistakes_are_found_before_any_evaluation(write, text, data, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        rt.load_problem(write(AB + text, data))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("interp(t + 1, time, level)", "d.csv reach outside the simulated range: interp is asked for 6"),
        ("level", "the model gives 2 values, but d.csv has 6 rows"),
        ("log(interp(t, time, level) - 99)", "is nan for line 2"),
    ],
)
def test_a_model_that_does_not_cover_the_data_fails_with_the_cause(command, write, model, message):
    write(AB + PYTHON + FIT + f"model = '{model}'")
    assert message in command("run", "p.toml", status=1).output


def test_data_sets_share_a_robust_loss_and_constraints_hold(write):
    first = LINE.replace("[fit]", "[[fit]]")
    text = AB + first + "loss = 'cauchy'\nf_scale = 0.3\n" + first + "[objective]\nrequire = ['a + b < 4']"
    fit = rt.load_problem(write(text, DATA.replace("6.8", "60"))).run(max_evals=120)
    y = np.where(T == 3, 60, Y)
    best = least_squares(lambda p: p[0] * T + p[1] - y, [2, 1], loss="cauchy", f_scale=0.3).x
    assert list(fit.x.values()) == pytest.approx(best, rel=1e-3)
    assert fit.cost == pytest.approx(0.09 * np.log1p((fit.fun[:6] / 0.3) ** 2).sum())
    assert (fit.history["x"]["a"] + fit.history["x"]["b"] < 4).all()


def test_changed_data_are_noticed_and_earlier_outputs_are_scored_against_them(command, write):
    write(ON_CURVE)
    first = command("run", "p.toml", "--json").json
    write(ON_CURVE, DATA.replace(",", "\t"))
    assert command("run", "p.toml", "--json").json["replayed"] == first["nfev"]
    write(ON_CURVE, DATA.replace("11.0", "12"))
    refused = command("run", "p.toml", status=2).stderr
    assert "the data file has changed" in refused
    assert "carry its evaluations over" in refused
    command("export", "p.journal", "all.csv")
    best = np.polyfit(T, [*Y[:-1], 12], 1)
    for source in (["all.csv", "--no-journal"], ["p.journal"]):
        second = command("run", "p.toml", "--json", "--max-evals", 4, "--from", *source).json
        assert list(second["x"].values()) == pytest.approx(best, rel=1e-3)


def test_doubts_are_named(command, write):
    write(AB + "c = [0, 0.5]\nd = [1, 3]\n" + FIT + "model = 'a * d * t + c + 0 * b'")
    shown = command("run", "p.toml", "--max-evals", 120).stdout
    assert all(re.search(rf"\n  {name} .* not determined", shown) for name in "abd")
    assert re.search(r"\n  c +0.5 +at its upper bound", shown)

    write(AB + FIT + "model = 'a**2 * t + b'")
    fit = command("run", "p.toml", "--no-journal", "--max-evals", 200, "--json").json
    assert fit["fit"]["second_fit"]["x"]["a"] == pytest.approx(-fit["x"]["a"], rel=0.01)


def test_a_fit_from_python_can_be_shown_and_explained(command):
    fit = rt.least_squares(lambda p: p[0] * T + p[1] - Y, [(-5, 5)] * 2, max_evals=40, rng=1, journal="j")
    assert f"+/- {fit.x_stderr[0]:.3g}" in command("show", "j").stdout
    assert command("explain", "j", "--json").json
