"""From runs to figures: each solver on each problem, and the ranking over all of them."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.lab import statistics
from runtumble.lab.problem import Problem
from runtumble.lab.runs import Rules, Run, evaluations_per_success, success_rate

Verdict: TypeAlias = Literal["better", "same", "worse"]

LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One solver's runs on one problem. A figure that does not apply is NaN.

    Attributes
    ----------
    measure : {"error", "value"}
        What `best` to `sd` describe: the distance from the optimum if that is known, or else the value.
    valid_runs : int
        The runs that ended with a feasible point. The others are infinitely bad in `best`, `median` and
        `worst`, and leave no `mean`, `sd` or `t`.
    evals_to_target : float
        The evaluations that one success costs, failed runs included. Infinite with no success.
    t : float
        Muñoz's t against the control. Negative is better.
    beats_control : float
        The chance that a run beats one of the control's.
    p : float
        The Mann-Whitney p-value, after Holm's correction for the other solvers on this problem.
    verdict : {"better", "same", "worse"} or None
        Against the control, by `p` at the 5 % level. "same" means that no difference was shown.
    """

    problem: str
    solver: str
    max_evals: int
    runs: int
    valid_runs: int
    measure: str
    best: float
    median: float
    worst: float
    mean: float
    sd: float
    success_rate: float
    evals_to_target: float
    t: float = math.nan
    beats_control: float = math.nan
    p: float = math.nan
    verdict: Verdict | None = None


@dataclass(frozen=True, kw_only=True)
class Rank:
    """A solver's mean rank, where 1 is best, and the test of its gap to the control's, Holm-corrected."""

    solver: str
    mean_rank: float
    p: float = math.nan
    verdict: Verdict | None = None


class Contest:
    """The runs on one problem: a list for each solver, the control's first, all in one order of seeds."""

    def __init__(self, problem: Problem, rules: Rules, runs: list[list[Run]]) -> None:
        self.problem, self.rules, self.runs = problem, rules, runs
        self.by_error = problem.optimum is not None
        self.sign = -1.0 if problem.maximize and not self.by_error else 1.0
        shown = [[run.error if self.by_error else run.value for run in each] for each in runs]
        self.losses = np.where(np.isnan(shown), math.inf, self.sign * np.array(shown))
        self.tested = np.maximum(self.losses, self._floor())
        # As within a run: a feasible point first, then the lesser violation, then nothing at all.
        keys = np.stack([[[run.violation for run in each] for each in runs], self.tested], axis=-1)
        _, levels, ties = np.unique(keys.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
        self.ranks = (np.cumsum(ties) - (ties - 1) / 2)[levels].reshape(self.losses.shape)

    def _floor(self) -> float:
        """Runs better than this tie, or the tests would find meaning in rounding errors."""
        best, precision = float(self.losses.min()), self.rules.precision
        if self.by_error:
            return min(best, 0.0) + precision
        return best + precision * abs(best) if math.isfinite(best) else best

    def summaries(self) -> list[Summary]:
        control, *others = map(self._describe, self.runs, self.losses)
        tests = [statistics.mann_whitney(ranks, self.ranks[0]) for ranks in self.ranks[1:]]
        corrected = statistics.holm([p for p, _ in tests]).tolist()
        return [control] + [
            replace(
                row,
                t=statistics.t_value(tested, self.tested[0]),
                beats_control=chance,
                p=p,
                verdict=_verdict(p, better=chance > 0.5),
            )
            for row, tested, (_, chance), p in zip(others, self.tested[1:], tests, corrected, strict=True)
        ]

    def _describe(self, runs: list[Run], losses: Array) -> Summary:
        valid = sum(run.valid for run in runs)
        mean, sd = statistics.mean_and_sd(losses) if valid == len(runs) else (math.nan, math.nan)
        has_target = self.problem._target(self.rules.precision) is not None
        return Summary(
            problem=self.problem.name,
            solver=runs[0].solver,
            max_evals=self.rules.max_evals,
            runs=len(runs),
            valid_runs=valid,
            measure="error" if self.by_error else "value",
            best=self.sign * float(losses.min()),
            median=self.sign * float(np.median(losses)),
            worst=self.sign * float(losses.max()),
            mean=self.sign * mean,
            sd=sd,
            success_rate=success_rate(runs) if has_target else math.nan,
            evals_to_target=evaluations_per_success(runs) if has_target else math.nan,
        )


def rank(solvers: list[str], contests: list[Contest]) -> tuple[list[Rank], float]:
    """Friedman's test over the problems' median runs, or over the seeds of a lone problem."""
    if len(solvers) == 1:
        return [Rank(solver=solvers[0], mean_rank=1.0)], math.nan
    lone = len(contests) == 1
    table = contests[0].ranks.T if lone else np.array([np.median(each.ranks, axis=1) for each in contests])
    return _rank(solvers, table)


def can_rank(solvers: int, problems: int) -> bool:
    """Whether the ranking would show a difference if every problem gave the same order."""
    ranking, _ = _rank([""] * solvers, np.tile(np.arange(solvers, dtype=np.float64), (problems, 1)))
    return any(each.verdict == "worse" for each in ranking)


def _rank(solvers: list[str], table: Array) -> tuple[list[Rank], float]:
    means, overall = statistics.friedman(table)
    gaps = [overall] if len(solvers) == 2 else statistics.rank_p_values(means, 0, len(table))[1:]
    ranking = [Rank(solver=solvers[0], mean_rank=float(means[0]))]
    for solver, mean, p in zip(solvers[1:], means[1:].tolist(), statistics.holm(gaps).tolist(), strict=True):
        # A gap counts only once Friedman's test has found that there are any.
        verdict = _verdict(max(p, overall), better=mean < means[0])
        ranking.append(Rank(solver=solver, mean_rank=mean, p=p, verdict=verdict))
    return ranking, overall


def _verdict(p: float, better: bool) -> Verdict:
    return "same" if p >= LEVEL else "better" if better else "worse"
