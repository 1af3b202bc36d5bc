"""The files in `version-1` have every key of release 0.1.0, and its journals of them. Never change them."""

import shutil
from pathlib import Path

import pytest

SAMPLES = Path(__file__).with_name("version-1")


@pytest.fixture(autouse=True)
def samples(tmp_path):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)


def test_a_simulator_is_sent_and_read_as_it_was(command):
    checked = command("run", "simulator.toml", "--check", "--json").json
    assert checked["extras"] == {"cutoff": 1e4, "drag": 2, "mass": 2.5}
    assert checked["fun"] == pytest.approx(1 + 2 * 2.5 + 0 + 2 / 9.81 + 1)


def test_a_python_model_is_called_as_it_was(command):
    checked = command("run", "python.toml", "--check", "--json").json
    assert (checked["fun"], checked["missed_by"]) == (2.5 - 4 - 1, {"x == y": 1})


@pytest.mark.parametrize("name", ["simulator", "python"])
def test_its_journal_is_still_its_own_and_goes_on(command, name):
    extended = command("run", f"{name}.toml", "--max-evals", 20, "--json").json
    assert (extended["replayed"], extended["nfev"], extended["failures"]) == (12, 20, 0)


def test_its_expressions_may_be_respelt(command):
    path = Path("simulator.toml")
    path.write_text(
        path.read_text("utf-8").replace("<= 5e5", "<=500000.0").replace("trim²", "trim**2"), "utf-8"
    )
    assert command("run", path, "--max-evals", 13, "--json").json["replayed"] == 12


@pytest.mark.parametrize("name", ["simulator", "python"])
def test_its_evaluations_are_carried_over(command, name):
    second = command("run", f"{name}.toml", "--from", f"{name}.sqlite", "--max-evals", 20, "--seed", 2)
    assert "Using 12 of 12 rows" in second.stderr
    assert Path(f"{name}.1.sqlite").read_bytes() == (SAMPLES / f"{name}.sqlite").read_bytes()
