import csv
import io
import json
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from runtumble.cli.app import build

QUICK = ["--seeds", "2", "--max-evals", "40", "--workers", "1"]
PROBLEM = """
[variables]
x = [-5, 5]
n = { min = 1, max = 3, integer = true }
[objective]
maximize = "n - x**2"
constraints = ["x >= 1"]
[run]
max_evals = 150
target = 1
"""
SOLVER = """
def middle(fun, bounds, max_evals):
    print("working with", max_evals)
    fun([(low + high) / 2 for low, high in bounds])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my design.toml").write_text(PROBLEM)
    (tmp_path / "mine.py").write_text(SOLVER)
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(build(), ["compare", *arguments])


def found(*arguments):
    result = command(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_solvers_and_problems_come_in_any_order_and_with_commas():
    entries = ["Sphere,peaks", "bfo(size=5, swarming=true),DE", "rastrigin:2", "--dim", "3"]
    result = found(*entries, "--seeds", "7-8", "--evals-per-variable", "1e1", "--workers", "1")
    assert result["solvers"] == ["bfo(size=5, swarming=true)", "DE"]
    assert result["max_evals"] == {"sphere:3": 30, "peaks": 20, "rastrigin:2": 20}
    assert result["seeds"] == [7, 8]


def test_a_problem_file_brings_its_direction_constraints_budget_and_target():
    result = found("random", "my design.toml", "--seeds", "3", "--workers", "1")
    [row] = result["summary"]
    assert (row["max_evals"], row["success_rate"]) == (150, 1)
    assert 1 < row["worst"] < row["best"] <= 2


def test_a_solver_from_a_file_runs_on_workers_and_its_printing_stays_out_of_the_result():
    arguments = ["mine.py:middle", "sphere:2", "my design.toml", "--no-shift", "--no-restarts", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "runtumble", "compare", *arguments, "--seeds", "1", "--workers", "2"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert [row["best"] for row in json.loads(done.stdout)["summary"]] == [0, None]
    assert "working with 2000" in done.stderr


def test_runs_on_a_dask_scheduler_equal_local_ones():
    distributed = pytest.importorskip("distributed")
    entries = ["bfo", "de", "peaks", "my design.toml"]
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "processes": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        assert found(*entries, *QUICK[:4], "--scheduler", cluster.scheduler_address) == found(
            *entries, *QUICK
        )


def test_every_format_is_printed_or_written(folder):
    files = ["--out", "t.md", "--out", "t.tex", "--out", "t.txt", "--out", "t.CSV", "--runs-csv", "runs.csv"]
    assert command("bfo", "es", "peaks", *QUICK, *files).exit_code == 0
    for form, name in [("table", "t.txt"), ("markdown", "t.md"), ("latex", "t.tex"), ("csv", "t.CSV")]:
        assert command("bfo", "es", "peaks", *QUICK, "--format", form).stdout == (folder / name).read_text()
    runs = list(csv.DictReader(io.StringIO((folder / "runs.csv").read_text())))
    assert [(run["solver"], run["seed"]) for run in runs] == [
        ("bfo", "1"),
        ("es", "1"),
        ("bfo", "2"),
        ("es", "2"),
    ]


def test_a_page_with_plots_is_written(folder):
    assert command("bfo", "es", "peaks", *QUICK, "--out", "page.html").exit_code == 0
    page = (folder / "page.html").read_text(encoding="utf-8")
    assert "Against bfo" in page
    assert "Runtime distribution" in page


def test_no_valid_point_anywhere_is_exit_status_1(folder):
    (folder / "hopeless.toml").write_text(PROBLEM.replace("x >= 1", "x >= 9"))
    result = command("bfo", "hopeless.toml", *QUICK)
    assert result.exit_code == 1
    assert "2 runs found no feasible point. The least violation was 4" in result.stdout


def test_an_error_that_ends_the_comparison_loses_no_finished_run(folder):
    (folder / "model.py").write_text("left = list(range(50))\ndef f(v):\n    return v['x'] + left.pop()\n")
    (folder / "frail.toml").write_text(
        '[variables]\nx = [0, 1]\n[python]\nfunction = "model.py:f"\n[run]\non_error = "raise"\n'
    )
    result = command("bfo", "frail.toml", *QUICK, "--json")
    assert (result.exit_code, json.loads(result.stdout)["seeds"]) == (2, [1])
    assert "pop from empty list" in result.stderr
    assert "run with seed 2" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_prints_what_was_finished(folder):
    (folder / "slow.py").write_text(
        "import os, time\n"
        "def solve(fun, bounds):\n"
        "    if os.path.exists('first'):\n"
        "        open('second', 'w').close()\n"
        "        time.sleep(60)\n"
        "    open('first', 'w').close()\n"
        "    fun([0, 0])\n"
    )
    arguments = ["compare", "bfo", "slow.py:solve", "peaks", "--no-restarts", "--json", *QUICK]
    with subprocess.Popen([sys.executable, "-m", "runtumble", *arguments], stdout=subprocess.PIPE) as process:
        while process.poll() is None and not (folder / "second").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["interrupted"], result["seeds"]) == (130, True, [1])


def test_the_names_are_listed():
    assert {"forage", "cma-es", "rastrigin", "peaks", "bbob"} <= set(command("--list").stdout.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bfo rastrign:5", "Did you mean 'rastrigin'"),
        ("cmaes sphere", "Did you mean 'cma-es'"),
        ("bfo(sise=3) sphere", "Did you mean 'size'"),
        ("bfo(size=many) sphere", "must be a number"),
        ("bfo:size=3 sphere", "Write them as in"),
        ("bfo bfo sphere", "given twice"),
        ("--methods bfo,de --problems sphere", "need no option"),
        ("bfo de", "at least one problem"),
        ("sphere", "at least one solver"),
        ("bfo peaks:5", "has 2 variables"),
        ("bfo gone.toml", "gone.toml"),
        ("mine.py sphere", "as in mine.py:solve"),
        ("mine.py:midle sphere", "Did you mean 'middle'"),
        ("bfo sphere --seeds 9-3", "backwards"),
        ("bfo sphere --seeds some", "--seeds must be a number"),
        ("bfo sphere --max-evals 0", "--max-evals must be at least 1"),
        ("bfo sphere --max-evals 5 --evals-per-variable 5", "not both"),
        ("bfo sphere --out table.xlsx", "must end in .csv"),
        ("bfo sphere --out nowhere/t.csv", "no folder nowhere"),
        ("bfo sphere --out t.csv --runs-csv t.csv", "two of the outputs"),
    ],
)
def test_mistakes_are_named(arguments, words):
    result = command(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cma", None)
    result = command("cma-es", "sphere")
    assert result.exit_code == 2
    assert 'pip install ".[bench]"' in result.stderr
