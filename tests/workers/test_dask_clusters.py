"""Dask's `LocalCluster` on loopback: workers of several threads that are restarted, and adaptive scaling."""

import os
import time
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

import runtumble as rt
from runtumble.evaluation.parallel_map import parallel_map

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("dask")

BOX = [(-5, 5)] * 2
COLONY = {"method": "bfo", "x0": [0, 0], "rng": 1, "keep": "all"}


@contextmanager
def local_client(**options):
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with (
        # The scheduler gives up at the first death, where it would usually take four.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**local, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_client(n_workers=1, threads_per_worker=4) as client:
        yield client


def test_a_crash_fails_its_own_point_and_not_its_neighbours(client, tmp_path):
    def fun(x):
        (tmp_path / str(x)).touch()
        while len(list(tmp_path.iterdir())) < 4:
            time.sleep(0.01)
        if not x.any():
            os._exit(1)
        time.sleep(0.2)
        return x.sum()

    result = rt.minimize(fun, BOX, workers=client, max_evals=8, **COLONY)
    assert (result.nfev, result.errors) == (8, {"The worker died with exit status 1.": 1})
    assert result.history.fun[1:].tolist() == result.history.x[1:].sum(axis=1).tolist()


def test_that_holds_for_a_function_that_cannot_run_in_a_child_process(client):
    def fun(x):
        distributed.get_worker()
        if not x.any():
            os._exit(1)
        time.sleep(0.5)
        return 1.0

    result = rt.minimize(fun, BOX, workers=client, max_evals=2, **COLONY)
    assert (result.fun, result.errors) == (1, {"Every Dask worker that was given this point died.": 1})


@pytest.mark.parametrize("timeout", [None, 60])
def test_futures_among_the_arguments_arrive_as_their_data(client, timeout):
    client.wait_for_workers(1)
    centre, scale = client.scatter(np.array([1.0, 2.0]), hash=False), client.submit(int, "3")

    def fun(x, centre, more, offset):
        return more["scale"][0] * np.sum((x - centre) ** 2) + offset

    result = rt.minimize(
        partial(fun, offset=scale),
        BOX,
        args=(centre, {"scale": [scale]}),
        constraints={"type": "ineq", "fun": lambda x, centre: centre[1] - x[1], "args": [centre]},
        workers=client,
        timeout=timeout,
        max_evals=1,
        **COLONY,
    )
    assert (result.fun, result.constr) == (18, [-2])
    assert parallel_map(np.sum, [centre], client) == [3]


def test_an_adaptive_cluster_grows_for_the_run():
    def fun(x):
        time.sleep(0.1)
        seen.add(distributed.get_worker().address)
        return x.sum()

    with local_client(n_workers=0, threads_per_worker=1, processes=False) as client:
        adaptive, seen = client.cluster.adapt(maximum=3, interval="50ms"), set()
        usual = adaptive.target_duration
        rt.minimize(fun, BOX, workers=client, max_evals=150, rng=1, callback=lambda x: len(seen) >= 3)
        assert (len(seen) >= 3, adaptive.target_duration) == (True, usual)
