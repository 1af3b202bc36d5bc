"""A batch queue sends SIGTERM to every process of the job, and the run's own may be the last."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest

import runtumble as rt

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

BOX = [(-5, 5)] * 2
# Works until `hold` exists beside the problem, and the first evaluation makes it.
SOLVER = """
{trap}
if [ -e {folder}/hold ]; then sleep 60 & touch {folder}/began; wait; else echo 1; fi
[ -e {folder}/resumed ] || touch {folder}/hold
"""
COMMAND = "import sys; from runtumble.cli.app import main; sys.argv[1:] = {}; main()"
RUN = ["run", "job.toml", "--max-evals=3", "--method=bc"]
LIBRARY = """
import subprocess, runtumble as rt
def fun(x):
    return float(subprocess.run(["sh", "solver.sh"], stdout=subprocess.PIPE, check=True).stdout)
rt.minimize(fun, [(0, 1)], method="bc", max_evals=3, journal="job.journal", on_error="skip", workers={})
"""


@pytest.mark.parametrize(
    ("script", "trap"),
    [
        (COMMAND.format(RUN), "trap - TERM"),
        (COMMAND.format(RUN), "trap 'echo 0; exit 0' TERM"),
        (COMMAND.format([*RUN, "--workers=2"]), "trap 'exit 1' TERM"),
        (LIBRARY.format(1), "trap 'exit 143' TERM"),
        (LIBRARY.format(2), "trap - TERM"),
    ],
    ids=["simulator", "simulator that ends well", "simulator on workers", "function", "function on workers"],
)
def test_the_point_under_way_is_made_again(script, trap, tmp_path, start_script, eventually, has_ended):
    (tmp_path / "solver.sh").write_text(SOLVER.format(trap=trap, folder=tmp_path))
    (tmp_path / "job.toml").write_text(
        'variables.x = [0, 1]\n[simulator]\ncommand = ["sh", "solver.sh", "{{x}}"]\nfiles = ["solver.sh"]'
    )
    job = start_script(script)
    eventually((tmp_path / "began").exists)
    for child in sorted(psutil.Process(job.pid).children(recursive=True), key=psutil.Process.create_time):
        with suppress(psutil.NoSuchProcess):
            child.terminate()
        eventually(partial(has_ended, child.pid))
    time.sleep(0.4)
    job.terminate()
    job.wait(30)
    stopped = rt.load(tmp_path / "job.journal")
    assert (stopped.nfev, stopped.failures) == (1, 0)

    (tmp_path / "resumed").touch()
    (tmp_path / "hold").unlink()
    assert start_script(script).wait(60) == 0
    assert rt.load(tmp_path / "job.journal", keep="all").history.fun.tolist() == [1, 1, 1]


def test_a_worker_that_alone_is_told_to_stop_costs_nothing(first_time):
    fun = lambda x: os.kill(os.getpid(), signal.SIGTERM) if first_time() else 1.0  # noqa: E731
    result = rt.minimize(fun, BOX, workers=2, max_evals=6)
    assert (result.nfev, result.failures) == (6, 0)


def test_a_program_that_always_ends_so_is_run_twice_only_once(tmp_path):
    calls = []

    def fun(x):
        calls.append(x)
        subprocess.run(["sh", "-c", "kill $$"], check=True)

    result = rt.minimize(fun, BOX, max_evals=5, on_error="skip", journal=tmp_path / "run.journal")
    assert (result.failures, len(calls)) == (5, 6)


def test_a_time_limit_takes_back_what_a_busy_executor_has_not_started():
    with ThreadPoolExecutor(1) as threads:
        read, write = os.pipe()
        threads.submit(os.read, read, 1)
        try:
            result = rt.minimize(lambda x: 1.0, BOX, workers=threads, max_time=0.1)
        finally:
            os.close(write)
    os.close(read)
    assert (result.nfev, "time limit" in result.message) == (0, True)
