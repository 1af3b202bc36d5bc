"""Stopping, watching and remembering."""

import io
import pickle
import sys
import time
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from strategies import Stepper, Steps

import runtumble as rt
from runtumble.engine.dish import Move
from runtumble.engine.result import Status

BOX = [(-5, 5), (-5, 5)]


def sphere(x):
    return x @ x


def test_the_time_limit_stops_within_a_batch():
    def slow(x):
        time.sleep(0.02)
        return sphere(x)

    result = rt.minimize(slow, BOX, method="bfo", max_time=0.1)
    assert (result.status, result.success) == (Status.TIME, True)
    assert result.nfev <= 5


def test_a_finished_schedule_and_a_missed_target_are_reported():
    result = rt.minimize(
        sphere, BOX, method=rt.methods.BFO(chemotactic_steps=2), max_evals=1e6, target=-1, rng=0
    )
    assert (result.status, result.success) == (Status.FINISHED, True)
    assert "schedule" in result.message
    assert "target -1 was not reached" in result.message


def test_an_infeasible_point_does_not_meet_the_target():
    result = rt.minimize(lambda x: rt.Outcome(x[0], [4 - x[0]]), BOX, target=4.5, method="bfo", rng=0)
    assert result.status == Status.TARGET
    assert 4 <= result.fun <= 4.5


@dataclass(frozen=True, kw_only=True)
class Restless(rt.methods.Method):
    def default_budget(self, dim):
        return 100 * dim

    def search(self, dish):
        while True:
            yield from dish.taste(dish.random_points(1))


def test_default_budget_and_settling_apply_only_without_a_limit(monkeypatch):
    assert rt.minimize(sphere, BOX, method=Restless()).nfev == 200
    monkeypatch.setattr(Steps, "settled", property(lambda self: "No more." if self.proposed > 9 else None))
    assert rt.minimize(sphere, BOX, method=Stepper(), max_evals=500).nfev == 500
    settled = rt.minimize(sphere, BOX, method=Stepper())
    assert (settled.nfev, settled.message, settled.method) == (9, "No more.", "stepper")


def test_a_method_that_ignores_x0_is_caught():
    with pytest.raises(RuntimeError, match=r"dish\.start"):
        rt.minimize(sphere, BOX, x0=[1, 1], method=Restless())


def test_callbacks_follow_scipy():
    points, counts = [], []

    def third(intermediate_result):
        counts.append((intermediate_result.nit, intermediate_result.nfev))
        if len(counts) == 3:
            raise StopIteration

    result = rt.minimize(sphere, BOX, method="bfo", callback=points.append, max_evals=200, rng=0)
    assert len(points) == result.nit
    assert np.array_equal(points[-1], result.x)
    stopped = rt.minimize(sphere, BOX, method="bfo", callback=third, rng=0)
    assert (stopped.status, stopped.success) == (Status.CALLBACK, False)
    assert counts[:2] == [(1, 50), (2, 100)]
    assert rt.minimize(sphere, BOX, callback=lambda x: True).nit == 1


def test_ctrl_c_in_a_batch_keeps_the_best_point():
    values = []

    def impatient(x):
        if len(values) == 77:
            raise KeyboardInterrupt
        values.append(sphere(x))
        return values[-1]

    result = rt.minimize(impatient, BOX, method="bfo", on_error="skip", rng=0)
    assert (result.status, result.success, result.nfev, result.fun) == (
        Status.INTERRUPTED,
        False,
        77,
        min(values),
    )


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence, np.random.RandomState])
def test_any_source_of_chance_gives_a_seed_that_repeats_the_run(make):
    result = rt.minimize(sphere, BOX, max_evals=9, rng=make(5))
    assert result.seed == rt.minimize(sphere, BOX, max_evals=9, rng=make(5)).seed
    assert result.fun == rt.minimize(sphere, BOX, max_evals=9, rng=result.seed).fun


def test_the_history_tells_where_each_move_began():
    history = rt.minimize(sphere, [(-500, 500)] * 2, method="bfo", max_evals=2000, keep="all", rng=0).history
    assert list(history.nfev) == list(range(1, 2001))
    moves = history[(history.origin > 0) & (np.abs(history.x) < 500).all(axis=1)]
    assert set(moves.move) == {Move.TUMBLE, Move.RUN}
    assert np.linalg.norm(moves.x - history.x[moves.origin - 1], axis=1) == pytest.approx(10)
    assert np.array_equal(moves.bacterium, history.bacterium[moves.origin - 1])


def test_memory_stays_flat_when_every_point_improves():
    def peak(evaluations):
        falling = iter(range(0, -(10**9), -1))
        tracemalloc.start()
        result = rt.minimize(
            lambda x: float(next(falling)), [(0, 1)] * 500, method="bfo", max_evals=evaluations
        )
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (result.history.nfev[0], result.history.nfev[-1]) == (1, evaluations)
        assert np.diff(result.history.nfev).max() < evaluations / 20
        return used

    assert peak(20_000) < 1.3 * peak(2000)


def test_a_result_prints_briefly_and_pickles():
    result = rt.minimize(sphere, BOX, max_evals=500, keep="all", rng=0)
    assert "history: 500 points" in repr(result)
    assert pickle.loads(pickle.dumps(result)).fun == type(result)(result).fun == result.fun


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_progress_goes_to_standard_error_on_request(capsys):
    rt.maximize(lambda x: 7.5, BOX, max_evals=30, progress=True)
    shown = capsys.readouterr()
    assert shown.out == ""
    assert "30 of 30 evaluations, best 7.5" in shown.err


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_shows_by_itself_only_on_a_terminal(monkeypatch, stream, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    rt.minimize(lambda x: time.sleep(0.3) or 1.0, BOX, max_evals=2)
    assert ("evaluations" in sys.stderr.getvalue()) == shown
