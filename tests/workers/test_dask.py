"""A real `dask scheduler` and `dask worker` processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.result import Status
from runtumble.evaluation.cluster import DaskPool, connect
from runtumble.evaluation.parallel_map import parallel_map

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("dask")

BOX = [(-5, 5)] * 3
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, environment, undo):
        self.folder, self.undo = folder, undo
        # The scheduler gives up on a point after two deaths, where it would usually take four.
        self.environment = {**environment, "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", "address.json")

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        process = subprocess.Popen(command, cwd=self.folder, env=self.environment, stderr=subprocess.DEVNULL)
        self.undo.enter_context(process)
        self.undo.callback(process.kill)
        return process

    def address(self):
        try:
            return json.loads((self.folder / "address.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    def grow_to(self, count):
        for _ in range(count - len(self.client.nthreads())):
            self.start("worker", self.address(), "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        self.client.wait_for_workers(count, timeout=120)
        return self.client


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, environment, eventually):
    with ExitStack() as undo:
        cluster = Cluster(tmp_path_factory.mktemp("cluster"), environment, undo)
        eventually(cluster.address)
        cluster.client = undo.enter_context(connect(cluster.address(), seconds=60))
        yield cluster


def sphere(x):
    return float(np.sum((x - 1) ** 2))


def test_a_time_limit_ends_the_wait_for_a_first_worker(cluster):
    assert not cluster.client.nthreads()
    result = rt.minimize(sphere, BOX, workers=cluster.client, max_time=0.3)
    assert (result.nfev, result.success) == (0, False)
    assert "time limit of 0.3 s" in result.message


def test_a_time_limit_ends_the_wait_when_the_last_worker_has_gone(cluster):
    client = cluster.grow_to(1)

    async def remove_workers(dask_scheduler):
        for address in list(dask_scheduler.workers):
            await dask_scheduler.remove_worker(address, stimulus_id="test")

    def retire(x):
        client.run_on_scheduler(remove_workers)

    result = rt.minimize(lambda x: 1.0, BOX, workers=client, method="bc", max_time=1.5, callback=retire)
    assert (result.status, result.nfev, result.failures) == (Status.TIME, 1, 0)


def test_a_time_limit_lets_running_tasks_finish(cluster):
    fun = lambda x: time.sleep(1.5) or 1.0  # noqa: E731
    assert rt.minimize(fun, BOX, workers=cluster.grow_to(2), method="bfo", max_time=0.5).nfev == 2


def test_a_noisy_point_is_really_evaluated_again(cluster):
    fun = lambda x: np.random.normal()  # noqa: E731, NPY002
    result = rt.minimize(fun, [(1, 1)], workers=cluster.grow_to(2), noisy=True, max_evals=40, keep="all")
    assert len(set(result.history.fun)) == result.nfev > 6


def test_the_users_exception_and_a_timeout(cluster, first_time):
    client = cluster.grow_to(2)
    with pytest.raises(ZeroDivisionError) as caught:
        rt.minimize(lambda x: 1 / 0, BOX, workers=client)
    assert "1 / 0" in str(caught.value.__cause__)
    result = rt.minimize(
        lambda x: time.sleep(100) if first_time() else 1.0, BOX, workers=client, timeout=0.5, max_evals=8
    )
    assert (result.nfev, result.errors) == (8, {"Timed out after 0.5 s.": 1})
    assert len(client.nthreads()) == 2


@pytest.mark.parametrize(("length", "fetches"), [(10, 0), (20_000, 6)])
def test_only_a_long_answer_is_fetched(cluster, monkeypatch, length, fetches):
    client, fetched = cluster.grow_to(2), []
    result_of = distributed.Future.result
    monkeypatch.setattr(distributed.Future, "result", lambda self: fetched.append(1) or result_of(self))
    fun = lambda x: rt.Outcome(sphere(x), extras={"log": "." * length})  # noqa: E731
    result = rt.minimize(fun, BOX, workers=client, max_evals=6)
    assert (result.fun, len(result.extras["log"]), len(fetched)) == (sphere(result.x), length, fetches)


def test_two_runs_share_a_client_and_leave_no_task_behind(cluster, eventually):
    client = cluster.grow_to(2)

    def run(offset):
        return rt.minimize(lambda x: offset + sphere(x), BOX, workers=client, max_evals=20, keep="all")

    with ThreadPoolExecutor(2) as threads:
        for offset, result in zip((0, 1000), threads.map(run, (0, 1000)), strict=True):
            assert result.history.fun.tolist() == [offset + sphere(x) for x in result.history.x]
    eventually(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
    assert client.submit(abs, -1).result() == 1


def test_cores_are_shared_only_with_workers_on_the_same_machine(cluster, monkeypatch):
    threads = {"tcp://one:1": 2, "tcp://one:2": 1, "tcp://two:1": 2}
    monkeypatch.setattr(cluster.client, "nthreads", lambda: threads)
    with DaskPool(cluster.client, abs, None, False) as pool:
        assert (pool.width, pool._remote_task.sharers) == (5, 3)


def test_independent_jobs(cluster):
    assert parallel_map(lambda x: x * x, [3, 3, 4], cluster.grow_to(2)) == [9, 9, 16]


def test_a_simulator_takes_its_files_along(cluster, tmp_path):
    from runtumble.problem import load_problem

    (tmp_path / "model.py").write_text("print({{x}} + float(open('offset.txt').read()))")
    (tmp_path / "offset.txt").write_text("10")
    (tmp_path / "problem.toml").write_text(f"""
        variables.x = [1, 2]
        simulator.command = ['{sys.executable}', "-S", "model.py"]
        simulator.templates = ["model.py"]
        simulator.files = ["offset.txt"]
        objective.minimize = "value"
    """)
    arguments = load_problem(tmp_path / "problem.toml", local=False).arguments()
    for file in list(tmp_path.iterdir()):
        file.unlink()
    result = rt.minimize(**arguments, workers=cluster.grow_to(2), max_evals=4)
    assert (result.failures, result.fun) == (0, result.x["x"] + 10)


def test_a_worker_killed_in_mid_run_changes_nothing(cluster, first_time):
    def fun(x):
        if sphere(x) < 1 and first_time():
            os.kill(os.getpid(), 9)
        return sphere(x)

    settings = {"max_evals": 80, "rng": 1, "keep": "all"}
    result = rt.minimize(fun, BOX, workers=cluster.grow_to(3), **settings)
    assert len(cluster.client.nthreads()) == 2
    expected = rt.minimize(sphere, BOX, method=rt.methods.Forage(width=3), **settings)
    assert result.history.tobytes() == expected.history.tobytes()


def test_a_point_that_kills_every_worker_fails(cluster):
    result = rt.minimize(lambda x: os._exit(1), BOX, workers=cluster.grow_to(2), max_evals=1)
    assert result.errors == {"Every Dask worker that was given this point died.": 1}


def test_losing_the_scheduler_ends_the_run_with_the_best_point(cluster):
    client = cluster.grow_to(1)
    result = rt.minimize(
        sphere, BOX, workers=client, method="bc", callback=lambda x: cluster.scheduler.kill()
    )
    assert (result.status, result.failures) == (Status.ABORTED, 0)
    assert result.fun == sphere(result.x)


def test_an_address_where_nothing_answers():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="No Dask scheduler answered"):
            connect(f"127.0.0.1:{silent.getsockname()[1]}", seconds=0.2).__enter__()
    with pytest.raises(ValueError, match="not a scheduler's address"):
        connect("127.0.0.1:port").__enter__()
