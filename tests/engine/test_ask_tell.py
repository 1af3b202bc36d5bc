import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import runtumble as rt

BOX = [(-5, 5), (-5, 5)]


def start(**options):
    return rt.Optimizer(BOX, **{"method": rt.methods.BFO(size=6), "rng": 0, **options})


def test_half_a_batch_in_reverse_and_one_trial_twice():
    optimizer = start(keep="all")
    trials = optimizer.ask()
    for trial in trials[2::-1]:
        optimizer.tell(trial, 10.0 * trial.number)
    with pytest.raises(ValueError, match="Trial 2 has already been told"):
        optimizer.tell(trials[1], -1.0)
    assert optimizer.ask() == []
    assert list(optimizer.result.history.fun) == [10, 20, 30]
    assert np.array_equal(optimizer.result.x, trials[0].x)
    assert not optimizer.result.success
    for trial in trials[3:]:
        optimizer.tell(trial, 0.0)
    assert [trial.number for trial in optimizer.ask(2)] == [7, 8]
    assert len(optimizer.ask()) == 4
    with pytest.raises(ValueError, match="already"):
        optimizer.tell(trials[5], 1.0)


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_the_result_so_far_has_trials_told_out_of_turn_and_reading_it_changes_nothing(keep):
    watched, unwatched = start(keep=keep), start(keep=keep)
    for optimizer in (watched, unwatched):
        for trial in optimizer.ask():
            optimizer.tell(trial, 100.0 - trial.number)
        for told, trial in enumerate(optimizer.ask()[::-1], 1):
            optimizer.tell(trial, np.nan if told == 2 else trial.number)
            if optimizer is watched and told != 2:
                so_far = watched.result
                assert (so_far.nfev, so_far.fun, so_far.failures) == (6 + told, trial.number, told > 2)
                assert np.array_equal(so_far.x, trial.x)
                assert so_far.history.fun[0] == 99
    assert watched.result.history.tobytes() == unwatched.result.history.tobytes()
    assert watched.result.errors == unwatched.result.errors


def test_a_trial_may_travel_and_be_changed_but_not_come_from_elsewhere():
    optimizer = start()
    trial = optimizer.ask()[0]
    x = trial.x.copy()
    with pytest.raises(ValueError, match="not handed out"):
        optimizer.tell(start(rng=1).ask()[0], 1.0)
    with pytest.raises(TypeError, match="Trial"):
        optimizer.tell(x, 1.0)
    trial.x[:] = 0
    optimizer.tell(pickle.loads(pickle.dumps(trial)), 1.0)
    assert np.array_equal(optimizer.result.x, x)


def test_a_bad_value_can_be_told_again():
    optimizer = start()
    first, second, *_ = optimizer.ask()
    with pytest.raises(TypeError, match="None"):
        optimizer.tell(first, None)
    optimizer.tell(first, RuntimeError("sample dropped"))
    optimizer.tell(second, 3)
    assert (optimizer.result.fun, optimizer.result.errors) == (3, {"RuntimeError: sample dropped": 1})


def test_trials_still_out_at_the_target_count():
    optimizer = start(target=5, maximize=True)
    for trial in optimizer.ask():
        optimizer.tell(trial, 4.0 + trial.number)
    assert optimizer.done
    assert optimizer.ask() == []
    assert (optimizer.result.fun, optimizer.result.nfev) == (10, 6)


def test_constraints_are_evaluated_for_the_teller():
    optimizer = start(constraints=NonlinearConstraint(lambda x: x[0], 1, np.inf), max_evals=500)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, trial.x[0])
    assert 1 <= optimizer.result.fun < 1.2


def test_threads_may_tell_at_once():
    optimizer, interval = start(method="bfo", max_evals=5000), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as threads:
            while trials := optimizer.ask():
                list(threads.map(lambda trial: optimizer.tell(trial, trial.x @ trial.x), trials))
    finally:
        sys.setswitchinterval(interval)
    expected = rt.minimize(lambda x: x @ x, BOX, method="bfo", max_evals=5000, rng=0)
    assert (optimizer.result.nfev, optimizer.result.fun) == (5000, expected.fun)


def test_pickling_points_to_the_journal():
    with pytest.raises(TypeError, match="give it a journal"):
        pickle.dumps(start())
