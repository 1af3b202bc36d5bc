"""What a journal adds to an evaluation, and how long resuming takes.

    python -m benchmarks journal [--folder FOLDER]

The objective is a 10-D sphere in Python. The peer is a bare SQLite table with one commit for each row, with
the journal's settings. Times are wall-clock, with processor time in brackets.
"""

import argparse
import sqlite3
import tempfile
import time
import tracemalloc
from contextlib import closing
from functools import partial
from pathlib import Path

import runtumble as rt

BOX = [(-5, 5)] * 10
METHODS = {"bfo": rt.methods.BFO(eras=10**6), "forage": "forage"}


def sphere(x):
    return x @ x


def search(name, evaluations, journal=None):
    result = rt.minimize(
        sphere, BOX, method=METHODS[name], max_evals=evaluations, journal=journal, rng=1, progress=False
    )
    assert result.nfev == evaluations
    return result


def tell(name, evaluations, journal=None):
    optimizer = rt.Optimizer(BOX, method=METHODS[name], max_evals=evaluations, journal=journal, rng=1)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, sphere(trial.x))


def bare_commits(path, count):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; CREATE TABLE t (x)")
        for _ in range(count):
            connection.execute("INSERT INTO t VALUES (?)", [bytes(150)])


def timed(work):
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - processor


def overhead(folder, count=5000):
    bare, _ = timed(partial(bare_commits, folder / "bare", count))
    print(f"A bare commit takes {bare / count * 1e3:.3f} ms. A journal adds to each evaluation:")
    for label, run in (("minimize", search), ("Optimizer", tell)):
        for name in METHODS:
            without = timed(partial(run, name, count))
            kept = timed(partial(run, name, count, folder / f"{label}-{name}"))
            wall, processor = ((one - other) / count * 1e3 for one, other in zip(kept, without, strict=True))
            print(
                f"  {label:9} {name:6} {wall:.3f} ms ({processor:.3f}), {wall * count / 1e3 / bare:.1f}× bare"
            )


def resuming(folder):
    print("Resuming bfo:")
    path = folder / "long"
    for count in (25_000, 50_000, 100_000):
        search("bfo", count, path)
        wall, processor = timed(partial(search, "bfo", count + 1, path))
        tracemalloc.start()
        assert search("bfo", count + 2, path).replayed == count + 1
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"  {count:7,} evaluations: {wall:.2f} s ({processor:.2f}), {wall / count * 1e6:.0f} µs each; "
            f"peak memory {peak / 1e6:.1f} MB; file {path.stat().st_size / count:.0f} bytes each"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--folder", help="a folder on the disk to measure")
    with tempfile.TemporaryDirectory(dir=parser.parse_args().folder) as folder:
        search("forage", 100, Path(folder, "warm"))
        overhead(Path(folder))
        resuming(Path(folder))
