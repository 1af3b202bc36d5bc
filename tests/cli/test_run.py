import json
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import runtumble as rt
from runtumble.evaluation.simulator import InputFile

EXAMPLES = Path(__file__).parents[2] / "examples"
BOWL = """
    [variables]
    x = [-5, 5]
    y = { min = -5, max = 5, start = 4 }
    [run]
    max_evals = 300
"""
COUNTED_MODEL = """
    def cost(v):
        print("a model's chatter")
        with open("calls", "a") as calls:
            calls.write(".")
        return (v["x"] - 1) ** 2 + v["y"] ** 2
"""


@pytest.fixture
def problem(tmp_path):
    """Write a problem in a folder other than the current one. `code` is its function or its program."""
    folder = tmp_path / "mes études"
    folder.mkdir()

    def write(code, kind="simulator", more=""):
        section = {
            "python": "function = 'code.py:cost'",
            "simulator": f"command = ['{sys.executable}', '-I', '-S', 'code.py', '{{{{x}}}}', '{{{{y}}}}']",
        }[kind]
        preamble = "import os, sys\n" + "x, y = map(float, sys.argv[1:])\n" * (kind == "simulator")
        (folder / "code.py").write_text(preamble + textwrap.dedent(code), encoding="utf-8")
        (folder / "bowl.toml").write_text(f"{BOWL}\n[{kind}]\n{section}\n{more}", encoding="utf-8")
        return folder / "bowl.toml"

    return write


def test_running_again_resumes_and_a_larger_budget_extends(command, problem):
    path = problem(COUNTED_MODEL, "python")
    first = command("run", path, "--max-evals", 97, "--json").json
    command("run", path, "--max-evals", 203)
    resumed = command("run", path, "--json").json
    assert "already finished" in command("run", path).stderr
    assert path.with_name("calls").stat().st_size == resumed["nfev"] == 300
    assert rt.load(path.with_name("bowl.journal")).fun == resumed["fun"] < 0.5

    unbroken = command("run", path, "--no-journal", "--seed", first["seed"], "--json").json
    assert (unbroken["x"], unbroken["fun"]) == (resumed["x"], resumed["fun"])


def test_the_journal_of_an_edited_model_is_refused_and_untouched(command, problem):
    path = problem(COUNTED_MODEL, "python")
    command("run", path, "--max-evals", 5, "--journal", "mine.journal")
    before = Path("mine.journal").read_bytes()
    problem(COUNTED_MODEL.replace("- 1", "- 2"), "python")
    assert "code.py" in command("run", path, "--journal", "mine.journal", status=2).stderr
    assert Path("mine.journal").read_bytes() == before
    assert not path.with_name("bowl.journal").exists()


def test_one_simulation_gives_the_objective_and_constraints(command, problem):
    path = problem(
        """print('{"gain": %r, "load": %r}' % (-abs(x), y))""",
        more="[objective]\nmaximize = 'gain'\nconstraints = ['load <= 0']",
    )
    found = command("run", path, "--max-evals", 20, "--seed", 1, "--json").json
    assert found["extras"] == {"gain": found["fun"], "load": found["x"]["y"]}
    assert found["extras"]["load"] <= 0
    (kept,) = path.with_name("bowl.runs").iterdir()
    assert json.loads((kept / "runtumble.stdout").read_text()) == found["extras"]


def test_failures_are_skipped_counted_and_kept(command, problem):
    path = problem("print(x * x) if x >= 0 else sys.exit('diverged')")
    result = command("run", path, "--max-evals", 12, "--seed", 1, "--json")
    failures = result.json["failures"]
    assert result.json["success"]
    assert 0 < failures == len(list(path.with_name("bowl.runs").glob("failed-*")))
    assert f"{failures}  The program ended with exit status 1" in result.stderr
    assert "diverged" in result.stderr


def test_retries_recover_a_flaky_simulator(command, problem, tmp_path):
    path = problem(f"""
        tried = {str(tmp_path)!r} + f"/{{x}}"
        print(x) if os.path.isdir(tried) else os.mkdir(tried)
    """)
    assert command("run", path, "--max-evals", 3, "--retries", 1, "--json").json["failures"] == 0


def test_it_stops_if_the_first_all_fail_and_starts_afresh_once_mended(command, problem):
    path = problem("sys.exit('no [red]licence')")
    result = command("run", path, "--json", status=1)
    assert result.json["nfev"] == 10
    for shown in ("code.py 0.0 4.0", "failed-01", "no [red]licence"):
        assert shown in result.stderr
    assert command("run", path, "--keep-going", "--max-evals", 12, "--json", status=1).json["nfev"] == 12

    problem("print(x)")
    assert command("run", path, "--max-evals", 2, "--json").json["failures"] == 0
    assert not list(path.with_name("bowl.runs").glob("failed-*"))


def test_a_run_interrupted_after_nothing_but_failures_starts_afresh_once_mended(command, problem):
    path = problem(
        """
        def cost(v):
            raise KeyError('typo') if v['y'] == 4 else KeyboardInterrupt
        """,
        "python",
    )
    command("run", path, status=130)
    assert command("run", path, "--json", status=130).json["replayed"] == 1
    problem(COUNTED_MODEL, "python")
    assert command("run", path, "--max-evals", 3, "--json").json["failures"] == 0
    assert rt.load(path.with_name("bowl.journal-failed")).failures == 1


def test_a_model_that_returns_nothing_ends_a_strict_run_without_a_traceback(command, problem):
    path = problem("def cost(v): pass", "python")
    path.write_text(path.read_text().replace("[run]", "[run]\non_error = 'raise'"))
    assert "cost must return a number or a dict" in command("run", path, status=1).stderr


def test_a_models_error_is_shown_with_its_line(command, problem):
    path = problem("def cost(v):\n    return v['z']", "python")
    shown = command("run", path, status=1).stderr
    assert "KeyError: 'z'" in shown
    assert 'code.py", line 3' in shown


def test_check_shows_what_was_sent_and_read_and_keeps_no_journal(command, problem):
    path = problem(
        "print('cost =', open('deck.txt').read().split()[-1])",
        more="templates = ['deck.txt']\noutputs.cost = 'cost = (.*)'\n"
        "[objective]\nminimize = '2 * cost'\nconstraints = ['cost <= 1']",
    )
    path.with_name("deck.txt").write_text("title\nheight {{y:.2f}}\n")
    shown = " ".join(command("run", path, "--check").stdout.split())
    for fact in ("code.py 0.0 4.0", "line 2 height 4.00", "cost 4", "2 * cost = 8", "missed by 3"):
        assert fact in shown
    assert not path.with_name("bowl.journal").exists()

    problem("import helper_beside_it")
    assert "under `files`" in command("run", path, "--check", status=1).stderr
    problem("print('1,5')")
    assert "decimal comma" in command("run", path, "--check", "--json", status=1).json["error"]
    problem("print('1,5')", more="decimal = ','")
    assert command("run", path, "--check", "--json").json["fun"] == 1.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "not both"),
        (["--workers", "0"], "--workers"),
        (["--journal", "absent/run.journal"], "absent"),
    ],
)
def test_bad_options_cost_no_evaluation(command, problem, arguments, message):
    path = problem(COUNTED_MODEL, "python")
    assert message in command("run", path, *arguments, status=2).stderr
    assert not path.with_name("calls").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_check_fails_on_a_full_disk(command, problem, monkeypatch):
    monkeypatch.setattr(InputFile, "write", lambda self, folder: Path("/dev/full").write_bytes(self.content))
    assert "space" in command("run", problem("print(x)"), "--check", status=1).stderr


def test_a_slip_in_the_problems_name_gets_the_fix(command, problem):
    path = problem(COUNTED_MODEL, "python")
    for name, fix in [("bowl", "mean bowl.toml?"), ("code.py", '"code.py:NAME"'), ("bowl.journal", "show")]:
        assert fix in command("run", path.with_name(name), status=2).stderr


def test_local_workers_and_a_cluster_give_the_serial_run(command, problem):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    run = ("run", problem("print(x * x + y * y)"), "--method", "bfo", "--seed", 1, "--max-evals", 8, "--json")
    serial = command(*run, "--no-journal").json
    assert command(*run, "--workers", 2).json["history"] == serial["history"]
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        remote = command(*run, "--scheduler", cluster.scheduler_address, "--journal", "remote.journal").json
    assert remote["history"] == serial["history"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("name", "workers"), [("SIGINT", 2), ("SIGTERM", 1)])
def test_an_interrupted_run_reports_and_keeps_what_finished(problem, tmp_path, name, workers):
    path = problem(f"""
        import time
        if y != 4:
            os.mkdir({str(tmp_path)!r} + f"/hung-{{os.getpid()}}")
            time.sleep(60)
        print(7)
    """)
    arguments = [
        sys.executable,
        "-m",
        "runtumble",
        "run",
        path,
        "--method=bfo",
        f"--workers={workers}",
        "--json",
    ]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while len(list(tmp_path.glob("hung-*"))) < workers and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
        found = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, found["fun"], found["success"]) == (130, 7, False)
    assert rt.load(path.with_name("bowl.journal")).nfev == 1
    assert [folder.name for folder in path.with_name("bowl.runs").iterdir()] == ["best"]


def test_the_demo_beats_ziegler_nichols_and_agrees_with_its_problem_file(command):
    demo = subprocess.run([sys.executable, EXAMPLES / "pid" / "demo.py"], capture_output=True, check=True)
    rows = {line[:18].strip(): line[18:].split() for line in demo.stdout.decode().splitlines()}
    classic, tuned = map(float, rows["cost (ITAE)"])
    assert tuned < 0.6 * classic
    assert float(rows["overshoot, %"][1]) <= 2
    found = command(
        "run", EXAMPLES / "pid" / "pid.toml", "--no-journal", "--target", 1.01 * tuned, "--json"
    ).json
    assert found["fun"] == pytest.approx(tuned, rel=0.01)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_sizes_the_filter(command):
    path = EXAMPLES / "filter" / "filter.toml"
    found = command("run", path, "--journal", "filter.journal", "--target", -26, "--json").json
    outputs = found["extras"]
    # The start point misses the ripple limit, and reaches -25.2 dB.
    assert outputs["highest"] - outputs["lowest"] <= 0.5
    assert 980 <= outputs["cutoff"] <= 1020
    assert outputs["stopband"] <= -26


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library by its POSIX name")
def test_what_a_model_prints_from_c_stays_out_of_the_json(problem):
    path = problem("import ctypes\ndef cost(v): return ctypes.CDLL(None).puts(b'chatter')", "python")
    arguments = [sys.executable, "-m", "runtumble", "run", path, "--max-evals=2", "--json"]
    finished = subprocess.run(arguments, capture_output=True, check=True)
    assert json.loads(finished.stdout)["nfev"] == finished.stderr.count(b"chatter") == 2
