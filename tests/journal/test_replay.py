"""Runs whose course depends on the order of events: asynchronous ones, and those with added points."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from strategies import Stepper

import runtumble as rt
from runtumble.journal.record import open_record

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOX = [(-5, 5)] * 2
SETTINGS = {"method": Stepper(), "keep": "all", "rng": 1}
PRIOR = [([1.0, 2.0], 0.625), ([7.0, 0.0], 34.625)]


def sphere(x):
    return float(np.sum((x - 1.25) ** 2))


def by_hand(make, reopens):
    """Ask, tell and add in a seeded order. With `reopens`, every third step is made by a new optimizer."""
    rng, optimizer, out = np.random.default_rng(0), make(), []
    for step in range(10_000):
        if reopens and step % 3 == 0:
            optimizer.close()
            optimizer = make()
            if out and not optimizer.done:
                assert optimizer.ask(len(out)) == out
        if optimizer.done and not out:
            return optimizer.result
        if step % 11 == 5 and step < 40 and not optimizer.done:
            x = rng.integers(-6, 7, 2).astype(float)
            optimizer.add(x, sphere(x))
        elif out and (rng.random() < 0.6 or optimizer.done):
            trial = out.pop(rng.integers(len(out)))
            optimizer.tell(trial, sphere(trial.x) + 0.01 * rng.normal())
        else:
            out += optimizer.ask(2)
    raise AssertionError("The run did not end.")


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize(
    "more",
    [
        {"prior": PRIOR},
        {"integrality": True},
        {"noisy": True},
        {"noisy": True, "target": 0.5, "prior": PRIOR},
        {
            "constraints": LinearConstraint([1, 1], -np.inf, 1, keep_feasible=True),
            "method": Stepper(repairs=False),
        },
        {"method": "forage"},
    ],
    ids=["prior", "integers", "noisy", "noisy target", "kept rule", "forage"],
)
def test_any_order_of_asking_telling_and_adding_is_replayed(more, asynchronous, tmp_path, same):
    def run(name, reopens):
        settings = {**SETTINGS, **more, "asynchronous": asynchronous, "journal": tmp_path / name}
        return by_hand(lambda: rt.Optimizer(BOX, max_evals=45, **settings), reopens)

    unbroken = run("unbroken", False)
    same(run("broken", True), unbroken)
    same(rt.load(tmp_path / "broken"), unbroken)
    assert unbroken.success


def test_an_asynchronous_run_resumes_on_any_number_of_workers(path, same):
    calls, settings = [], {**SETTINGS, "asynchronous": True, "journal": path}

    def stop_at(count):
        return lambda intermediate_result: intermediate_result.nfev >= count

    history = []
    for workers, count in ((5, 20), (2, 45), (1, 60), (7, 100)):
        with ThreadPoolExecutor(workers) as threads:
            result = rt.minimize(
                lambda x: calls.append(tuple(x)) or sphere(x),
                BOX,
                workers=threads,
                callback=stop_at(count),
                max_evals=100,
                **settings,
            )
        assert result.history.x[: len(history)].tolist() == history
        history = result.history.x.tolist()
    assert len(calls) == len(set(calls)) == result.nfev == 100
    same(rt.load(path), result)
    with open_record(path) as record:
        assert {entry.place.series for entry in record.entries()} == {1}


def test_what_was_out_is_evaluated_first_and_a_lower_budget_loses_nothing(path):
    settings = {**SETTINGS, "asynchronous": True, "journal": path}
    with rt.Optimizer(BOX, max_evals=50, **settings) as optimizer:
        trials = optimizer.ask(9)
        for trial in trials[:4:-1]:
            optimizer.tell(trial, sphere(trial.x))
    assert rt.minimize(pytest.fail, BOX, max_evals=2, **settings).nfev == 4
    result = rt.minimize(sphere, BOX, max_evals=7, **settings)
    assert result.history.x.tolist() == [trials[at].x.tolist() for at in (8, 7, 6, 5, 0, 1, 2)]


@pytest.mark.parametrize("first", [False, True])
def test_switching_asynchronous_goes_on_with_all_that_is_known(first, path, bowl, same):
    rt.minimize(bowl, BOX, max_evals=30, asynchronous=first, journal=path, **SETTINGS)
    ended = rt.minimize(bowl, BOX, max_evals=30, asynchronous=not first, journal=path, **SETTINGS)
    assert (ended.message, ended.replayed) == ("Used all 30 evaluations.", 30)
    result = rt.minimize(bowl, BOX, max_evals=50, asynchronous=not first, journal=path, **SETTINGS)
    assert "All 30 evaluations were kept" in result.message
    assert sum(map(len, Stepper.made[0].added)) == 30
    result = rt.minimize(bowl, BOX, max_evals=60, asynchronous=not first, journal=path, **SETTINGS)
    assert result.message == "Used all 60 evaluations."
    assert len(bowl.points) == len(set(bowl.points)) == 60
    np.testing.assert_array_equal(result.history.x, bowl.points)
    same(rt.load(path), result)


def test_a_new_noisy_search_with_no_room_to_measure_keeps_the_old_answer(path):
    first = rt.minimize(sphere, BOX, noisy=True, max_evals=100, journal=path, **SETTINGS)
    again = rt.minimize(
        pytest.fail, BOX, noisy=True, max_evals=103, asynchronous=True, journal=path, **SETTINGS
    )
    assert (again.fun, again.stderr, again.nfev) == (first.fun, first.stderr, 100)
    assert "max_evals of about 127" in again.message


def test_a_trial_that_is_out_outlives_its_search(path):
    with rt.Optimizer(BOX, max_evals=9, journal=path, **SETTINGS) as monday:
        first, second, third = monday.ask()
        monday.tell(second, 2.0)
    for _ in range(2):
        with rt.Optimizer(BOX, max_evals=9, journal=path, asynchronous=True, **SETTINGS) as tuesday:
            again = tuesday.ask(3)
    assert (again[:2], again[2].number) == ([first, third], 4)
    with rt.Optimizer(BOX, max_evals=9, journal=path, asynchronous=True, **SETTINGS) as wednesday:
        wednesday.tell(third, 1.0)
        assert Stepper.made[0].added[-1].cost.tolist() == [1.0]
    assert (rt.load(path).fun, rt.load(path).nfev) == (1, 2)


@pytest.mark.parametrize("method", [Stepper(), "bfo", "forage"])
def test_priors_are_stored_once_and_need_not_be_given_again(method, path, bowl, same, tmp_path):
    settings = {**SETTINGS, "method": method}
    unbroken = rt.minimize(sphere, BOX, prior=PRIOR, max_evals=60, **settings)
    for budget, prior in ((20, PRIOR), (40, [*PRIOR, path]), (60, None)):
        result = rt.minimize(bowl, BOX, prior=prior, max_evals=budget, journal=path, **settings)
    same(result, unbroken)
    late = [([1.25, 1.25], -1.0)]
    for budget in (70, 80):
        result = rt.minimize(bowl, BOX, prior=late, max_evals=budget, journal=path, **settings)
    assert (result.fun, result.nfev, len(bowl.points)) == (-1, 80, 80)
    same(rt.load(path), result)
    with open_record(path) as record:
        assert [each.status for each in record.priors()] == ["ok", "outside", "ok"]
    assert rt.Optimizer(BOX, prior=shutil.copy(path, tmp_path / "copy")).result.fun == -1
