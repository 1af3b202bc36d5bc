import logging
import multiprocessing.pool
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from strategies import Stepper, Steps

import runtumble as rt
from runtumble.engine.result import Status

BOX = [(-5, 5)] * 2
SETTINGS = {"method": Stepper(), "asynchronous": True, "keep": "all", "rng": 1}


def sphere(x):
    return float(x @ x)


@pytest.fixture(params=["processes", "executor", "multiprocessing", "dask"])
def three_workers(request):
    if request.param == "processes":
        yield 3
    elif request.param == "dask":
        distributed = pytest.importorskip("distributed")
        local = {
            "processes": False,
            "host": "127.0.0.1",
            "protocol": "tcp",
            "dashboard_address": None,
            "set_as_default": False,
        }
        with distributed.Client(n_workers=1, threads_per_worker=3, **local) as client:
            yield client
    else:
        with (
            ThreadPoolExecutor(3)
            if request.param == "executor"
            else multiprocessing.pool.ThreadPool(3) as pool
        ):
            yield pool.map


def test_a_slow_worker_holds_up_nobody(three_workers, tmp_path):
    def waits_at_the_start(x):
        deadline = time.monotonic() + 60
        while not x.any() and not (tmp_path / "go").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return sphere(x - 1)

    def release(intermediate_result):
        if intermediate_result.nfev == 29:
            (tmp_path / "go").touch()

    result = rt.minimize(
        waits_at_the_start, BOX, x0=[0, 0], workers=three_workers, callback=release, max_evals=30, **SETTINGS
    )
    assert (result.nfev, result.nit, result.status) == (30, 30, Status.BUDGET)
    assert result.history.x[-1].tolist() == [0, 0]


@pytest.mark.parametrize(
    "way", [{}, {"vectorized": True}, {"workers": lambda f, xs: list(map(f, xs))}, {"noisy": True}]
)
def test_the_budget_is_exact_with_any_way_of_evaluating(way):
    calls = []

    def count(x):
        calls.extend(np.atleast_1d(x[0]))
        return (x**2).sum(axis=0)

    result = rt.minimize(count, BOX, max_evals=200, **SETTINGS, **way)
    assert (len(calls), result.nfev, result.status) == (200, 200, Status.BUDGET)
    assert result.fun < 0.01


def test_a_point_that_is_out_is_not_handed_out_again():
    optimizer = rt.Optimizer([rt.Integer(0, 2)] * 2, **SETTINGS)
    trials = optimizer.ask(50)
    assert len({tuple(trial.x) for trial in trials}) == len(trials) == 9
    for trial in trials[::-1]:
        assert not optimizer.done
        optimizer.tell(trial, sphere(trial.x))
    assert optimizer.result.message == "All 9 possible points were evaluated."
    strategy = Stepper.made[0]
    assert sorted(first for first, _ in strategy.told) == list(range(strategy.proposed))
    for _, seen in strategy.told:
        assert seen.cost[0] == sphere(strategy.context.domain.scaling.to_rows(seen.x)[0])


def test_ask_gives_trials_while_the_budget_lasts():
    optimizer = rt.Optimizer(BOX, max_evals=12, **{**SETTINGS, "method": Stepper(width=4)})
    first = optimizer.ask()
    assert (len(first), optimizer.ask()) == (4, [])
    optimizer.tell(first[2], 1.0)
    later = optimizer.ask() + optimizer.ask(5) + optimizer.ask(5)
    assert [trial.number for trial in later] == list(range(5, 13))
    assert not optimizer.done
    for trial in [*later, *first[:2], first[3]]:
        optimizer.tell(trial, float(trial.number))
    assert optimizer.done
    assert optimizer.result.history.fun.tolist() == [1, *range(5, 13), 1, 2, 4]


@pytest.mark.parametrize("ending", ["finished", "settled"])
def test_a_strategy_that_ends_still_hears_of_what_is_out(ending, monkeypatch):
    optimizer = rt.Optimizer(BOX, **SETTINGS)
    trials = optimizer.ask(3)
    setattr(Stepper.made[0], ending, "Enough.")
    monkeypatch.setattr(Steps, "ask", lambda self: None)
    for trial in trials:
        assert (optimizer.ask(1), optimizer.done) == ([], False)
        optimizer.tell(trial, 1.0)
    assert (optimizer.done, optimizer.result.nfev, optimizer.result.message) == (True, 3, "Enough.")


@pytest.mark.parametrize("target", [None, 1.0])
def test_a_noisy_run_measures_its_answer_in_any_order(target):
    rng = np.random.default_rng(0)
    optimizer, out = rt.Optimizer(BOX, noisy=True, max_evals=400, target=target, **SETTINGS), []
    while not optimizer.done:
        out += optimizer.ask(8 - len(out))
        trial = out.pop(rng.integers(len(out)))
        optimizer.tell(trial, sphere(trial.x) + 0.1 * rng.normal())
    result = optimizer.result
    assert (result.status, result.nfev == 400) == (
        (Status.TARGET, False) if target else (Status.BUDGET, True)
    )
    assert result.fun == pytest.approx(sphere(result.x), abs=4 * result.stderr)
    assert result.fun < 1


def test_a_papers_method_keeps_its_batches():
    with ThreadPoolExecutor(3) as threads:
        runs = [
            rt.minimize(sphere, BOX, method="bfo", max_evals=200, keep="all", rng=1, **more)
            for more in ({}, {"asynchronous": True, "workers": threads})
        ]
    assert (runs[0].history.tobytes(), runs[0].nit) == (runs[1].history.tobytes(), runs[1].nit)


@pytest.mark.parametrize(
    ("size", "asynchronous", "said"), [(1, False, True), (1, True, False), (4, False, False)]
)
def test_idle_workers_are_pointed_out(size, asynchronous, said, caplog, monkeypatch):
    """On a clock by which each batch, and each evaluation, takes a second."""
    batches, together = [], threading.Barrier(size)
    monkeypatch.setattr("runtumble.evaluation.idleness.perf_counter", lambda: float(len(batches)))
    monkeypatch.setattr("runtumble.evaluation.pool.perf_counter", lambda: float(len(batches)))

    def tick(x):
        if together.wait(60) == 0:
            batches.append(x)
        together.wait(60)
        return sphere(x)

    with ThreadPoolExecutor(4) as threads, caplog.at_level(logging.WARNING, "runtumble"):
        rt.minimize(
            tick, BOX, method=Stepper(size=size), workers=threads, asynchronous=asynchronous, max_evals=20
        )
    assert ("4 workers were idle 75 % of the time" in caplog.text) == said
    assert ("asynchronous=True" in caplog.text) == said
