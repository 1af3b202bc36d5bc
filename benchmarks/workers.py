"""Throughput of `forage` on many workers, as a multiple of its throughput on one.

    python -m benchmarks workers [--workers 8 32] [--rounds 100] [--on local dask] [--modes asynchronous]

The objective sleeps, so the machine needs few cores. It takes 0.2 s: always, or on average with times spread
evenly over a tenfold range. Each run has `rounds` evaluations per worker. Its time includes starting the
local processes, but not the Dask cluster, which has 8 processes on loopback. The peer is Dask by itself,
mapping and gathering rounds of sleeps.
"""

import argparse
import logging
import random
import time

import numpy as np

import runtumble as rt

SECONDS = 0.2
BOX = [(-5, 5)] * 10
MODES = ["batched", "asynchronous"]
DASK_PROCESSES = 8
# By default the cluster spends a third of a core on watching itself, which a small machine cannot spare.
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "2s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def duration(x, uneven):
    return SECONDS * (random.Random(x.tobytes()).uniform(1, 10) / 5.5 if uneven else 1)


def rosenbrock(x, uneven):
    time.sleep(duration(x, uneven))
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def throughput(workers, evaluations, uneven=False, **settings):
    """Seconds slept in a second, so that it does not matter how long the points happened to be."""
    start = time.perf_counter()
    result = rt.minimize(
        rosenbrock,
        BOX,
        args=(uneven,),
        workers=workers,
        max_evals=evaluations,
        keep="all",
        rng=1,
        progress=False,
        **settings,
    )
    elapsed = time.perf_counter() - start
    assert (result.nfev, result.failures) == (evaluations, 0)
    return sum(duration(x, uneven) for x in result.history.x) / elapsed


def bare_throughput(client, count, rounds):
    start = time.perf_counter()
    for _ in range(rounds):
        client.gather(client.map(time.sleep, [SECONDS] * count, pure=False))
    return count * rounds * SECONDS / (time.perf_counter() - start)


def dask_cluster(threads):
    import dask
    from distributed import Client

    dask.config.set(DASK_SETTINGS)
    processes = min(threads, DASK_PROCESSES)
    return Client(
        n_workers=processes,
        threads_per_worker=threads // processes,
        host="127.0.0.1",
        dashboard_address=None,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--workers", type=int, nargs="+", default=[8, 32])
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--on", nargs="+", choices=["local", "dask"], default=["local", "dask"])
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    options = parser.parse_args()
    # Batched runs with uneven times would each say that their workers were idle.
    logging.disable(logging.WARNING)

    # Loads what the first run would otherwise be timed for.
    rt.minimize(sum, BOX, max_evals=50)
    serial = throughput(1, 25)
    print(f"serial: busy {serial:.1%} of the time")

    def report(name, workers, count):
        for mode in options.modes:
            even, uneven = (
                throughput(workers, count * options.rounds, each, asynchronous=mode == "asynchronous")
                / serial
                for each in (False, True)
            )
            print(
                f"{count:3} {name:5} {mode:12} {even:5.1f}× with even times, {uneven:5.1f}× with uneven",
                flush=True,
            )

    for count in options.workers:
        if "local" in options.on:
            report("local", count, count)
        if "dask" in options.on:
            with dask_cluster(count) as client:
                report("Dask", client, count)
                bare = bare_throughput(client, count, options.rounds // 2 + 1) / serial
                print(f"{count:3} workers, Dask by itself: {bare:.1f}×")
