"""`forage` as an Optuna sampler."""

# ruff: noqa: E402

from __future__ import annotations

import math
import os
import sys
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from runtumble.ask_tell import Optimizer, Trial
from runtumble.common.extras import require
from runtumble.engine import checks
from runtumble.engine.outcome import Outcome
from runtumble.methods import Forage

require("optuna", "optuna")

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from runtumble.integrations._distributions import as_variable, from_level, to_level

__all__ = ["ForageSampler"]

_Space = dict[str, BaseDistribution]


class ForageSampler(BaseSampler):
    """Searches, with `forage`, the parameters that every completed trial has.

    The first trial, and parameters that only some trials have, are drawn at random. The search starts from
    the study's best trial, and again from any enqueued trial that beats it. Failed and pruned trials
    rank last. When `forage` must wait for running trials, further trials go to further searches.

    Parameters
    ----------
    seed : int, optional
        Repeats a study that runs one trial at a time.
    width : int
        How many trials run at once: set it to `n_jobs`, -1 included, so that the main search gets them.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=ForageSampler(seed=1))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=20)
    >>> round(study.best_params["x"], 3)
    2.0
    """

    def __init__(self, *, seed: int | None = None, width: int = 1) -> None:
        at_once = (os.cpu_count() or 1) if width == -1 else checks.whole("width", width, at_least=1)
        self._method = Forage(width=at_once)
        self._rng = np.random.default_rng(None if seed is None else checks.whole("seed", seed, at_least=0))
        self._random = RandomSampler(seed=int(self._rng.integers(2**31)))
        self._common = IntersectionSearchSpace()
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._space: _Space = {}
        self._searches: list[_Search] = []
        self._out: dict[int, tuple[_Search, Trial]] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A search under way cannot be saved, so a loaded sampler starts from the study's best trial."""
        return {name: vars(self)[name] for name in ("_method", "_rng", "_random", "_common")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> _Space:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            return {name: each for name, each in self._common.calculate(study).items() if not each.single()}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: _Space) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if search_space != self._space:
                self._space, self._searches = search_space, []
            if not self._searches:
                self._start(study, self._best_trial(study))
            if not (found := self._next_proposal(study)):
                return {}
            search, proposal = found
            self._out[trial.number] = search, proposal
            return search.params(proposal)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        value = values[0] if values and state == TrialState.COMPLETE else math.nan
        with self._lock:
            if trial.number in self._out:
                search, proposal = self._out.pop(trial.number)
                if search.was_followed(proposal, trial):
                    search.tell(proposal, trial, value)
                    return
                search.untried.append(proposal)
            # Optuna ran other parameters than ours: enqueued ones, or ones that it drew again.
            if (
                self._searches
                and self._fits(trial)
                and _rank(study, trial, value) < min(each.record for each in self._searches)
            ):
                self._searches = []

    def _best_trial(self, study: Study) -> FrozenTrial | None:
        usable = filter(self._fits, study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
        return min(usable, key=lambda each: _rank(study, each, each.value), default=None)

    def _next_proposal(self, study: Study) -> tuple[_Search, Trial] | None:
        for search in self._searches:
            if proposal := search.ask():
                return search, proposal
        # A search ends only when it has tried every point, and a new one would try them again.
        if any(search.optimizer.done for search in self._searches):
            return None
        self._start(study, None)
        return self._next_proposal(study)

    def _fits(self, trial: FrozenTrial) -> bool:
        """Whether the trial is a point of the space. An enqueued one may lie outside."""
        return all(
            trial.distributions.get(name) == each
            and each._contains(each.to_internal_repr(trial.params[name]))
            for name, each in self._space.items()
        )

    def _start(self, study: Study, best: FrozenTrial | None) -> None:
        self._searches.append(_Search(study, self._space, best, self._method, self._rng))


class _Search:
    """One run of `forage`, in Optuna's terms. `record` is the rank of its best trial."""

    def __init__(
        self, study: Study, space: _Space, start: FrozenTrial | None, method: Forage, rng: np.random.Generator
    ) -> None:
        self.study, self.space = study, space
        self.optimizer = Optimizer(
            {name: as_variable(each) for name, each in space.items()},
            x0={name: to_level(each, start.params[name]) for name, each in space.items()} if start else None,
            method=method,
            maximize=study.direction == StudyDirection.MAXIMIZE,
            max_evals=sys.maxsize,
            rng=rng,
        )
        self.untried: list[Trial] = []
        self.limits: list[str] | None = None
        self.record = (math.inf, math.inf)
        if start is not None and start.value is not None:
            self.tell(self.optimizer.ask(1)[0], start, start.value)

    def ask(self) -> Trial | None:
        return self.untried.pop() if self.untried else next(iter(self.optimizer.ask(1)), None)

    def params(self, proposal: Trial) -> dict[str, Any]:
        return {name: from_level(each, proposal.x[name]) for name, each in self.space.items()}

    def was_followed(self, proposal: Trial, trial: FrozenTrial) -> bool:
        """A trial that failed before it asked for every parameter still counts."""
        return all(
            name not in trial.params or _same(trial.params[name], proposed)
            for name, proposed in self.params(proposal).items()
        )

    def tell(self, proposal: Trial, trial: FrozenTrial, value: float) -> None:
        levels = _constraints(trial)
        if self.limits is None and math.isfinite(value):
            self.limits = sorted(levels)
        self.optimizer.tell(proposal, Outcome(value, [levels.get(name, 0.0) for name in self.limits or ()]))
        self.record = min(self.record, _rank(self.study, trial, value))


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    # Trials have constraints from Optuna 5 on.
    return getattr(trial, "constraints", None) or {}


def _rank(study: Study, trial: FrozenTrial, value: float | None) -> tuple[float, float]:
    if value is None or not math.isfinite(value):
        return math.inf, math.inf
    sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
    return max([0.0, *_constraints(trial).values()]), sign * value


def _same(one: object, other: object) -> bool:
    # NaN is allowed as a choice.
    return one == other or (one != one and other != other)
