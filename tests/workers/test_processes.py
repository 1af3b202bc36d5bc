"""Local worker processes, and what users' functions do to them."""

import ctypes
import importlib.util
import os
import signal
import subprocess
import sys
import threading
import time
import traceback

import numpy as np
import pytest
from scipy import LowLevelCallable

import runtumble as rt
from runtumble.engine.result import Status
from runtumble.evaluation.pool import usable_cores

BOX = [(-5, 5)] * 2
COLONY = {"method": "bfo", "x0": [0, 0], "max_evals": 12, "rng": 1, "keep": "all"}


def test_a_lambda_and_a_closure_work_in_a_script_with_no_main_guard(start_script):
    process = start_script("""
        import runtumble as rt
        print("once", flush=True)
        def shifted(centre):
            return lambda x: print(end="hello ") or (x[0] - centre) ** 2
        print(round(rt.minimize(shifted(2), [(-5, 5)], workers=2, max_evals=100, rng=1).x[0], 2))
    """)
    assert process.communicate()[0].split() == ["once", *["hello"] * 100, "2.0"]


def test_a_function_from_a_module_that_was_loaded_by_its_path(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text("OFFSET = 7\ndef simulate(x):\n    return OFFSET\n")
    spec = importlib.util.spec_from_file_location("a_model", tmp_path / "model.py")
    monkeypatch.setitem(sys.modules, "a_model", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    assert rt.minimize(module.simulate, BOX, timeout=60, max_evals=2).fun == 7


@pytest.mark.parametrize(
    ("disaster", "text"),
    [
        (lambda: os._exit(1), "The worker died with exit status 1."),
        (lambda: sys.exit(3), "The worker was ended by sys.exit(3)."),
        (lambda: os.kill(os.getpid(), signal.SIGTERM), "The worker died"),
    ],
)
def test_a_worker_that_dies_costs_one_evaluation(disaster, text):
    result = rt.minimize(lambda x: x @ x if x.any() else disaster(), BOX, workers=2, **COLONY)
    assert (result.success, result.nfev, result.failures) == (True, 12, 1)
    assert next(iter(result.errors)).startswith(text)
    np.testing.assert_allclose(result.history.fun[1:], np.sum(result.history.x[1:] ** 2, axis=1))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_hang_is_ended_with_its_children(workers, tmp_path, eventually, has_ended):
    def hangs_at_the_start(x):
        if not x.any():
            child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
            (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
            child.wait()
        return x @ x

    result = rt.minimize(hangs_at_the_start, BOX, workers=workers, timeout=1, **COLONY)
    assert (result.nfev, result.errors) == (12, {"Timed out after 1 s.": 1})
    eventually(lambda: all(map(has_ended, (tmp_path / "pids").read_text().split())))


def test_retries_follow_a_crash_and_an_exception(first_time):
    def flaky(x):
        if not x.any() and first_time("crash"):
            os._exit(1)
        if not x.any() and first_time("raise"):
            raise OSError("try again")
        return x @ x

    result = rt.minimize(flaky, BOX, workers=2, retries=2, **COLONY)
    assert (result.fun, result.nfev, result.failures) == (0, 12, 0)


def test_every_fifth_call_raises():
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) % 5 == 0:
            raise OSError("busy")
        return x @ x

    result = rt.minimize(fun, BOX, timeout=60, on_error="skip", max_evals=50, rng=1)
    assert result.errors == {"OSError: busy": 10}
    assert "10 of 50 evaluations failed" in result.message


class SolverError(ArithmeticError):
    def __init__(self, cell, residual):
        super().__init__(f"cell {cell} diverged to {residual}")
        self.cell, self.lock = cell, threading.Lock()


def test_the_users_own_exception_and_traceback_come_back_even_if_it_cannot_be_pickled():
    def deep_in_the_model(x):
        raise SolverError(17, 1e9)

    with pytest.raises(SolverError, match=r"^cell 17 diverged to 1000000000.0$") as caught:
        rt.minimize(deep_in_the_model, BOX, timeout=60)
    assert caught.value.cell == 17
    assert "in deep_in_the_model" in "".join(traceback.format_exception(caught.value))


def test_a_value_of_the_wrong_kind_is_never_skipped():
    with pytest.raises(TypeError, match=r"returned \[1, 2\] at x"):
        rt.minimize(lambda x: [1, 2], BOX, timeout=60, on_error="skip", retries=1)


def test_extras_that_cannot_travel_become_text():
    fun = lambda x: rt.Outcome(1.0, extras={"lock": threading.Lock(), "x": x})  # noqa: E731
    result = rt.minimize(fun, BOX, timeout=60, max_evals=1)
    assert "lock object" in result.extras["lock"]
    np.testing.assert_array_equal(result.extras["x"], result.x)


def test_workers_have_random_streams_of_their_own_and_a_share_of_the_threads(
    tmp_path, monkeypatch, eventually
):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    captured = np.random.default_rng(0)

    def fun(x):
        from threadpoolctl import threadpool_info

        threads = max((each["num_threads"] for each in threadpool_info()), default=1)
        (tmp_path / str(os.getpid())).write_text(f"{threads} {np.random.rand()} {captured.random()}")  # noqa: NPY002
        eventually(lambda: len(list(tmp_path.iterdir())) == 4)
        return 1.0

    rt.minimize(
        fun, BOX, workers=4, noisy=True, method=rt.methods.BFO(size=4), max_evals=10, callback=lambda x: True
    )
    threads, global_draws, captured_draws = np.array([np.loadtxt(file) for file in tmp_path.iterdir()]).T
    assert len(set(global_draws)) == len(set(captured_draws)) == 4
    assert threads.max() <= max(usable_cores() // 4, 1)


def test_after_the_time_limit_nothing_starts_and_what_had_started_counts(tmp_path):
    def slow(x):
        (tmp_path / str(x[0])).touch()
        time.sleep(0.3)
        return x @ x

    result = rt.minimize(slow, BOX, method="bfo", workers=2, max_time=0.01)
    assert (result.status, result.nfev) == (Status.TIME, 2)
    assert len(list(tmp_path.iterdir())) == 2


def test_no_worker_outlives_its_run(has_ended):
    result = rt.minimize(lambda x: os.getpid(), BOX, workers=2, **COLONY)
    assert all(map(has_ended, result.history.fun))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker needs the GIL to notice")
def test_no_worker_outlives_a_killed_parent(start_script, eventually, has_ended):
    process = start_script("""
        import ctypes, os, subprocess, runtumble as rt
        def holds_the_gil(x):
            os.write(1, f"{os.getpid()} {subprocess.Popen(['sleep', '100']).pid}\\n".encode())
            ctypes.PyDLL(None).sleep(100)
        rt.minimize(holds_the_gil, [(0, 1)], method="bfo", workers=2)
    """)
    pids = (process.stdout.readline() + process.stdout.readline()).split()
    assert len(pids) == 4
    process.kill()
    eventually(lambda: all(map(has_ended, pids)))


class FailsToLoad:
    def __call__(self, x):
        return 0.0

    def __init__(self, *recipe):
        self.recipe = recipe

    def __reduce__(self):
        return self.recipe


def test_a_function_that_workers_cannot_load_is_reported():
    with pytest.raises(RuntimeError, match=r"could not load the function.*no_such_model"):
        rt.minimize(
            FailsToLoad(importlib.import_module, ("no_such_model",)), BOX, timeout=60, on_error="skip"
        )
    result = rt.minimize(FailsToLoad(os._exit, (1,)), BOX, timeout=60)
    assert (result.status, result.nfev) == (Status.ABORTED, 0)


def test_a_function_that_cannot_be_sent_is_refused_at_once():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent.*ThreadPoolExecutor"):
        rt.minimize(lambda x: lock.locked(), BOX, workers=2)
    compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))(
        lambda n, x: 0.0
    )
    with pytest.raises(TypeError, match="address in this process"):
        rt.minimize(LowLevelCallable(compiled), BOX, workers=2)


@pytest.mark.parametrize(
    "setting",
    [
        *({"workers": each} for each in (0, -2, 1.5, True, "4", None, 10**6)),
        *({"timeout": each} for each in (0, float("nan"), "30")),
    ],
    ids=str,
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises((TypeError, ValueError), match=next(iter(setting))):
        rt.minimize(pytest.fail, BOX, **setting)
