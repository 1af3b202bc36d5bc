"""The commands of `python -m benchmarks` load, count correctly, and are those that the manual names."""

import importlib
import re
import sys
from pathlib import Path

import pytest

pytest.importorskip("cocoex")
pytest.importorskip("optuna")

ROOT = Path(__file__).parents[2]


@pytest.fixture
def command(monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["benchmarks", *line.split()])
        importlib.import_module("benchmarks.__main__").main()
        return capsys.readouterr().out

    return run


def test_the_manual_names_every_command_and_each_has_help(command):
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    names = set(re.findall(r"python -m benchmarks ([a-z][a-z-]*)", manual))
    assert names == set(importlib.import_module("benchmarks.__main__").COMMANDS)
    for name in names:
        with pytest.raises(SystemExit, match="0"):
            command(f"{name} --help")


def test_the_sphere_is_solved(command):
    assert "solved 1.000" in command("bbob runtumble --dims 2 --functions 1 --instances 1")


def test_one_worker_is_no_sooner_than_itself(command):
    printed = command("uneven batches --workers 1 --dims 2 --functions 8 --instances 1")
    assert "speed-up 1.00  busy 1.00" in printed
