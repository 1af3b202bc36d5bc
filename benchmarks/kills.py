"""Kill a journalled run at random moments, and check that nothing is lost or repeated.

    python -m benchmarks kills [--kills 50] [--cases forage bfo workers asynchronous]

Each sitting is a new process, killed with SIGKILL a random time after it has begun to call `minimize`, so
that kills also land while the journal is opened and replayed. The objective logs every call that returns.
An evaluation that had returned but was not yet committed has to be made again, and those are counted.
An asynchronous run has no unbroken twin. It must replay as one search, and give the result that it stored.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import runtumble as rt
from runtumble.journal.record import open_record

BOX = [(-5, 5)] * 10
SECONDS = 0.005
# Method, workers, whether it is asynchronous, and the longest life of a sitting in seconds.
CASES = {
    "forage": ("forage", 1, False, 0.6),
    "bfo": ("bfo", 1, False, 0.3),
    "workers": ("forage", 4, False, 1.5),
    "asynchronous": ("forage", 4, True, 1.5),
}


def rastrigin(x):
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10))


def logged(log, x):
    time.sleep(SECONDS)
    with log.open("ab", buffering=0) as file:
        file.write(x.tobytes())
    return rastrigin(x)


def search(fun, case, **settings):
    name, width, asynchronous, _ = CASES[case]
    method = rt.methods.get(name, **({"width": width} if name == "forage" else {}))
    return rt.minimize(
        fun, BOX, method=method, asynchronous=asynchronous, rng=1, keep="all", progress=False, **settings
    )


def sit(folder, case, workers):
    fun = partial(logged, folder / "calls")
    # Loads the package, so that the time to the kill is spent in the run.
    search(rastrigin, case, max_evals=1)
    print(flush=True)
    search(fun, case, workers=workers, max_evals=10**6, journal=folder / "journal")


def committed(folder):
    """Each evaluation's point, by its number."""
    if not (folder / "journal").exists():
        return {}
    try:
        with open_record(folder / "journal") as record:
            return {entry.place.number: entry.point for entry in record.entries()}
    except ValueError as error:
        if "is empty" in str(error):
            return {}
        raise


def kill_once(folder, case, workers, seconds):
    """The points whose evaluations returned in one sitting."""
    (folder / "calls").write_bytes(b"")
    command = [sys.executable, "-m", "benchmarks", "kills", "--sit", folder, case, str(workers)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(seconds)
        assert process.poll() is None
        process.kill()
        # The pipe closes when the last worker has gone too.
        process.stdout.read()
    return [row.tobytes() for row in np.fromfile(folder / "calls").reshape(-1, len(BOX))]


def torment(folder, case, kills):
    _, most_workers, asynchronous, longest = CASES[case]
    rng, before = random.Random(0), {}
    lost = repeated = uncommitted = beyond = 0
    for _ in range(kills):
        workers = rng.randint(2, most_workers) if asynchronous else most_workers
        calls = kill_once(folder, case, workers, rng.uniform(0, longest))
        after = committed(folder)
        lost += len(before.items() - after.items())
        # A method may propose a point twice, so a repeat is a call that no new entry accounts for.
        for _, point in after.items() - before.items():
            calls.remove(point)
        repeated += len(set(calls) & set(before.values()))
        uncommitted += len(calls)
        beyond += max(len(calls) - workers, 0)
        before = after

    budget = max(before, default=0) + 100
    result = search(partial(logged, folder / "calls"), case, max_evals=budget, journal=folder / "journal")
    twin = rt.load(folder / "journal") if asynchronous else search(rastrigin, case, max_evals=budget)
    with open_record(folder / "journal") as record:
        is_one_search = all(entry.place.series == 1 for entry in record.entries())
    exact = is_one_search and result.history.tobytes() == twin.history.tobytes() and result.fun == twin.fun
    print(
        f"{case}: {kills} kills, {len(before):,} evaluations: {lost} lost, {repeated} repeated, "
        f"{uncommitted} killed before their commit ({beyond} beyond one a worker); resumed exactly: {exact}"
    )
    return exact and not (lost or repeated or beyond) and result.replayed == len(before)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--sit", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.sit:
        return sit(Path(options.sit[0]), options.sit[1], int(options.sit[2]))
    passed = []
    for case in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            passed.append(torment(Path(folder), case, options.kills))
    return 0 if all(passed) else 1
