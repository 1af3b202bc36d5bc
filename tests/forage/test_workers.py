"""Many workers with uneven run times, on a simulated clock."""

import heapq

import numpy as np
import pytest

import runtumble as rt
from runtumble.engine.dish import Move


def rosenbrock(x):
    return float(np.sum(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2))


def rastrigin(x):
    return float(np.sum((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))))


def in_a_ball(x):
    return rt.Outcome(rosenbrock(x) - 2.0, [x @ x - 30])


def race(fun, dim, workers, seed, **settings):
    """The time at which the run ended, and its result."""
    optimizer = rt.Optimizer([(-2, 3)] * dim, asynchronous=True, rng=seed, **settings)
    rng, now, running = np.random.default_rng(seed), 0.0, []
    while not optimizer.done:
        for trial in optimizer.ask(workers - len(running)):
            heapq.heappush(running, (now + rng.lognormal(-0.5, 1), trial.number, trial))
        now, _, trial = heapq.heappop(running)
        optimizer.tell(trial, fun(trial.x))
    return now, optimizer.result


def time_to(target, fun, dim, workers):
    runs = [race(fun, dim, workers, k, target=target, max_evals=20_000) for k in range(3)]
    assert all(result.status == 2 for _, result in runs)
    return np.median([time for time, _ in runs])


@pytest.mark.parametrize(
    ("fun", "dim", "target"),
    [(rosenbrock, 3, 1e-8), (rastrigin, 6, 1e-8), (rosenbrock, 14, 10), (in_a_ball, 3, 1e-6 - 2)],
    ids=["trust region", "coordinates", "bfgs", "sqp"],
)
def test_more_workers_find_the_answer_sooner(fun, dim, target):
    one, eight, many = (time_to(target, fun, dim, workers) for workers in (1, 8, 32))
    assert many < eight < one / 2


@pytest.mark.parametrize("settings", [{}, {"noisy": True}, {"integrality": [1, 0, 0]}])
def test_there_is_always_a_point_to_hand_out(settings):
    optimizer = rt.Optimizer([(-2, 3)] * 3, asynchronous=True, max_evals=10**6, rng=1, **settings)
    for _ in range(8):
        trials = optimizer.ask(50)
        assert len(trials) == 50
        for trial in trials[::2]:
            optimizer.tell(trial, rosenbrock(trial.x))


def test_spare_workers_do_not_get_random_points():
    _, result = race(rosenbrock, 3, 8, 0, target=1e-8, max_evals=2000, keep="all")
    assert np.isin(result.history.move, [Move.PLACE, Move.DISPERSAL]).mean() < 0.1


def test_a_trial_that_never_returns_holds_nothing_up():
    optimizer = rt.Optimizer([(-2, 3)] * 3, asynchronous=True, target=1e-8, max_evals=1500, rng=1)
    for _ in range(1400):
        for trial in optimizer.ask(1):
            if trial.number % 20:
                optimizer.tell(trial, rosenbrock(trial.x))
    assert optimizer.result.status == 2
