"""Problem files with several objectives, through every command."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import runtumble as rt

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = """
def model(p):
    return {"cost": p["a"] ** 2 + p["b"] ** 2, "gain": 4 - (p["a"] - 2) ** 2, "heat": p["a"] + p["b"]}
"""
PROBLEM = """
[variables]
a = { min = -1, max = 3, unit = "mm" }
b = [-1, 1]
[python]
function = "model.py:model"
[run]
seed = 1
max_evals = 40
[objective]
"""
BOTH = 'minimize = "cost"\nmaximize = "gain"\nconstraints = ["heat <= 1.5"]\n'


def write(objective, name="p.toml"):
    Path("model.py").write_text(MODEL)
    Path(name).write_text(PROBLEM + objective)


def read_csv(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_every_command_gives_the_same_front(command):
    write(BOTH)
    assert command("run", "p.toml", "--check", "--json").json["fun"] == [1, 3]
    found = command("run", "p.toml", "--json").json
    count, knee = len(found["x"]), found["knee"]
    assert found["objectives"] == ["cost", "gain"]
    assert found["fun"] == [[each["cost"], each["gain"]] for each in found["extras"]]
    assert (np.diff(found["fun"], axis=0) > 0).all()
    assert rt.load_problem("p.toml").run().fun.tolist() == found["fun"]

    shown = command("show", "p.journal").stdout
    assert re.search(r"design +cost +gain +a \(mm\) +b +heat", shown)
    assert re.findall(r"(?m)^ +(\d+) .*\d  knee$", shown) == [str(knee + 1)]
    assert re.search(rf"(?m)^ +{count} .* best gain$", shown)

    command("export", "p.journal", "front.csv", "--front")
    rows = read_csv("front.csv")
    assert [[float(row["value 1"]), float(row["value 2"])] for row in rows] == found["fun"]
    assert [row["design"] for row in rows if row["knee"]] == [str(knee + 1)]
    command("export", "p.journal", "all.csv")
    assert len(read_csv("all.csv")) == 40

    explained = command("explain", "p.journal", "--json").json
    assert explained["objectives"]["gain"]["importance"]["a"] > 0.98
    assert sum(explained["importance"].values()) == pytest.approx(1)
    assert "ranks solvers by one objective" in command("compare", "forage", "p.toml", status=2).stderr


def test_one_objective_starts_a_trade_off_and_the_reverse(command):
    write('minimize = ["cost"]\nconstraints = ["gain >= 3"]\n', "one.toml")
    write(BOTH)
    one = command("run", "one.toml", "--json").json
    assert "no front" in command("export", "one.journal", "a.csv", "--front", status=2).stderr
    both = command("run", "p.toml", "--from", "one.journal", "--max-evals", 1, "--json").json
    assert one["x"] in both["x"]
    back = command("run", "one.toml", "--from", "p.journal", "--no-journal", "--max-evals", 1, "--json").json
    assert back["fun"] == one["fun"]

    write(BOTH.replace('"cost"', '["cost", "heat"]'))
    assert "objective has changed from 'cost; gain'" in command("run", "p.toml", status=2).stderr
    three = command("run", "p.toml", "--from", "p.journal", "--max-evals", 1, "--json").json
    assert three["objectives"] == ["cost", "heat", "gain"]
    assert one["x"] in three["x"]


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("minimize = []", "the list is empty"),
        ('minimize = ["a", "b", "a + 1", "a + 2", "a + 3", "a + 4"]', "at most 5"),
        ('minimize = ["a + b", "b+a"]', "given twice"),
        ('minimize = ["a", 2]', "expected text"),
    ],
)
def test_mistakes_are_named(command, objective, words):
    write(objective)
    assert words in command("run", "p.toml", status=2).stderr
    assert not Path("p.journal").exists()


@pytest.mark.parametrize(("objective", "words"), [("sqrt(-1 - b*b)", "None of"), ("b", "No feasible point")])
def test_a_run_with_no_front_is_shown_as_one(command, objective, words):
    Path("p.toml").write_text(
        f"[variables]\na = [0, 1]\nb = [0, 1]\n[objective]\nminimize = ['a', '{objective}']\n"
        "constraints = ['a + b > 3']\n[run]\nmax_evals = 6\n"
    )
    assert words in command("run", "p.toml", status=1).stdout
    assert words in command("show", "p.journal", status=1).stdout
    command("export", "p.journal", "front.csv", "--front")
    assert read_csv("front.csv") == []
    assert command("explain", "p.journal", "--json").json["importance"] is None or objective == "b"
    assert words in rt.views.report("p.journal")


def test_rules_that_cannot_be_kept_are_named_as_the_file_has_them(command):
    write(BOTH + 'require = ["a + b > 9"]')
    said = command("run", "p.toml", status=1).stdout
    assert "meets `require`, so nothing was evaluated" in said
    assert "p.journal" not in said


def test_experiments_by_hand(command):
    Path("p.toml").write_text(
        "[variables]\nheat = [0, 10]\n[manual]\noutputs = ['strength', 'warp']\n"
        "[objective]\nmaximize = 'strength'\nminimize = 'warp'\n[run]\nseed = 1\n"
    )
    told = []
    for _ in range(2):
        command("ask", "p.toml", "-n", 3, "--out", "next.csv")
        rows = [(row["trial"], float(row["heat"])) for row in read_csv("next.csv")]
        lines = [f"{trial},{heat},{heat},{abs(heat - 4)}" for trial, heat in rows]
        Path("next.csv").write_text("\n".join(["trial,heat,strength,warp", *lines]))
        found, told = command("tell", "p.toml", "next.csv", "--json").json, told + [each for _, each in rows]
    least_warp = min(told, key=lambda heat: (abs(heat - 4), -heat))
    assert len(set(told)) == 6
    assert [each["heat"] for each in found["x"]] == sorted(each for each in told if each >= least_warp)


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_beam_example_trades_mass_for_sag(command):
    for name in ("beam.inp", "trade-off.toml"):
        shutil.copy(EXAMPLES / "beam" / name, name)
    assert "folder of design 1" in command("run", "trade-off.toml").stdout
    result = rt.load("trade-off.journal")
    mass, sag = result.fun.T
    assert all(each["stress"] <= 120 for each in result.extras)
    # The ends are at the stress limit and at the thickest wall. Between them lies the answer of beam.toml.
    assert (mass[0], sag[-1]) == pytest.approx((5.0626, 1.1901), rel=0.01)
    assert np.interp(3, sag[::-1], mass[::-1]) == pytest.approx(6.875, rel=0.01)
    assert np.diff(mass).max() < 0.15 * np.ptp(mass)
