import os
import pickle
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import runtumble as rt
from runtumble.engine.result import Status
from runtumble.evaluation.simulator import Folders, Output, SimulatorError, Template, TemplateFile, folders

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses process groups and file locks")

# The child ignores SIGTERM, and holds a lock for as long as it lives.
STUBBORN_FAMILY = """
    import fcntl, signal, time
    if os.fork() == 0:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        lock = open(sys.argv[1], "w")
        fcntl.flock(lock, fcntl.LOCK_EX)
        print("held", file=lock, flush=True)
    time.sleep(60)
"""


def is_released(path):
    import fcntl

    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


def by_value(values):
    return [values["value"]]


def test_a_simulator_is_one_more_objective(program):
    simulator = pickle.loads(pickle.dumps(program("print((int(sys.argv[1]) - 3) ** 2)")))
    result = rt.minimize(lambda x: simulator(x)["value"], {"x": rt.Integer(0, 7)}, rng=1)
    assert (result.x, result.fun) == ({"x": 3}, 0)


@pytest.mark.parametrize(
    ("argument", "x", "sent"),
    [
        ("{{x}}", 1e-7, "1e-07"),
        ("{{x}}", 0.1 + 0.2, "0.30000000000000004"),
        ("--r={{ x:.9f }}", 1e-7, "--r=0.000000100"),
        ("{{x}}", "a b; echo $HOME > {{x}}", "a b; echo $HOME > {{x}}"),
        ("{{{x}}*2} {{1, 2}} {{!x}}", 4, "{4*2} {{1, 2}} {{x}}"),
    ],
)
def test_values_go_out_in_full_and_as_text(program, argument, x, sent):
    echo = """print('{"sent": "<%s>", "value": 1.5D-03}' % sys.argv[1])"""
    assert program(echo, argument)({"x": x}) == {"sent": f"<{sent}>", "value": 1.5e-3}


@pytest.mark.parametrize(
    ("encoding", "written"),
    [("utf-8-sig", "utf-8"), ("utf-16", "utf-8"), ("cp1252", "cp1252"), ("cp1251", "cp1251")],
)
def test_a_template_keeps_its_code_page_and_loses_its_mark(tmp_path, encoding, written):
    (tmp_path / "deck").write_bytes("* 20 °C\r\nR1 {{x}}\r\n".encode(encoding))
    filled = TemplateFile.read(tmp_path / "deck", tmp_path).fill({"x": 2.5})
    assert filled.content == f"* 20 °C{os.linesep}R1 2.5{os.linesep}".encode(written)


def test_a_template_can_be_standard_input(program):
    deck = TemplateFile("in/deck", Template("{{x}}\n"))
    assert program("print(2 * float(input()))", templates=(deck,), stdin="in/deck")({"x": 4}) == {"value": 8}


def test_four_at_once_each_have_their_own_file(program, tmp_path):
    source = f"""
        import time
        with open("out.txt", "w") as file:
            file.write(sys.argv[1])
        os.mkdir({str(tmp_path)!r} + "/written" + sys.argv[1])
        while sum(name.startswith("written") for name in os.listdir({str(tmp_path)!r})) < 4:
            time.sleep(0.01)
    """
    simulator = program(source, outputs=(Output("value", file="out.txt"),), rank=by_value, timeout=30)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(simulator, [{"x": x} for x in (3, 1, 4, 2)]))
    assert [each["value"] for each in found] == [3, 1, 4, 2]
    simulator.folders.tidy()
    assert [folder.name for folder in (tmp_path / "runs").iterdir()] == ["best"]
    assert (simulator.folders.best({"x": 1}) / "out.txt").read_text() == "1"


def test_a_pattern_is_sought_in_the_error_output_too(program):
    simulator = program(
        "print('f = 2', file=sys.stderr)", outputs=(Output("value", re.compile(r"f = (\S+)")),)
    )
    assert simulator({"x": 0}) == {"value": 2}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("print(1); sys.exit('no licence')", "exit status 1"),
        ("print('done')", "wrote no number"),
        ("print('NaN')", "value is NaN"),
        ("print('1,5')", "decimal comma"),
        pytest.param("os.kill(os.getpid(), 9)", "SIGKILL", marks=posix_only),
    ],
)
def test_a_failure_gives_its_cause_command_and_folder(program, tmp_path, source, cause):
    with pytest.raises(SimulatorError) as failure:
        program(source)({"x": 0.5})
    first, command, folder, *printed = str(failure.value).splitlines()
    assert cause in first
    assert command.endswith("program.py 0.5")
    assert folder.endswith(str(tmp_path / "runs" / "failed-01"))
    assert ("    no licence" in printed) == ("licence" in source)
    assert (tmp_path / "runs" / "failed-01" / "program.py").exists()


def test_other_exit_codes_can_mean_success(program):
    assert program("print(2); sys.exit(1)", exit_codes=(0, 1))({"x": 0}) == {"value": 2}


def test_what_is_kept_stays_within_its_limits(program, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MAX_FAILED_FOLDERS", 2)
    monkeypatch.setattr(folders, "MAX_KEPT_BYTES", 1000)
    monkeypatch.setattr(folders, "KEPT_END_BYTES", 100)
    simulator = program("print('x' * 5000, 'the end')")
    for x in range(3):
        with pytest.raises(SimulatorError):
            simulator({"x": x})
    assert sorted(folder.name for folder in (tmp_path / "runs").iterdir()) == ["failed-01", "failed-02"]
    end = (tmp_path / "runs" / "failed-01" / "runtumble.stdout.end").read_bytes()
    assert len(end) == 100
    assert b"the end" in end


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(("workers", "journal"), [(1, None), (1, "run.journal"), (2, "run.journal")])
def test_a_full_disk_stops_the_run_and_is_not_held_against_the_point(program, tmp_path, workers, journal):
    full = tmp_path / "full"
    simulator = program(f"""
        if float(sys.argv[1]) != 3 and os.path.exists({str(full)!r}):
            os.symlink("/dev/full", "runtumble.probe")
        print(sys.argv[1])
    """)
    fun = lambda x: simulator(x)["value"]  # noqa: E731
    settings = {"x0": {"x": 3}, "method": "bc", "max_evals": 3, "on_error": "skip", "retries": 1}
    settings.update(bounds={"x": (0, 9)}, journal=journal and tmp_path / journal)
    full.touch()
    result = rt.minimize(fun, workers=workers, **settings)
    assert (result.status, result.fun, result.nfev) == (Status.ABORTED, 3, 1)
    assert "is full" in result.message
    full.unlink()
    result = rt.minimize(fun, **settings)
    assert (result.nfev, result.failures) == (3, 0)


def test_clearing_spares_the_users_own_files(tmp_path):
    for name in ("best", "failed-01", "best-of-monday"):
        (tmp_path / name).mkdir()
    Folders(tmp_path).clear()
    assert [folder.name for folder in tmp_path.iterdir()] == ["best-of-monday"]


def test_a_machine_without_the_root_uses_its_temporary_folder(program, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    simulator = program("print(sys.argv[1])", folders=Folders(tmp_path / "absent" / "runs"), rank=by_value)
    assert simulator({"x": 2}) == {"value": 2}
    assert len(list(tmp_path.glob("runtumble-*/best-*/program.py"))) == 1


@posix_only
def test_a_timeout_ends_the_whole_process_group(program, tmp_path, eventually):
    lock = tmp_path / "lock"
    with pytest.raises(SimulatorError, match="timed out after 1 s"):
        program(STUBBORN_FAMILY, timeout=1)({"x": lock})
    eventually(lambda: is_released(lock))


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_the_program_ends_with_the_process_that_started_it(program, tmp_path, eventually, name):
    lock = tmp_path / "lock"
    (tmp_path / "call").write_bytes(pickle.dumps((program(STUBBORN_FAMILY), {"x": str(lock)})))
    script = (
        "import pickle, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "simulator, x = pickle.load(open('call', 'rb')); simulator(x)"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stderr=subprocess.DEVNULL) as worker:
        eventually(lambda: lock.exists() and lock.read_text())
        assert not is_released(lock)
        worker.send_signal(getattr(signal, name))
    eventually(lambda: is_released(lock))
