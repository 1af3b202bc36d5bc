"""The files in `version-2` have the keys that came after 0.1.0, and a journal of them. Never change them."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def samples(tmp_path):
    shutil.copytree(Path(__file__).with_name("version-2"), tmp_path, dirs_exist_ok=True)


def test_it_is_sent_and_read_as_it_was(command):
    checked = command("run", "problem.toml", "--check", "--json").json
    assert checked["x"] == {"r": 4700, "wall": 0.3, "ribs": 4, "grade": "soft", "width": 3, "limit": 1500}
    assert [each[1:] for each in checked["command"]] == [["first.sh", "4700.0", "05"], ["second.sh"]]
    area = pytest.approx(0.315 + 2350.15)
    outputs = {"t": [0, 1, 2], "y": [0.33, 0.3, 4700], "bays_read": 5}
    assert checked["extras"] == {**outputs, "peak": 4700, "bays": 5, "third": 0.33, "area": area}
    assert checked["fun"] == pytest.approx(4.7 + 2.350465 + 0.315 + 0.33 + 0.3)


@pytest.mark.filterwarnings("ignore:The method no longer proposes")
def test_its_journal_is_still_its_own_and_goes_on(command):
    extended = command("run", "problem.toml", "--max-evals", 20, "--json").json
    assert (extended["replayed"], extended["nfev"], extended["failures"]) == (12, 20, 0)
