import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import runtumble as rt

BOWL = ("(x-1)**2 + (y+2)^2", "x=-5:5", "y=-5:5")


def test_minimize_finds_the_minimum_and_its_seed_repeats_the_run(command):
    found = command("minimize", *BOWL, "--max-evals", "4e2", "--seed", 3, "--json").json
    assert found["x"] == pytest.approx({"x": 1, "y": -2}, abs=0.05)
    assert found["history"][-1]["x"] == found["x"]
    assert found.keys() >= {
        "fun",
        "success",
        "status",
        "message",
        "nfev",
        "nit",
        "maxcv",
        "failures",
        "method",
    }
    assert command("minimize", *BOWL, "--max-evals", 400, "--seed", found["seed"], "--json").json == found


def test_every_kind_of_variable_with_a_constraint(command):
    variables = ("r=1:1e4:log", "n=1:4:int", "kind=low,high", "g=2")
    goal = ("-abs(log10(r) - g) + n + (kind == 'high')", "--maximize", "--constraint", "n < 4")
    found = command("minimize", *goal, *variables, "--max-evals", 600, "--seed", 1, "--json").json
    assert found["x"] == {"r": pytest.approx(100, rel=0.1), "n": 3, "kind": "high", "g": 2}
    assert found["fun"] == pytest.approx(4, abs=0.05)


def test_a_method_takes_options(command):
    options = ("--method", "bfo", "--option", "size=7", "--option", "swarming=true")
    found = command("minimize", *BOWL, *options, "--max-evals", 200, "--seed", 1, "--json").json
    expected = rt.minimize(
        lambda v: (v["x"] - 1) ** 2 + (v["y"] + 2) ** 2,
        {"x": (-5, 5), "y": (-5, 5)},
        method=rt.methods.BFO(size=7, swarming=True),
        max_evals=200,
        rng=1,
    )
    assert found["x"] == pytest.approx(expected.x)


def test_the_summary_shows_names_as_text_and_flags_a_bound(command):
    arguments = ("x + (k == 'b')", "x=2:5", "k=a[bold]\x1b[2J,b", "--max-evals", 200, "--seed", 1)
    printed = command("minimize", *arguments).stdout
    assert "(at its lower bound)" in printed
    assert "a[bold]\\x1b[2J" in printed


@pytest.mark.parametrize("problem", [("sqrt(-1 - x)",), ("x", "--constraint", "x >= 2")])
def test_no_valid_point_is_status_1_with_strict_json(command, problem):
    assert not command("minimize", *problem, "x=0:1", "--max-evals", 50, "--json", status=1).json["success"]


def test_the_constraints_that_are_missed_are_named(command):
    limits = ("--constraint", "-1 <= x <= 5", "--constraint", "x >= 3")
    printed = command("minimize", "x", "x=1", *limits, status=1).stdout
    assert ("x >= 3, by 2" in printed, "x <= 5" in printed) == (True, False)


def test_advice_names_the_flag_and_not_pythons_argument(command, monkeypatch):
    monkeypatch.setattr(rt.methods.BFO, "default_budget", lambda *_: 30)
    Path("p.toml").write_text("[variables]\nx = [0, 1]\n[objective]\nminimize = 'x'")
    for words in (("run", "p.toml", "--method", "bfo"), ("show", "p.journal")):
        assert "set --max-evals" in command(*words).stdout


def test_the_short_help_flag_is_no_expression_by_itself(command):
    assert "--constraint" in command("minimize", "-h").stdout
    assert command("minimize", "-h", "h=2", "--json").json["fun"] == -2


@pytest.mark.parametrize("words", [["show"], ["export", "out.csv"], ["report"]])
def test_a_slip_in_a_journals_name_gets_the_right_one(command, words):
    Path("filter.journal").touch()
    for name in ("filter.toml", "filter.jornal"):
        assert "filter.journal" in command(words[0], name, *words[1:], status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x"], "x=-5:5"),
        (["x", "+", "1", "x=0:1"], "in quotes"),
        (["x + y", "x=0:1"], "Unknown variable 'y'"),
        (["x", "x=0,1"], "x=0:1"),
        (["x", "x=0,5:1"], "with a point"),
        (["x", "x=0..1"], "not understood"),
        (["x", "x=0:1", "x=1:2"], "twice"),
        (["x", "x=0:1", "--max-eval", "3"], "Did you mean '--max-evals'"),
        (["x", "x=0:1", "--max-evals", "0"], "--max-evals: it must be at least 1"),
        (["x", "x=0:1", "--method", "bfoo"], "Did you mean 'bfo'"),
        (["x", "x=0:1", "--method", "bfo", "--option", "size"], "size=30"),
    ],
)
def test_bad_input_is_status_2_with_the_fix(command, arguments, message):
    result = command("minimize", *arguments, status=2)
    assert message in result.stderr
    assert not result.stdout


def test_methods_lists_every_method_and_its_options(command):
    assert [line.split()[0] for line in command("methods").stdout.splitlines()[:-2]] == rt.methods.names()
    assert "swims" in command("methods", "bfo").stdout
    assert command("methods", "--json").json["bfo"]["options"]["size"]["default"] == rt.methods.BFO().size


def test_version_gives_the_mode(command):
    mode = "compiled" if rt.compiled else "interpreted"
    assert command("--version").stdout == f"runtumble {rt.__version__} ({mode})\n"


def test_help_shows_brackets_as_they_are_written(command):
    assert " [required]" in command("run", "--help").stdout


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_problem_files_in_the_help_are_sound(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deck = (Path(__file__).parents[2] / "examples" / "beam" / "beam.inp").read_text()
    Path("beam.inp").write_text(deck.replace("{{width}}", "40").replace("{{height}}", "100"))
    Path("measured.csv").write_text("sag\n" + "-1\n" * 21)
    blocks = command("run", "--help").stdout.split("\n\n")[-4:]
    design, trade_off, fit, manual = (block.partition("\n")[2] for block in blocks)
    variables, simulator, objective = re.split(r"(?=\[simulator|\[objective)", design)
    for name, text in {
        "design": design,
        "trade-off": design.replace('minimize = "wall"', trade_off),
        "fit": variables + simulator + fit,
    }.items():
        Path(f"{name}.toml").write_text(text)
        assert "uz" in command("run", f"{name}.toml", "--check").stdout
    Path("manual.toml").write_text(f"{variables}{manual}\n{objective}".replace("max(abs(uz))", "sag"))
    assert "wall" in command("ask", "manual.toml").stdout


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "runtumble", "--help"]
    finished = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "minimize" in finished.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "matplotlib", "rich"}
