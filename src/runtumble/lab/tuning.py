"""Finding a method's options for a class of problems (Müller et al. 2002, III)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

import numpy as np

from runtumble import methods
from runtumble.engine import checks
from runtumble.engine.method import Method, option_types
from runtumble.engine.plan import RngLike, read_seed
from runtumble.engine.result import Result, Status
from runtumble.engine.space import read_space
from runtumble.evaluation.parallel_map import parallel_map
from runtumble.lab.catalogue import ProblemLike, read_problems
from runtumble.lab.problem import Problem
from runtumble.lab.runs import Rules, Run, evaluations_per_success, play, success_rate
from runtumble.lab.solvers import Restarted, SolverLike, read_solver
from runtumble.optimize import minimize

_TRIALS_PER_OPTION = 50
_FINALISTS = 8
# The finalists, and then the winner, get this many times the runs of a trial.
_MORE_RUNS = 3
_DECADES_OF_NO_RESULT = 400


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What `tune` found. The figures come from runs that had no part in the choice.

    Attributes
    ----------
    options : dict
        The values found.
    method : Method
        The method with them, ready for `runtumble.minimize`.
    evaluations, success_rate : float
        The evaluations that one success costs, failed runs included, and the share of runs that succeed.
    untuned_evaluations, untuned_success_rate : float
        The same for the method as it was given.
    seed : int
        Repeats the tuning.
    interrupted : bool
        Whether Ctrl-C ended it. Then the options are the best trial's, and the figures are NaN.
    """

    options: dict[str, Any]
    method: Method
    seed: int
    evaluations: float = math.nan
    success_rate: float = math.nan
    untuned_evaluations: float = math.nan
    untuned_success_rate: float = math.nan
    interrupted: bool = False

    def __repr__(self) -> str:
        shown = (
            f"{value:.4g}" if isinstance(value, float) else repr(value) for value in self.options.values()
        )
        found = f"{self.method.name}({', '.join(map('{}={}'.format, self.options, shown))})"
        if self.interrupted:
            return f"{found}\nInterrupted: this is the best trial so far, and it was not measured."
        if not self.success_rate:
            return f"{found}\nNo run met the target. Raise max_evals or precision, or widen the ranges."
        after = _performance(self.evaluations, self.success_rate)
        before = _performance(self.untuned_evaluations, self.untuned_success_rate)
        verdict = "" if self.evaluations < self.untuned_evaluations else "\nTuning brought no gain."
        return f"{found}\n  tuned: {after}\nuntuned: {before}{verdict}"


def _performance(evaluations: float, rate: float) -> str:
    return f"{evaluations:,.0f} evaluations per success, {rate:.0%} of runs succeed" if rate else "no success"


@checks.suggests_keywords
def tune(
    method: str | Method,
    options: Mapping[str, Any],
    problems: ProblemLike | Iterable[ProblemLike],
    *,
    max_evals: int,
    precision: float = 1e-8,
    runs: int = 10,
    trials: int | None = None,
    search: SolverLike = methods._DEFAULT,
    shift: bool = True,
    rotate: bool = False,
    workers: Any = 1,
    progress: bool | None = None,
    rng: RngLike | None = None,
) -> Tuning:
    """Find the options with which a method reaches the problems' targets in the fewest evaluations.

    The best trials are partly lucky, so they meet again on new seeds. The winner is measured on yet others.

    Parameters
    ----------
    method : str or Method
        A method or a baseline. Its other options stay as they are.
    options : dict
        The range of each option to tune: a pair, `Real`, `Integer` or `Choice`.
    problems : Problem, str or a list of them
        As in `compare`. Each needs an `optimum` or a `target`.
    max_evals : int
        The budget of one run. A miss costs twice this, and more the further from the target it ends.
    runs : int
        The runs on each problem in one trial.
    trials : int, optional
        How many sets of options to try: 50 for each option by default.
    search : str or Method
        What proposes them. The paper uses ``"cma-es"``.
    precision, shift, rotate
        As in `compare`.
    workers, progress, rng
        As in `runtumble.minimize`.

    Returns
    -------
    Tuning
        With `options`, `method`, `evaluations` and `success_rate`, and the last two for the untuned method.

    Examples
    --------
    >>> import runtumble as rt
    >>> ranges = {"step": rt.Real(1e-3, 10, log=True)}
    >>> found = tune("bfo", ranges, "sphere:2", max_evals=3000, precision=1e-2, trials=20, rng=1)
    >>> found.evaluations < found.untuned_evaluations
    True
    """
    untuned, seed = read_solver(method), read_seed(rng)
    ranges = _read_ranges(untuned, options)
    rules = Rules(
        max_evals=checks.whole("max_evals", max_evals, at_least=1),
        precision=checks.positive("precision", precision),
        shift=shift,
        rotate=rotate,
        restarts=True,
        stop_at_target=True,
    )
    runs = checks.whole("runs", runs, at_least=1)
    trials = (
        _TRIALS_PER_OPTION * len(ranges) if trials is None else checks.whole("trials", trials, at_least=1)
    )
    seeds = np.random.default_rng(seed).choice(2**31, (1 + 2 * _MORE_RUNS, runs), replace=False)
    heat = _Round(untuned, _with_targets(read_problems(problems), precision), seeds[0].tolist(), rules)
    final = replace(heat, seeds=seeds[1::2].ravel().tolist())
    measure = replace(heat, seeds=seeds[2::2].ravel().tolist())

    outer = Restarted.of(read_solver(search, trials))
    result = minimize(
        heat, ranges, method=outer, max_evals=trials, keep="all", workers=workers, progress=progress, rng=seed
    )
    finalists = _finalists(result, heat)
    unmeasured = Tuning(
        options=finalists[0], method=replace(untuned, **finalists[0]), seed=seed, interrupted=True
    )
    if result.status == Status.INTERRUPTED:
        return unmeasured
    try:
        winner = finalists[int(np.argmin(parallel_map(final, finalists, workers)))]
        after, before = parallel_map(measure.play, [winner, {}], workers)
    except KeyboardInterrupt:
        return unmeasured
    return Tuning(
        options=winner,
        method=replace(untuned, **winner),
        evaluations=evaluations_per_success(after),
        success_rate=success_rate(after),
        untuned_evaluations=evaluations_per_success(before),
        untuned_success_rate=success_rate(before),
        seed=seed,
    )


@dataclass(frozen=True)
class _Round:
    """The objective of the tuning: the logarithm of a run's mean cost, on fixed seeds."""

    method: Method
    problems: list[Problem]
    seeds: list[int]
    rules: Rules

    def __call__(self, options: dict[str, Any]) -> float:
        try:
            replace(self.method, **options)
        except ValueError:
            # Options may rule each other out, as more parents than offspring do.
            return math.nan
        runs = self.play(options)
        if all(run.crashed for run in runs):
            return math.nan
        problems = [problem for problem in self.problems for _ in self.seeds]
        return math.log(sum(map(self._cost, runs, problems)) / len(runs))

    def play(self, options: dict[str, Any]) -> list[Run]:
        method = replace(self.method, **options)
        return [
            play(method.name, method, each, seed, self.rules) for each in self.problems for seed in self.seeds
        ]

    def _cost(self, run: Run, problem: Problem) -> float:
        """Grading the misses gives the search a slope where no run succeeds."""
        if run.evals_to_target is not None:
            return run.evals_to_target
        gap = run.error if problem.target is None else abs(run.value - problem.target)
        decades = math.log10(gap + self.rules.precision) - math.log10(self.rules.precision)
        return self.rules.max_evals * (2 + (decades if run.valid else _DECADES_OF_NO_RESULT))


def _read_ranges(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(options, Mapping) or not options:
        raise TypeError(
            f"options must give a range for each option, as in {{'step': (0.01, 1)}}, not {options!r}."
        )
    known = [field.name for field in fields(method)]
    for name in options:
        if name not in known:
            raise ValueError(checks.unknown(f"option of {method.name}", name, known))
    kinds = option_types(type(method))
    whole = [int in (kinds[name], *get_args(kinds[name])) for name in options]
    return dict(zip(options, read_space(options, None, whole).variables, strict=True))


def _with_targets(problems: list[Problem], precision: float) -> list[Problem]:
    for problem in problems:
        if problem._target(precision) is None:
            raise ValueError(
                f"Tuning counts evaluations to a target, so {problem.name} needs optimum= or target=."
            )
    return problems


def _finalists(result: Result, heat: _Round) -> list[dict[str, Any]]:
    history = result.history
    tried = [dict(zip(history.x.dtype.names, x.tolist(), strict=True)) for x in history.x]
    ranked = [tried[at] for at in np.argsort(history.fun) if math.isfinite(history.fun[at])]
    if ranked:
        return ranked[:_FINALISTS]
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    # Playing a trial again gives the cause: either it raises, or its runs say why they crashed.
    raise ValueError(f"No trial could be run. {heat.play(tried[0])[0].message}")
