"""Kills, Ctrl-C and full disks, with real processes."""

import json
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.result import Status
from runtumble.journal.record import open_record

BOX = [(-5, 5)] * 3
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or limits")


def sphere(x):
    return float(x @ x)


def stored_points(path):
    with open_record(path) as record:
        return {tuple(entry.row) for entry in record.entries()}


def test_killed_while_writing(path, start_script, same):
    committed = set()
    for calls in (1, 150, 420):
        # The function costs nothing, so the process spends most of its time in the journal.
        process = start_script("""
            import runtumble as rt
            def fun(x):
                print(x.tolist(), flush=True)
                return float(x @ x)
            rt.minimize(fun, [(-5, 5)] * 3, method="bfo", rng=1, journal="run.journal")
        """)
        lines = [process.stdout.readline() for _ in range(calls)]
        process.kill()
        called = [tuple(json.loads(line)) for line in [*lines, *process.stdout]]
        process.wait()
        assert not committed & set(called)
        before, committed = committed, stored_points(path)
        assert committed >= before | set(called[:-1])
        assert "left unfinished" in rt.load(path).message

    log = path.with_name("run.journal-wal")
    before = path.read_bytes(), log.read_bytes()
    with pytest.raises(ValueError, match="another problem"):
        rt.minimize(sphere, BOX, method="bc", journal=path)
    assert (path.read_bytes(), log.read_bytes()) == before

    settings = {"method": "bfo", "rng": 1, "max_evals": rt.load(path).nfev + 100}
    same(rt.minimize(sphere, BOX, journal=path, **settings), rt.minimize(sphere, BOX, **settings))
    assert list(path.parent.glob("run.*")) == [path]


def test_killed_while_making_the_file(path, start_script):
    start_script("""
        import os, sqlite3
        connection = sqlite3.connect("run.journal", isolation_level=None)
        connection.executescript("PRAGMA cache_size = 1; BEGIN; CREATE TABLE t AS SELECT zeroblob(900000)")
        os._exit(1)
    """).wait()
    assert path.stat().st_size
    assert rt.minimize(sphere, BOX, max_evals=5, journal=path).nfev == 5


@posix_only
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_in_the_middle_of_a_batch_of_a_live_run(workers, path, start_script):
    process = start_script(f"""
        import os, signal, time, runtumble as rt
        signal.signal(signal.SIGINT, signal.default_int_handler)
        calls = []
        def fun(x):
            calls.append(x)
            if len(calls) > 6:
                os.write(1, b"stuck\\n")
                time.sleep(60)
            return float(x @ x)
        result = rt.minimize(fun, [(-5, 5)] * 3, method="bfo", workers={workers}, journal="run.journal")
        print(result.status, result.nfev, result.fun)
    """)
    assert [process.stdout.readline() for _ in range(workers)] == ["stuck\n"] * workers
    live = rt.load(path)
    assert (live.status, live.nfev) == (Status.RUNNING, 6 * workers)
    with pytest.raises(ValueError, match="in use by a live run"):
        rt.minimize(sphere, BOX, method="bfo", journal=path)

    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=30) == (f"{Status.INTERRUPTED:d} {live.nfev} {live.fun}\n", "")
    assert rt.load(path).message.startswith("Interrupted")


@posix_only
def test_ctrl_c_between_an_evaluation_and_its_commit_loses_nothing(path):
    class Impatient:
        def __repr__(self):
            signal.raise_signal(signal.SIGINT)
            return "written"

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = rt.minimize(lambda x: rt.Outcome(1.0, extras={"note": Impatient()}), BOX, journal=path)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (result.status, result.nfev) == (Status.INTERRUPTED, 1)
    assert rt.load(path).extras == {"note": "written"}


@posix_only
def test_a_full_disk_stops_the_run_with_the_best_point_and_it_goes_on_later(path, start_script, same):
    process = start_script("""
        import json, resource, runtumble as rt
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, resource.RLIM_INFINITY))
        values = []
        fun = lambda x: values.append(float(x @ x)) or values[-1]
        result = rt.minimize(fun, [(-5, 5)] * 3, method="bfo", rng=1, journal="run.journal")

        optimizer = rt.Optimizer([(0, 1)], method="bc", journal="hand.journal")
        try:
            while True:
                optimizer.tell(trial := optimizer.ask()[0], 1.0)
        except OSError:
            resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            optimizer.tell(trial, -1.0)
        print(json.dumps([result.status, result.message, result.fun, values]))
    """)
    status, message, best, values = json.loads(process.communicate()[0])
    assert (status, best) == (Status.ABORTED, np.min(values))
    assert "If the disk is full" in message
    assert rt.load(path).nfev == len(values) - 1
    assert rt.load(path.with_name("hand.journal")).fun == -1
    settings = {"method": "bfo", "rng": 1, "max_evals": 200}
    same(rt.minimize(sphere, BOX, journal=path, **settings), rt.minimize(sphere, BOX, **settings))


def test_after_ctrl_c_the_journal_waits_for_threads_that_cannot_be_stopped(path, caplog):
    def fun(x):
        if not x.any():
            raise KeyboardInterrupt
        deadline = time.monotonic() + 30
        while "Waiting for 2" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.01)
        return sphere(x)

    with ThreadPoolExecutor(3) as threads:
        result = rt.minimize(fun, BOX, x0=[0, 0, 0], method="bfo", workers=threads, journal=path)
    assert (result.status, result.nfev, len(stored_points(path))) == (Status.INTERRUPTED, 2, 2)
