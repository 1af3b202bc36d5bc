"""A journal among other programs: copies, backups, readers and awkward file systems."""

import os
import shutil
import sqlite3
import subprocess
import sys
import textwrap
from contextlib import closing
from pathlib import Path

import pytest

import runtumble as rt

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's locks and loader")

BOX = [(-5, 5)] * 3
SETTINGS = {"method": "bfo", "rng": 1}
PREAMBLE = f"""
import os, shutil, sqlite3, sys, runtumble as rt
def sphere(x):
    return float(x @ x)
def run(**more):
    return rt.minimize(sphere, {BOX}, journal="run.journal", **{SETTINGS}, **more)
"""


def sphere(x):
    return float(x @ x)


def run(path, max_evals, **more):
    return rt.minimize(sphere, BOX, journal=path, max_evals=max_evals, **{**SETTINGS, **more})


@pytest.fixture(scope="module")
def preload(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    library, source = tmp_path_factory.mktemp("c") / "preload.so", Path(__file__).with_name("file_system.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return str(library)


@pytest.fixture
def printed_by(tmp_path, environment):
    def execute(code, prefix=(), **variables):
        command = [*prefix, sys.executable, "-c", PREAMBLE + textwrap.dedent(code)]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env={**environment, **variables},
            capture_output=True,
            text=True,
            timeout=50,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return execute


def leave_as_if_killed(path, count, **more):
    """Extend the journal at `path` to about `count` evaluations, the new ones in its log."""
    live = path.with_name("live")
    if path.exists():
        shutil.copyfile(path, live)

    def copy(_):
        for suffix in ("", "-wal"):
            shutil.copyfile(f"{live}{suffix}", f"{path}{suffix}")

    run(live, count, callback=copy, **{"method": "bc", **more})
    live.unlink()
    return rt.load(path).nfev


def test_with_no_shared_mmap_a_run_works_and_a_slow_reader_does_not_hold_it_up(
    path, printed_by, preload, same
):
    code = """
        from runtumble.journal.record import open_record
        readers = []
        def read(x):
            readers.append(open_record("run.journal"))
            print(readers[-1].__enter__().count)
        run(max_evals=60)
        print(run(max_evals=120, callback=read).replayed, rt.load("run.journal").nfev)
    """
    *seen, replayed, stored = map(int, printed_by(code, LD_PRELOAD=preload, NO_SHARED_MMAP="1"))
    assert (60 < seen[0] <= 120, replayed, stored) == (True, 60, 120)
    assert list(path.parent.iterdir()) == [path]
    same(rt.load(path), rt.minimize(sphere, BOX, max_evals=120, **SETTINGS))


def test_a_log_from_elsewhere_is_read_and_resumed_with_no_shared_mmap(path, printed_by, preload):
    count = leave_as_if_killed(path, 90, method="bfo")
    code = 'print(rt.load("run.journal").nfev, run(max_evals=130).replayed)'
    assert printed_by(code, LD_PRELOAD=preload, NO_SHARED_MMAP="1") == [str(count)] * 2
    assert count > 0
    assert list(path.parent.iterdir()) == [path]


def test_a_long_evaluation_is_flushed_while_a_reader_holds_a_snapshot(printed_by, preload):
    code = """
        import runtumble.ask_tell
        optimizer = rt.Optimizer([(0, 1)], method="bc", journal="run.journal")
        def evaluate(seconds):
            runtumble.ask_tell.monotonic = lambda: 0.0
            [trial] = optimizer.ask()
            runtumble.ask_tell.monotonic = lambda: seconds
            optimizer.tell(trial, 1.0)
        evaluate(0.1)
        reader = sqlite3.connect("run.journal")
        reader.execute("BEGIN").execute("SELECT * FROM evaluations")
        evaluate(6.0)
        os.environ["PRINT_FLUSHES"] = "1"
        for seconds in (0.1, 6.0, 0.1, 6.0):
            print(seconds, flush=True)
            evaluate(seconds)
        os._exit(0)
    """
    printed = [Path(each).name for each in printed_by(code, LD_PRELOAD=preload)]
    assert printed == ["0.1", "6.0", "run.journal-wal"] * 2


def test_copying_the_folder_lets_no_run_in_and_no_reader_take_the_log(path, start_script, tmp_path_factory):
    process = start_script(
        PREAMBLE
        + textwrap.dedent(f"""
        def back_up(intermediate_result):
            shutil.copytree(".", {str(tmp_path_factory.mktemp("backup"))!r}, dirs_exist_ok=True)
            print(intermediate_result.nfev, flush=True)
            input()
        run(callback=back_up)
        """)
    )
    first = int(process.stdout.readline())
    assert rt.load(path).message == "The run is going on."
    with pytest.raises(ValueError, match="in use by a live run"):
        run(path, 500)
    with closing(sqlite3.connect(path)) as browser:
        assert browser.execute("SELECT count(*) FROM evaluations").fetchall() == [(first,)]
    print(file=process.stdin, flush=True)
    second = int(process.stdout.readline())
    process.kill()
    process.wait()
    assert rt.load(path).nfev == second > first


def test_a_forked_child_does_not_keep_the_lock_of_a_killed_run(path, start_script):
    process = start_script(
        PREAMBLE
        + textwrap.dedent("""
        def fork(x):
            if not os.fork():
                print("forked", flush=True)
                sys.stdin.read()
            os._exit(0)
        run(callback=fork)
        """)
    )
    assert process.stdout.readline() == "forked\n"
    process.wait()
    assert run(path, 100).replayed > 0


@pytest.mark.parametrize("backup", ["earlier", "later", "of another run"])
def test_a_backup_restored_beside_an_old_log(backup, path):
    log, count = Path(f"{path}-wal"), {"earlier": 10, "later": 300, "of another run": 3}[backup]
    run(saved := path.with_name("backup"), count, method="bc", rng=2 if backup == "of another run" else 1)
    if backup == "earlier":
        run(path, 200, method="bc")
    leave_as_if_killed(path, 210)
    shutil.copyfile(saved, path)
    before = path.read_bytes(), log.read_bytes()
    for call in (lambda: rt.load(path), lambda: run(path, 400, method="bc", rng=None)):
        with pytest.raises(ValueError, match=r"run\.journal-wal does not belong"):
            call()
    assert (path.read_bytes(), log.read_bytes()) == before
    log.unlink()
    assert run(path, 400, method="bc", rng=None).replayed == count


def test_a_copy_with_its_log_in_a_read_only_folder(path, printed_by):
    # Root may write anywhere, unless it gives up that right.
    prefix = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if prefix and not shutil.which("setpriv"):
        pytest.skip("needs setpriv")
    count = leave_as_if_killed(path, 30)
    Path(f"{path}-shm").unlink(missing_ok=True)
    for each in (*path.parent.iterdir(), path.parent):
        each.chmod(0o555)
    try:
        code = 'print(os.access(".", os.W_OK), rt.load("run.journal").nfev)'
        assert printed_by(code, prefix) == ["False", str(count)]
    finally:
        path.parent.chmod(0o755)
    assert count >= 29
