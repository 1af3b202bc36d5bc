import pickle

import numpy as np
import pytest

import runtumble as rt

SETTINGS = {"bounds": {"heat": (20, 90), "stirs": rt.Integer(1, 30)}, "max_evals": 25, "rng": 4}


def experiment(x):
    return (x["heat"] - 61) ** 2 + abs(x["stirs"] - 7)


@pytest.mark.parametrize("method", ["forage", rt.methods.BFO(size=4)])
def test_a_new_optimizer_for_each_experiment_makes_the_same_run(method, path, same):
    told = 0
    while not (optimizer := rt.Optimizer(method=method, journal=path, **SETTINGS)).done:
        trial = optimizer.ask()[-1]
        optimizer.tell(trial, experiment(trial.x))
        told += 1
    assert told == 25
    same(optimizer.result, rt.minimize(experiment, method=method, **SETTINGS))
    same(rt.load(path), optimizer.result)
    assert list(path.parent.iterdir()) == [path]


def test_trials_are_told_in_another_process(path, start_script):
    monday = start_script("""
        import pathlib, pickle, runtumble as rt
        optimizer = rt.Optimizer([(0, 1)], method="bfo", journal="run.journal")
        trials = optimizer.ask(3)
        optimizer.tell(trials[1], 5.0)
        pathlib.Path("trials").write_bytes(pickle.dumps(trials))
    """)
    assert monday.communicate() == ("", "")
    assert sorted(file.name for file in path.parent.glob("run.*")) == ["run.journal"]
    first, second, third = pickle.loads((path.parent / "trials").read_bytes())
    with rt.Optimizer([(0, 1)], method="bfo", journal=path) as tuesday:
        tuesday.tell(third, 4.0)
        with pytest.raises(ValueError, match="already been told"):
            tuesday.tell(second, 1.0)
        again, fourth = tuesday.ask(2)
        assert (again, fourth.number) == (first, 4)
    result = rt.load(path)
    assert (result.nfev, result.fun, result.success) == (2, 4.0, False)
    np.testing.assert_array_equal(result.x, third.x)


def test_an_optimizer_that_was_replaced_says_so(path):
    old = rt.Optimizer(journal=path, **SETTINGS)
    [trial] = old.ask(1)
    new = rt.Optimizer(journal=path, **SETTINGS)
    with pytest.raises(ValueError, match="newer one took over"):
        old.tell(trial, 1.0)
    new.tell(trial, 1.0)
    assert rt.load(path).nfev == 1


def test_another_problem_does_not_take_over(path):
    optimizer = rt.Optimizer(journal=path, **SETTINGS)
    with pytest.raises(ValueError, match="another problem"):
        rt.Optimizer([(0, 1)], journal=path)
    optimizer.tell(optimizer.ask(1)[0], 1.0)
    assert rt.load(path).nfev == 1


def test_a_trial_told_after_the_target_is_kept(path, same):
    optimizer = rt.Optimizer([(0, 1)], method="bfo", maximize=True, target=3, rng=1, journal=path)
    first, _, third = optimizer.ask(3)
    optimizer.tell(first, 4.0)
    assert optimizer.done
    optimizer.tell(third, 6.0)
    for result in (optimizer.result, rt.load(path)):
        assert (result.fun, result.nfev, result.success) == (6.0, 2, True)
