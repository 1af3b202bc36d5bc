"""Nothing that an evaluation started outlives it, whatever group or session it moved to."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import runtumble as rt
from runtumble.evaluation.simulator import Simulator, SimulatorError, Template

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")

SOLVER = """sh -c 'trap "" TERM; echo $$ > $0; exec sleep 30' {path}"""
LAUNCHERS = {
    "group": "timeout 30 {}",
    "session": "setsid {}",
    "daemon": "(setsid {} >/dev/null 2>&1 &)",
    "daemon with no environment": "(env -i setsid {} &)",
}


@pytest.fixture
def solver(tmp_path):
    return tmp_path / "pid"


def script(launcher, solver, then):
    start = LAUNCHERS[launcher].format(SOLVER.format(path=solver))
    return f"{start} & while [ ! -s {solver} ]; do sleep 0.01; done; {then}"


def shell(text, **options):
    return Simulator(command=tuple(map(Template, ("sh", "-c", text))), **options)


def is_running(solver):
    pid = int(solver.read_text())
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_solver_ends_with_the_program_that_started_it(solver, launcher):
    with subprocess.Popen(["sleep", "30"], start_new_session=True) as bystander:
        assert shell(script(launcher, solver, "echo 1"))({}) == {"value": 1}
        assert bystander.poll() is None
        bystander.kill()
    assert not is_running(solver)


def test_a_solver_ends_at_the_timeout(solver):
    with pytest.raises(SimulatorError, match="timed out"):
        shell(script("group", solver, "wait"), timeout=0.7)({})
    assert not is_running(solver)


def test_a_solver_ends_with_a_worker_that_is_killed_at_its_timeout(solver):
    text = script("daemon", solver, "sleep 30")
    result = rt.minimize(lambda _: os.system(text), [(0, 1)], max_evals=1, timeout=0.7)
    assert result.failures == 1
    assert not is_running(solver)


@pytest.mark.parametrize(
    "call", ["simulator({})", "rt.minimize(lambda _: os.system(text), [(0, 1)], max_evals=1, workers=2)"]
)
def test_a_solver_ends_when_the_run_is_killed(solver, tmp_path, eventually, call):
    text = script("daemon", solver, "sleep 30")
    (tmp_path / "call").write_bytes(pickle.dumps((shell(text), text)))
    source = f"import os, pickle, runtumble as rt; simulator, text = pickle.load(open('call', 'rb')); {call}"
    with subprocess.Popen([sys.executable, "-c", source], cwd=tmp_path) as run:
        eventually(lambda: solver.exists() and solver.read_text())
        assert is_running(solver)
        run.kill()
    eventually(lambda: not is_running(solver))
