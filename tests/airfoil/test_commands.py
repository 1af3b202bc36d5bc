import json
import shutil

import pytest
from typer.testing import CliRunner

from runtumble.airfoil import read_pressure, read_section
from runtumble.cli.app import build

QUICK = "--weights 4 --max-evals 200 --seed 1"


@pytest.fixture
def run(tmp_path, monkeypatch, xfoil):
    monkeypatch.chdir(tmp_path)
    shutil.copy(xfoil / "naca2412_a4.cp", "target.cp")
    return lambda line: CliRunner().invoke(build(), ["airfoil", *line.split()])


def test_analyze_prints_json_and_writes_a_cp_file_and_a_picture(run, tmp_path):
    done = run("analyze naca2412 --alpha 4 --cp wing.cp --plot wing.png --json")
    figures = json.loads(done.stdout)
    assert done.exit_code == 0
    expected = {"cl": 0.7376, "cm": -0.0616, "thickness": 0.12, "camber": 0.02}
    assert {field: figures[field] for field in expected} == pytest.approx(expected, abs=0.0005)
    assert read_pressure("wing.cp").cp == pytest.approx(figures["pressure"]["cp"], abs=1e-6)
    assert (tmp_path / "wing.png").read_bytes().startswith(b"\x89PNG")


def test_a_name_stays_text_in_the_table_and_the_picture(run, tmp_path, xfoil):
    points = (xfoil / "naca0012.dat").read_text().partition("\n")[2]
    (tmp_path / "wing.dat").write_text("Wing [red] $\\oops$\n" + points)
    done = run("analyze wing.dat --alpha -4 --plot wing.svg")
    assert done.exit_code == 0
    assert "Wing [red] $\\oops$" in done.stdout
    assert "-0.48" in done.stdout


def test_design_writes_the_section_and_its_picture(run, tmp_path):
    done = run(f"design target.cp --alpha 4 --out wing.dat --json {QUICK}")
    report = json.loads(done.stdout)
    assert done.exit_code == 0
    assert report["met"]
    assert (report["nfev"], report["seed"], len(report["cst"]["upper"])) == (200, 1, 4)
    assert read_section("wing.dat").thickness == pytest.approx(0.12, abs=0.001)
    assert (tmp_path / "wing.png").exists()


def test_design_says_what_it_inferred_and_that_the_target_is_missed(run, tmp_path):
    lines = (tmp_path / "target.cp").read_text().splitlines()
    (tmp_path / "target.cp").write_text("\n".join(lines[:0:-1]))
    done = run(f"design target.cp --alpha 4 --out wing.dat --min-thickness 0.2 {QUICK} --max-evals 600")
    assert "Warning: target.cp: the first surface was taken to be the lower" in done.stderr
    assert done.stdout.startswith("The target cannot be met")
    assert read_section("wing.dat").thickness >= 0.2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze missing.dat", "missing.dat: no such file"),
        ("analyze target.cp", "line 1"),
        ("analyze naca0012 --plot wing.bmp", "must end in .png"),
        ("design target.cp --out wing.dat", "give alpha"),
        ("design target.cp --alpha 4 --out target.cp", "it is the input"),
        ("design target.cp --alpha 4 --out wing.png", "two of the outputs"),
        ("design target.cp --alpha 4 --out nowhere/wing.dat", "no folder nowhere"),
        ("design target.cp --alpha 4 --out .", "is a folder"),
        ("design target.cp --alpha 4 --out wing.dat --min-thickness 12", "fraction of the chord"),
        ("design target.cp --alpha 4 --out wing.dat --method bfoo", "bfo"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(run, tmp_path, line, cause):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["target.cp"]
