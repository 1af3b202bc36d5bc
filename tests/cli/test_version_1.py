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
