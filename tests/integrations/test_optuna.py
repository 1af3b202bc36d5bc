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


def test_several_directions_give_the_front():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        if hasattr(trial, "set_constraint"):
            trial.set_constraint("limit", x - 1.5)
        return x**2 + y**2, -((x - 2) ** 2) - y**2

    study = optuna.create_study(sampler=ForageSampler(seed=0), directions=["minimize", "maximize"])
    study.optimize(objective, n_trials=60)
    assert len(study.best_trials) > 3


def test_too_many_directions_are_refused():
    study = optuna.create_study(sampler=ForageSampler(), directions=["minimize"] * 6)
    with pytest.raises(ValueError, match="at most 5 objectives"):
        study.optimize(lambda trial: [bowl(trial)] * 6, n_trials=1)


def params_of(study):
    return [each.params for each in study.trials]


def test_a_job_array_makes_the_study_that_one_process_makes(tmp_path):
    file = str(tmp_path / "study.log")

    def job():
        storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(file))
        return optuna.create_study(
            study_name="s", storage=storage, sampler=ForageSampler(seed=0), load_if_exists=True
        )

    for _ in range(12):
        trial = job().ask()
        job().tell(trial.number, bowl(trial))
    assert params_of(job()) == params_of(study_of(bowl, 12))


def test_pickled_copies_repeat_nothing():
    study = study_of(bowl, 1)
    copies = [pickle.loads(pickle.dumps(study.sampler)) for _ in range(4)]
    for each in copies:
        each.reseed_rng()
    for _ in range(8):
        trials = []
        for study.sampler in copies:
            trials.append((trial := study.ask(), bowl(trial)))
        for trial, value in trials:
            study.tell(trial, value)
    assert len(set(map(str, params_of(study)))) == 33
    assert study.best_value < 1e-2


def test_it_learns_from_added_trials():
    earlier = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    earlier.optimize(bowl, n_trials=30)
    study = optuna.create_study(sampler=ForageSampler(seed=0))
    study.add_trials(earlier.trials)
    study.optimize(bowl, n_trials=6)
    assert study.best_value < earlier.best_value / 100


def test_one_sampler_for_two_studies():
    sampler = ForageSampler(seed=0)
    for direction, best in (("minimize", -5), ("maximize", 5)):
        study = optuna.create_study(study_name="s", sampler=sampler, direction=direction)
        study.optimize(lambda trial: trial.suggest_float("x", -5, 5), n_trials=12)
        assert study.best_value == best


def test_integers_too_large_for_a_float():
    def objective(trial):
        assert trial.suggest_int("far", 2**60, 2**60 + 9) - 2**60 in range(10)
        trial.suggest_int("size", 1, 2**62, log=True)
        return abs(trial.suggest_int("seed", 0, 2**62) / 2**62 - 0.3)

    assert study_of(objective, 40).best_value < 0.02


def test_conditional_parameters_are_searched():
    def objective(trial):
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return 1 + trial.suggest_float("size", 0, 1)
        return (trial.suggest_float("size", 10, 20) - 13) ** 2 / 100 + trial.suggest_float(
            "z", -1, 2
        ) ** 2 / 9

    assert study_of(objective, 70).best_value < 1e-5


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_a_constraint_that_early_trials_do_not_set():
    def objective(trial):
        x = trial.suggest_float("x", -5, 5)
        if trial.number > 2:
            trial.set_constraint("limit", x - 1)
        return bowl(trial)

    late = study_of(objective, 80).trials[3:]
    assert min(each.value for each in late if each.params["x"] <= 1) == pytest.approx(1, abs=1e-2)


@pytest.mark.filterwarnings("ignore:PartialFixedSampler")
def test_a_parameter_that_is_always_overridden():
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"y": -1}, ForageSampler(seed=0)))
    study.optimize(bowl, n_trials=30)
    assert study.best_value < 1e-4


def test_jobs_that_overlap_and_ask_out_of_turn_share_one_search():
    def run(is_array):
        study = study_of(bowl, 1)
        for _ in range(5):
            trials, values = [study.ask() for _ in range(3)], []
            for trial in reversed(trials) if is_array else trials:
                if is_array:
                    study.sampler = ForageSampler(seed=trial.number)
                values.append((trial, bowl(trial)))
            for trial, value in values:
                study.tell(trial, value)
        return params_of(study)

    assert run(True) == run(False)
