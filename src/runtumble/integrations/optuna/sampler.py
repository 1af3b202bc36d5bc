"""The sampler itself."""

import threading
import zlib
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from runtumble.engine import checks
from runtumble.engine.plan import read_seed
from runtumble.engine.tradeoff.directions import MOST_OBJECTIVES, TOO_MANY
from runtumble.integrations.optuna.replay import NOTE, Replay
from runtumble.integrations.optuna.search_space import SearchSpace

_MOST_STUDIES = 8


class ForageSampler(BaseSampler):
    """Searches with `forage`, which learns from all the study's trials, whoever ran them.

    A parameter is drawn at random until a completed trial has had it. Failed and pruned trials rank last.
    A study with two to five directions is searched for its Pareto front.

    Parameters
    ----------
    seed : int, optional
        Repeats a study that runs one trial at a time. The study's first seed is the one that counts.
    width : int
        Not needed: the search allows for however many trials are running.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=ForageSampler(seed=1))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=20)
    >>> round(study.best_params["x"], 3)
    2.0
    """

    def __init__(self, *, seed: int | None = None, width: int = 1) -> None:
        if width != -1:
            checks.whole("width", width, at_least=1)
        self.__setstate__(
            {"_seed": read_seed(None if seed is None else checks.whole("seed", seed, at_least=0))}
        )

    def __getstate__(self) -> dict[str, Any]:
        """The search is not saved, since the study has all that is needed to make it again."""
        return {"_seed": self._seed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A sampler that release 0.1.0 pickled has a generator.
        self._seed: int = state["_seed"] if "_seed" in state else read_seed(state["_rng"])
        self._lock = threading.Lock()
        self._replays: dict[object, Replay] = {}
        self._points: dict[object, tuple[SearchSpace, dict[str, Any], int]] = {}

    def reseed_rng(self) -> None:
        self._seed = read_seed(None)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """None: which parameters a trial has, and their ranges, show only as it asks for them."""
        if len(study.directions) > MOST_OBJECTIVES:
            raise ValueError(f"The study has {len(study.directions)} directions. {TOO_MANY}")
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with self._lock:
            if (key := _identity(study, trial)) not in self._points:
                self._points[key] = self._propose(study, trial)
            space, point, seed = self._points[key]
        for value in space.values(point, param_name, param_distribution):
            return value
        # The jobs of an array may all have one seed.
        draw = np.random.SeedSequence([seed, trial.number, zlib.crc32(ascii(param_name).encode())])
        return RandomSampler(int(draw.generate_state(1)[0])).sample_independent(
            study, trial, param_name, param_distribution
        )

    def after_trial(self, study: Study, trial: FrozenTrial, state: Any, values: Any) -> None:
        self._points.pop(_identity(study, trial), None)

    def _propose(self, study: Study, trial: FrozenTrial) -> tuple[SearchSpace, dict[str, Any], int]:
        # With some pruners, the study that a sampler is given shows only part of the trials.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        replay = self._replays.pop(key := _identity(study, trials[0]), None)
        if replay is None or not replay.fits(trials):
            replay = Replay(
                trials, [each == StudyDirection.MAXIMIZE for each in study.directions], self._seed
            )
        point, note = replay.propose(trials, trial.number)
        self._replays = dict([*self._replays.items(), (key, replay)][-_MOST_STUDIES:])
        study._storage.set_trial_system_attr(trial._trial_id, NOTE, note)
        return replay.space, point, self._seed


def _identity(study: Study, trial: FrozenTrial) -> object:
    """A study's name may be used again, in another storage or after it was deleted."""
    return study.study_name, id(study._storage), trial.number, trial.datetime_start
