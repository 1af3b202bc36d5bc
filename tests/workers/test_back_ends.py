"""Executors and map-like functions, and that the back end changes nothing."""

import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import runtumble as rt
from runtumble.common.extras import require
from runtumble.engine.result import Status
from runtumble.engine.threads import ThreadCap
from runtumble.evaluation.parallel_map import parallel_map
from runtumble.evaluation.pool import PoolBrokenError

BOX = [(-5, 5)] * 3
# Forked workers inherit the most, so they are the hardest case. They are also the quickest to start.
CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


@pytest.fixture(params=["processes", "threads", "executor", "pool", "map"])
def workers(request):
    if request.param in ("processes", "map"):
        yield 2 if request.param == "processes" else lambda function, items: [function(x) for x in items]
    elif request.param == "pool":
        with CONTEXT.Pool(2) as pool:
            yield pool.map
    else:
        with (
            ThreadPoolExecutor(2)
            if request.param == "threads"
            else ProcessPoolExecutor(2, CONTEXT) as executor
        ):
            yield executor


def uneven(x):
    time.sleep(hash(x[0]) % 3 / 2000)
    return float(np.sum((x - 1) ** 2))


def assert_same_run(result, expected):
    assert result.history.tobytes() == expected.history.tobytes()
    assert (result.fun, result.nit, result.message) == (expected.fun, expected.nit, expected.message)


@pytest.mark.parametrize("name", rt.methods.names())
def test_every_method_makes_the_same_run_whatever_finishes_first(name):
    method = rt.methods.get(name, **({"width": 4} if name == "forage" else {}))
    settings = {"method": method, "max_evals": 130, "rng": 2, "keep": "all"}
    with ThreadPoolExecutor(4) as threads:
        assert_same_run(
            rt.minimize(uneven, BOX, workers=threads, **settings), rt.minimize(uneven, BOX, **settings)
        )


def test_every_back_end_makes_the_same_run(workers):
    limit = NonlinearConstraint(lambda x: x[0], 1.5, np.inf)
    settings = {"constraints": limit, "integrality": [0, 0, 1], "args": (2.0,), "target": -0.7, "keep": "all"}
    settings.update(method=rt.methods.Forage(width=2), max_evals=400, rng=2)
    fun = lambda x, scale: -scale * uneven(x)  # noqa: E731
    result = rt.maximize(fun, BOX, workers=workers, **settings)
    assert result.status == Status.TARGET
    assert_same_run(result, rt.maximize(fun, BOX, **settings))


def test_every_back_end_enforces_a_timeout_and_survives_a_crash(workers, first_time):
    def fun(x):
        if first_time("hang"):
            time.sleep(100)
        return os._exit(1) if first_time("crash") else 1.0

    result = rt.minimize(fun, BOX, method="bfo", workers=workers, timeout=0.5, max_evals=6)
    assert result.errors == {"Timed out after 0.5 s.": 1, "The worker died with exit status 1.": 1}
    assert (result.nfev, result.fun) == (6, 1)


def test_every_back_end_raises_the_users_exception(workers):
    with pytest.raises(KeyError, match="pressure"):
        rt.minimize(lambda x: {}["pressure"], BOX, workers=workers)


def test_independent_jobs_come_back_in_order(workers):
    jobs, seen = [lambda power=power: 2**power for power in range(9)], {}
    assert parallel_map(lambda job: job(), jobs, workers, seen.__setitem__) == [
        2**power for power in range(9)
    ]
    assert seen == {power: 2**power for power in range(9)}


def test_an_independent_job_gets_one_more_try_after_a_crash(first_time):
    assert parallel_map(lambda x: os._exit(1) if first_time() else x, [7], 2) == [7]
    with pytest.raises(PoolBrokenError, match="Job 1 of 1 failed twice"):
        parallel_map(sys.exit, [1], 2)


def test_forage_fills_the_workers():
    sizes = []

    class Counting(ThreadPoolExecutor):
        def spread(self, function, items):
            sizes.append(len(items))
            return self.map(function, items)

    with Counting(8) as threads:
        rt.minimize(uneven, BOX, workers=threads.spread, max_evals=200, rng=1)
    assert min(sizes[:-1]) >= 8


def test_threads_call_the_function_itself():
    lock, calls = threading.Lock(), []

    def fun(x):
        with lock:
            calls.append(x)
        return x[0]

    with ThreadPoolExecutor(2) as threads:
        assert rt.minimize(fun, BOX, workers=threads, max_evals=20).nfev == len(calls) == 20
    with ProcessPoolExecutor(1, CONTEXT) as processes, pytest.raises(TypeError, match="cannot be sent"):
        rt.minimize(fun, BOX, workers=processes)


def test_a_vectorized_function_gets_one_column_at_a_time():
    with ThreadPoolExecutor(2) as threads:
        result = rt.minimize(
            lambda x: x.shape[1] + 0 * x[0], BOX, vectorized=True, workers=threads, max_evals=9
        )
    assert (result.fun, result.nfev) == (1, 9)


def test_forked_workers_share_no_random_stream_and_start_few_threads():
    from threadpoolctl import threadpool_info, threadpool_limits

    def fun(x):
        time.sleep(0.01)
        assert all(each["num_threads"] < 64 for each in threadpool_info())
        return np.random.rand()  # noqa: NPY002

    with threadpool_limits(64), ProcessPoolExecutor(2, CONTEXT) as processes:
        result = rt.minimize(fun, BOX, method="bfo", workers=processes, max_evals=8, keep="all")
    assert len(set(result.history.fun)) == 8


def test_jobs_that_overlap_in_one_process_keep_the_thread_limit_and_then_lift_it():
    from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(3), ExitStack() as first, ExitStack() as second:
        cap = ThreadCap(ThreadpoolController().lib_controllers, 1)
        first.enter_context(cap)
        second.enter_context(cap)
        first.close()
        assert threads() <= {1}
        second.close()
        assert threads() <= {3}


def test_a_large_function_reaches_every_worker():
    table = np.arange(100_000.0)
    with ProcessPoolExecutor(2, CONTEXT) as processes:
        result = rt.minimize(lambda x: table[-1], BOX, workers=processes, max_evals=20)
    assert (result.fun, result.nfev) == (99_999, 20)


def test_a_broken_executor_ends_the_run_with_the_best_point():
    calls = []

    def fun(x):
        calls.append(x)
        return os._exit(1) if len(calls) == 5 else len(calls)

    with ProcessPoolExecutor(1, CONTEXT) as processes:
        result = rt.minimize(fun, BOX, workers=processes)
    assert (result.status, result.nfev, result.failures, result.fun) == (Status.ABORTED, 4, 0, 1)
    assert "BrokenProcessPool" in result.message


def test_a_function_that_is_not_like_map_is_refused():
    with pytest.raises(TypeError, match="must work like map"):
        rt.minimize(uneven, BOX, workers=lambda function, items: [])


def test_a_missing_extra_names_the_command_that_installs_it():
    assert require("os.path", "dask") is os.path
    with pytest.raises(ImportError, match=r'needs no_such_package.*pip install "\.\[dask\]"'):
        require("no_such_package.client", "dask")


def test_a_run_in_this_process_imports_no_back_end(start_script):
    process = start_script("""
        import sys, runtumble as rt
        rt.minimize(sum, [(0, 1)], max_evals=9)
        print(*{"cloudpickle", "distributed", "sqlite3"} & sys.modules.keys(), end="checked")
    """)
    assert process.communicate()[0] == "checked"
