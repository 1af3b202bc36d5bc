import math
import pickle
import time

import optuna
import pytest

from runtumble.integrations.optuna import ForageSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 2) ** 2 + 10 * (trial.suggest_float("y", -5, 5) + 1) ** 2


def study_of(objective, trials, direction="minimize", seed=0, **options):
    study = optuna.create_study(sampler=ForageSampler(seed=seed), direction=direction)
    study.optimize(objective, n_trials=trials, **options)
    return study


def test_a_seed_repeats_a_study_and_either_direction_works():
    low, high = study_of(bowl, 40), study_of(lambda trial: -bowl(trial), 40, "maximize")
    assert [each.params for each in low.trials] == [each.params for each in high.trials]
    assert low.best_value < 1e-8


def test_every_kind_of_parameter():
    def objective(trial):
        return (
            (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 3) ** 2
            + (trial.suggest_float("share", 0.1, 1.0, step=0.1) - 0.7) ** 2
            + (trial.suggest_int("batch", 8, 64, step=8) - 24) ** 2 / 100
            + math.log2(trial.suggest_int("units", 1, 1024, log=True) / 32) ** 2
            + (trial.suggest_categorical("kind", ["a", None, 3.5]) is not None)
            + trial.suggest_int("fixed", 0, 0)
        )

    expected = {"rate": 1e-3, "share": 0.7, "batch": 24, "units": 32, "fixed": 0}
    best = study_of(objective, 400).best_params
    assert best.pop("kind") is None
    assert best == pytest.approx(expected, rel=0.05)


def test_failed_and_pruned_trials_rank_last():
    def objective(trial):
        if trial.suggest_float("x", -5, 5) < 0:
            raise ValueError("diverged")
        if trial.suggest_float("y", -5, 5) > 1:
            raise optuna.TrialPruned
        return bowl(trial)

    study = study_of(objective, 150, catch=(ValueError,))
    assert len({each.state for each in study.trials}) == 3
    assert study.best_value < 1e-6


def test_an_enqueued_trial_is_run_as_given_and_followed_up():
    def needle(trial):
        x = trial.suggest_float("x", -500, 500)
        return min(1000 * (x - 321) ** 2 - 100, abs(x)) + trial.suggest_float("y", -1, 1) ** 2

    study = study_of(needle, 15)
    study.enqueue_trial({"y": 0.9})
    study.enqueue_trial({"x": 321.1, "y": 0.5})
    study.optimize(needle, n_trials=80)
    assert study.trials[16].params == {"x": 321.1, "y": 0.5}
    assert study.best_value == pytest.approx(-100, abs=1e-3)


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_a_first_trial_out_of_range():
    study = optuna.create_study(sampler=ForageSampler(seed=0))
    study.enqueue_trial({"x": 9, "y": 0})
    study.optimize(bowl, n_trials=40)
    assert study.best_value < 1e-8


def test_parameters_that_come_and_go_or_change_their_range():
    def objective(trial):
        extra = trial.suggest_float("extra", 0, 1) if trial.number % 2 else 0
        return bowl(trial) + 0 * extra + 0 * trial.suggest_float("z", 0, 1 / (1 + trial.number // 5))

    assert study_of(objective, 60).best_value < 1e-8


def test_threads():
    study = optuna.create_study(sampler=ForageSampler(seed=0, width=4))
    study.optimize(lambda trial: (bowl(trial), time.sleep(0.002))[0], n_trials=400, n_jobs=4)
    assert {each.state for each in study.trials} == {optuna.trial.TrialState.COMPLETE}
    assert study.best_value < 1e-6


def test_width_takes_what_n_jobs_takes():
    study = optuna.create_study(sampler=ForageSampler(seed=0, width=-1))
    study.optimize(bowl, n_trials=40)
    assert study.best_value < study.trials[0].value
    with pytest.raises(ValueError, match="width must be at least 1"):
        ForageSampler(width=0)


def test_asking_for_many_before_telling_any():
    study = study_of(bowl, 1)
    for _ in range(25):
        trials = [study.ask() for _ in range(6)]
        for trial, value in reversed([(trial, bowl(trial)) for trial in trials]):
            study.tell(trial, value)
    assert study.best_value < 1e-6


def test_a_small_grid_goes_on_when_it_is_exhausted():
    study = study_of(lambda trial: trial.suggest_int("n", 1, 4), 10)
    assert sorted(each.value for each in study.trials[:4]) == [1, 2, 3, 4]


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints():
    def objective(trial):
        trial.set_constraint("limit", trial.suggest_float("x", -5, 5) - 1)
        return bowl(trial)

    assert study_of(objective, 80).best_value == pytest.approx(1, abs=1e-5)


def test_a_pickled_study_goes_on():
    study = pickle.loads(pickle.dumps(study_of(bowl, 4)))
    study.optimize(bowl, n_trials=40)
    assert study.best_value < 1e-8


def test_several_objectives_are_refused():
    study = optuna.create_study(sampler=ForageSampler(), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="multi-objective"):
        study.optimize(lambda trial: (bowl(trial), 0), n_trials=1)
