"""The point that is recorded is the one that the simulator was sent."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import runtumble as rt
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import read_space
from runtumble.evaluation.simulator.precision import Format, PrintedGrid

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the simulator is a shell script")

FINITE = st.floats(-1e308, 1e308)
FORMATS = st.sampled_from(["", "24", ".0f", "8.3f", "+.12F", ".0e", "12.4E", ".15e", ".17e", "g", ".3", "f"])


def grid(*formats):
    return PrintedGrid(frozenset(map(Format.parse, formats)))


@pytest.fixture
def problem(tmp_path):
    """Write a problem whose program logs each line that it is sent. Gives a function that reads the log."""

    def write(variables, deck, objective, run=""):
        (tmp_path / "deck").write_text(f"{deck}\n")
        (tmp_path / "p.toml").write_text(
            f"[variables]\n{variables}\n[simulator]\ntemplates = ['deck']\n"
            f"command = ['sh', '-c', 'cat deck >> {tmp_path}/sent; echo 0']\n"
            f"[objective]\nminimize = '{objective}'\n[run]\nseed = 1\n{run}\n"
        )
        return lambda: [list(map(float, line.split())) for line in Path("sent").read_text().splitlines()]

    return write


def recorded():
    return list(map(list, rt.load("p.journal", keep="all").history.x.tolist()))


@given(FINITE, FORMATS)
def test_a_rounded_value_is_written_exactly(value, form):
    values = grid(form)
    rounded = values.nearest(value)
    assert float(format(rounded, form)) == rounded == values.nearest(rounded)
    assert values.floor(value) <= value <= values.ceil(value)
    assert values.floor(rounded) == rounded == values.ceil(rounded)
    if form in ("", "24"):
        assert len(repr(rounded)) <= 20
        assert rounded == (value if len(repr(value)) <= 20 else pytest.approx(value, rel=1e-12))
    else:
        assert rounded == float(format(value, form))


def test_the_finest_placeholder_counts_at_each_size():
    both = grid(".2f", ".2e")
    assert [both.nearest(each) for each in (1234.5678, 0.0012345)] == [1234.57, 0.00123]
    assert grid(".1%").nearest(0.12345) == 0.123


def test_the_spacing_is_known_in_the_users_units_and_in_coordinates():
    bounds = {"a": (0, 10), "b": rt.Real(1, 1e4, log=True), "c": (0, 1), "n": rt.Integer(1, 5)}
    space = read_space(bounds, None, None).with_grids({"a": grid(".2f"), "b": grid(".2e")})
    row = np.array([5, 200, 0.5, 2])
    assert space.spacing(row).tolist() == [0.01, 1, 0, 1]
    scaling = Scaling(space, None, True)
    point = scaling.encode(row)
    moved = scaling.to_rows(np.array([point + scaling.spacing(point)]))
    assert moved.tolist() == [[5.01, 201, 0.5, 3]]


def test_a_coarse_format_is_optimised_and_no_point_is_sent_twice(command, problem):
    variables = "x = { min = -5, max = 5, start = 1.23456 }\ny = [2.50049, 4]\ng = 9.8123"
    sent = problem(variables, "{{x:.3f}} {{y:.3f}} {{g:.2f}}", "(x - 0.3001)**2 + (y - 2)**2")
    found = command("run", "p.toml", "--max-evals", 80, "--json").json
    assert found["x"] == {"x": 0.3, "y": 2.501, "g": 9.81}
    assert sent() == recorded()
    assert sent()[0] == [1.235, 3.25, 9.81]
    assert len(set(map(tuple, sent()))) == found["nfev"]
    assert command("run", "p.toml", "--check", "--json").json["x"] == {"x": 1.235, "y": 3.25, "g": 9.81}


def test_a_noisy_run_measures_a_rounded_point_again(command, problem):
    sent = problem("x = [0, 1]", "{{x:.1f}}", "x", "noisy = true")
    command("run", "p.toml", "--max-evals", 30)
    assert sent() == recorded()
    assert len(sent()) > 11


@pytest.mark.parametrize(
    ("variable", "form", "values"),
    [
        ("[0.04, 0.36]", ".1f", [0.1, 0.2, 0.3]),
        ("[1e-6, 1e-4]", ".3f", [0]),
        ("{ min = 1e-6, max = 1e-4, log = true }", ".3f", [0.001]),
        ("{ min = 1001, max = 1399, integer = true }", ".1e", [1100, 1200, 1300]),
    ],
)
def test_a_run_ends_when_it_has_sent_every_value(command, problem, variable, form, values):
    sent = problem(f"x = {variable}", f"{{{{x:{form}}}}}", "x")
    found = command("run", "p.toml", "--max-evals", 50, "--json").json
    assert sorted(sent()) == sorted(recorded()) == [[each] for each in values]
    assert found["x"] == {"x": values[0]}
    assert "possible points" in found["message"]
    command("report", "p.journal")


@pytest.mark.filterwarnings("ignore:The method no longer proposes")
@pytest.mark.parametrize("method", ["forage", "bfo"])
def test_a_journal_of_unrounded_points_goes_on_and_pays_for_none_again(command, problem, monkeypatch, method):
    variables = "x = { min = -5, max = 5, start = 1.23456 }\ny = [-5, 5]"
    sent = problem(variables, "{{x:.2f}} {{y:.2f}}", "x**2 + y**2", f"method = '{method}'")
    with monkeypatch.context() as older_release:
        older_release.setattr("runtumble.problem.loading.grids", lambda *_: {})
        command("run", "p.toml", "--max-evals", 15)
    found = command("run", "p.toml", "--max-evals", 30, "--json").json
    assert (found["replayed"], found["nfev"], len(sent())) == (15, 30, 30)
    assert not any(point in sent()[:15] for point in sent()[15:])
    assert command("run", "p.toml", "--max-evals", 30, "--json").json["replayed"] == len(sent()) == 30


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_calculix_sizes_the_truss(command):
    path = Path(__file__).parents[2] / "examples" / "truss" / "truss.toml"
    found = command("run", path, "--journal", "truss.journal", "--json").json
    assert found["fun"] == pytest.approx(0.84107, rel=0.01)
    assert (found["success"], found["failures"]) == (True, 0)
    # The sag by virtual work, from the areas that were recorded.
    a1, a2 = found["x"].values()
    assert 5000 / 210e9 * (1 / a1 + 2 * 2**0.5 / a2) == pytest.approx(0.002, rel=0.01)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_unit_that_changes_with_the_point_does_not_mislead_the_run(command, workers):
    Path("meter.sh").write_text('[ $1 -lt 1000 ] && echo "R = $1 Ohm" || echo "R = ${1%000} kOhm"')
    Path("p.toml").write_text(
        "[variables]\nr = { choices = [950, 2000, 4000] }\n[simulator]\ncommand = 'sh meter.sh {{r}}'\n"
        "outputs = { value = 'R = (\\S+)' }\n[run]\nseed = 1"
    )
    finished = command("run", "p.toml", "--workers", workers, "--json")
    assert (finished.json["x"], finished.json["failures"]) == ({"r": 950}, 0)
    assert "were converted" in finished.stderr
