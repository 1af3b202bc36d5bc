import logging
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import runtumble as rt
from runtumble.engine.declared import Declared
from runtumble.engine.result import Status

BOX = [(-5, 5)] * 3
every_method = pytest.mark.parametrize("method", rt.methods.names())


def sphere(x):
    return float(np.sum((x - 1.25) ** 2))


@every_method
def test_stopped_twice_then_resumed_equals_an_unbroken_run(method, path, bowl, same):
    settings = {"method": method, "max_evals": 300, "rng": 3, "keep": "all"}
    unbroken = rt.minimize(sphere, BOX, **settings)
    for bowl.stop_at in (97, 203, None):
        result = rt.minimize(bowl, BOX, journal=path, **settings)
        assert result.nfev == len(bowl.points) == min(bowl.stop_at or 300, unbroken.nfev)
    same(result, unbroken)
    same(rt.load(path), unbroken)
    assert result.replayed == min(203, unbroken.nfev)


@every_method
def test_a_larger_budget_extends_a_finished_run(method, path, bowl, same):
    for budget in (37, 37, 150):
        result = rt.minimize(bowl, BOX, method=method, max_evals=budget, rng=3, journal=path)
    assert len(bowl.points) == result.nfev
    same(result, rt.minimize(sphere, BOX, method=method, max_evals=150, rng=3))


def test_a_smaller_budget_loses_nothing(path, bowl):
    whole = rt.minimize(bowl, BOX, max_evals=200, rng=1, journal=path)
    again = rt.minimize(bowl, BOX, max_evals=20, rng=1, journal=path)
    assert (again.fun, again.nfev, len(bowl.points)) == (whole.fun, 200, 200)
    assert again.message == "The run had already used 200 evaluations."


def test_without_a_seed_the_stored_one_is_used(path, bowl, same):
    first = rt.minimize(bowl, BOX, max_evals=40, journal=path)
    same(
        rt.minimize(bowl, BOX, max_evals=90, journal=path),
        rt.minimize(sphere, BOX, max_evals=90, rng=first.seed),
    )


def test_named_variables_constraints_failures_and_the_users_sign_survive(path, same):
    def profit(x):
        if x["n"] == 2:
            raise OSError("no licence \udcff")
        value = math.nan if x["kind"] is None else -3 - math.log10(x["r"]) ** 2 - x["n"]
        return rt.Outcome(value, constraints=[0.5 - x["r"]], extras={"twice": 2 * x["r"]})

    bounds = {
        "r": rt.Real(1e-3, 1e3, log=True),
        "n": rt.Integer(1, 4),
        "kind": rt.Choice(["é", (1, 2), None]),
    }
    limit = NonlinearConstraint(lambda x: x["r"], -np.inf, 100)
    settings = {"constraints": limit, "on_error": "skip", "rng": 2, "method": "bfo"}
    unbroken = rt.maximize(profit, bounds, max_evals=150, **settings)
    for budget in (60, 150):
        result = rt.maximize(profit, bounds, max_evals=budget, journal=path, **settings)
    # The text that came from an undecodable byte is spelt out in the journal.
    assert "OSError: no licence \\udcff" in rt.load(path).errors
    del unbroken["errors"]
    assert unbroken.failures > 0
    assert unbroken.fun < -3
    same(result, unbroken)
    same(rt.load(path), unbroken)


def test_extras_that_are_not_json_come_back_as_themselves_or_as_text(path):
    loop = []
    loop.append(loop)
    kept = {
        "field": np.array([[1.0, np.nan], [-np.inf, 2.0]], dtype=np.float32),
        "pair": (1, 2j, b"\xff"),
        "$float": {3: np.int64(4), (1, 2): math.inf},
        "empty": np.empty((0, 2)),
    }
    extras = {**kept, "price": Decimal("1.5"), "lock": threading.Lock(), "loop": loop, "huge": 10**5000}
    result = rt.minimize(lambda x: rt.Outcome(x[0], extras=extras), BOX, max_evals=3, journal=path)
    assert result.extras["lock"] is extras["lock"]
    loaded = rt.load(path).extras
    np.testing.assert_equal({name: loaded[name] for name in kept}, kept)
    assert (loaded["field"].dtype, loaded["empty"].shape) == (np.float32, (0, 2))
    assert (loaded["price"], loaded["loop"]) == ("Decimal('1.5')", [["..."]])


def test_a_vectorized_run_is_resumed(path, same):
    sizes = []

    def columns(x):
        sizes.append(x.shape[1])
        return np.sum((x - 1.25) ** 2, axis=0)

    for budget in (70, 200):
        result = rt.minimize(
            columns, BOX, method="bfo", vectorized=True, max_evals=budget, rng=1, journal=path
        )
    assert (sizes[:3], sum(sizes)) == ([50, 20, 30], 200)
    same(result, rt.minimize(columns, BOX, method="bfo", vectorized=True, max_evals=200, rng=1))


def test_another_number_of_workers_keeps_the_original_batches(path, bowl, same, caplog):
    with ThreadPoolExecutor(4) as four, ThreadPoolExecutor(6) as six:
        unbroken = rt.minimize(sphere, BOX, method="forage", max_evals=200, rng=1, workers=four)
        for workers, budget in ((four, 50), (1, 120), (six, 200)):
            result = rt.minimize(
                bowl, BOX, method="forage", max_evals=budget, workers=workers, rng=1, journal=path
            )
    same(result, unbroken)
    assert len(bowl.points) == 200
    assert "the 4 workers that it began with" in caplog.text


def test_evaluations_that_finished_out_of_turn_are_not_repeated(path, same):
    calls, others_done = [], threading.Event()
    settings = {"method": "bfo", "x0": [0, 0, 0], "max_evals": 80, "rng": 1}

    def first_is_slow(x):
        if not x.any():
            others_done.wait(30)
            raise OSError("the disk is busy")
        calls.append(tuple(x))
        if len(calls) == 20:
            others_done.set()
        return sphere(x)

    with ThreadPoolExecutor(3) as threads, pytest.raises(OSError, match="busy"):
        rt.minimize(first_is_slow, BOX, workers=threads, journal=path, **settings)
    so_far = rt.load(path)
    assert so_far.nfev == len(calls) >= 20
    assert "OSError: the disk is busy" in so_far.message
    result = rt.minimize(lambda x: calls.append(tuple(x)) or sphere(x), BOX, journal=path, **settings)
    assert len(calls) == len(set(calls)) == 80
    same(result, rt.minimize(sphere, BOX, **settings))
    same(rt.load(path), result)


def test_a_target_ends_the_run_at_the_same_place_whatever_else_had_finished(path, bowl, same):
    settings = {"method": "bfo", "rng": 1, "target": 9.0}
    serial = rt.minimize(sphere, BOX, **settings)
    for _ in range(2):
        result = rt.minimize(bowl, BOX, workers=lambda f, xs: list(map(f, xs)), journal=path, **settings)
        same(result, serial)
        same(rt.load(path), serial)
    assert serial.nfev < len(bowl.points) == 50
    assert rt.minimize(bowl, BOX, method="bfo", max_evals=60, journal=path).nfev == len(bowl.points) == 60


def test_the_callback_sees_only_new_batches(path):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result.nfev)
        return True

    for _ in range(2):
        rt.minimize(sphere, BOX, method="bfo", callback=watch, rng=1, journal=path)
    assert seen == [50, 100]


def test_a_run_that_gave_up_on_its_first_failures_tries_again(path):
    class NeedsLicence(Declared):
        gives_up_after = 5

        def __call__(self, x):
            return sphere(x) if licensed else math.nan

    needs_licence, licensed = NeedsLicence(), False
    assert rt.minimize(needs_licence, BOX, max_evals=50, journal=path).nfev == 5
    licensed = True
    result = rt.minimize(needs_licence, BOX, max_evals=50, journal=path)
    assert (result.success, result.nfev, result.failures) == (True, 50, 5)


def test_the_attributes_of_a_users_model_mean_nothing_to_the_run(path):
    def train(x):
        return math.nan

    for train.identity, budget in (({"name": "a"}, 5), ({"name": "b"}, 9)):
        train.gives_up_after = 2
        assert rt.minimize(train, BOX, max_evals=budget, journal=path).nfev == budget


def test_an_evaluation_with_other_constraints_is_not_stored(path):
    counts = iter([1, 1, 2])
    with pytest.raises(ValueError, match="Evaluation 3 has 2 constraints"):
        rt.minimize(lambda x: rt.Outcome(x[0], [-1] * next(counts)), BOX, journal=path)
    assert rt.minimize(lambda x: rt.Outcome(x[0], [-1]), BOX, max_evals=9, journal=path).replayed == 2


def test_a_first_call_that_fails_at_once_leaves_no_journal(path):
    with pytest.raises(IndexError):
        rt.minimize(lambda x: x[3], BOX, journal=path)
    assert not list(path.parent.iterdir())


def test_other_args_are_pointed_out(path, caplog):
    caplog.set_level(logging.WARNING)
    for centre, changed in ((1.0, False), (1.0, False), (2.0, True)):
        rt.minimize(lambda x, at: abs(x[0] - at), BOX, args=(centre,), max_evals=5, journal=path)
        assert ("have changed" in caplog.text) == changed


@dataclass(frozen=True, kw_only=True)
class Drifting(rt.methods.Method):
    """Random steps from the best point. The 21st batch and later depend on `release`."""

    name, release = "drifting", [1.0]

    def search(self, dish):
        best, cost = dish.start, (yield from dish.taste(dish.start[None]))[0]
        for batch in range(10_000):
            points = best + dish.rng.normal(size=(3, dish.dim)) * (self.release[0] if batch >= 20 else 1.0)
            costs = yield from dish.taste(points)
            if costs.min() < cost:
                best, cost = points[costs.argmin()], costs.min()


@pytest.mark.parametrize("integrality", [False, True])
def test_a_replay_that_diverges_keeps_everything_and_goes_on_from_the_best(
    integrality, path, bowl, monkeypatch
):
    settings = {"method": Drifting(), "integrality": integrality, "rng": 1, "keep": "all", "journal": path}
    first = rt.minimize(bowl, BOX, max_evals=80, **settings)
    monkeypatch.setattr(Drifting, "release", [0.3 if not integrality else 1.5])
    with pytest.warns(UserWarning, match="All 80 evaluations were kept"):
        second = rt.minimize(bowl, BOX, max_evals=110, **settings)
    assert "went on from the best" in second.message
    assert np.linalg.norm(bowl.points[80] - first.x) < 6

    third = rt.minimize(bowl, BOX, max_evals=200, **settings)
    assert "went on" not in third.message
    assert third.nfev == len(bowl.points) == len(set(bowl.points)) == 200
    assert third.fun == min(sphere(np.array(x)) for x in bowl.points) <= first.fun
    assert third.seed == 1
    np.testing.assert_array_equal(third.history.x, bowl.points)
    # What plots know of a run.
    assert vars(third)["_background"].improvements.fun[0] == first.history.fun[0]


class Noisy:
    """Its noise depends only on how many calls it has had, so a resumed run meets the same draws."""

    def __init__(self):
        self.rng, self.calls, self.stop_at = np.random.default_rng(0), 0, None

    def __call__(self, x):
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        self.calls += 1
        return sphere(x) + self.rng.normal()


@pytest.mark.parametrize("method", ["forage", "bfo", "bc"])
@pytest.mark.parametrize("target", [None, 0.5])
def test_a_noisy_run_resumes_in_its_search_and_in_its_measuring(method, target, path, same):
    fun, settings = Noisy(), {"method": method, "noisy": True, "max_evals": 200, "target": target, "rng": 1}
    for fun.stop_at in (97, 180, 195, None, None):
        result = rt.minimize(fun, BOX, journal=path, **settings)
    assert fun.calls == result.nfev
    same(result, rt.minimize(Noisy(), BOX, **settings))
    same(rt.load(path), result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["forage", "bfo", "bc"])
@pytest.mark.parametrize("target", [None, -0.5])
def test_a_noisy_run_is_extended_and_measured_anew(method, target, path, same):
    fun, results = Noisy(), []
    for budget in (100, 250, 250, 400):
        settings = {"method": method, "noisy": True, "max_evals": budget, "target": target, "keep": "all"}
        results.append(rt.minimize(fun, BOX, rng=1, journal=path, **settings))
        assert results[-1].nfev == fun.calls == budget
        assert results[-1].stderr > 0
    same(results[2], results[1])
    same(rt.load(path), results[-1])
    np.testing.assert_array_equal(results[-1].history.fun[:100], results[0].history.fun)
    assert results[-1].stderr < results[0].stderr


@pytest.mark.parametrize("budget", [60, 103])
def test_a_noisy_run_with_no_room_to_measure_again_keeps_its_answer(budget, path):
    fun = Noisy()
    first = rt.minimize(fun, BOX, noisy=True, max_evals=100, rng=1, journal=path)
    again = rt.minimize(fun, BOX, noisy=True, max_evals=budget, rng=1, journal=path)
    assert (again.fun, again.stderr, again.nfev, fun.calls) == (first.fun, first.stderr, 100, 100)
    assert again.status == Status.BUDGET
    assert "max_evals of about 127" in again.message
    assert rt.minimize(fun, BOX, noisy=True, max_evals=127, rng=1, journal=path).nfev == fun.calls == 127


def test_a_noisy_run_that_ran_out_of_time_goes_on(path):
    fun = Noisy()

    def slow(x):
        time.sleep(0.002)
        return fun(x)

    first = rt.minimize(slow, BOX, noisy=True, max_time=0.2, rng=1, journal=path)
    assert first.status == Status.TIME
    second = rt.minimize(slow, BOX, noisy=True, max_evals=first.nfev + 60, rng=1, journal=path)
    assert second.nfev == fun.calls == first.nfev + 60
    assert "mean of" in second.message
    assert "went on from the best" not in second.message
