import subprocess
import sys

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


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "runtumble", "--help"]
    finished = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "minimize" in finished.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "matplotlib", "rich"}
