"""One run of one solver on one instance of a problem, and what is kept of it."""

import math
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method
from runtumble.engine.observations import Observations
from runtumble.engine.result import Result, Status
from runtumble.engine.strategy import Context, Proposal, Strategy, StrategyWrapper
from runtumble.lab.problem import Problem
from runtumble.lab.solvers import Restarted, run_method
from runtumble.lab.statistics import expected_evaluations

# A long curve keeps this many points evenly spaced on a linear axis, and as many on a logarithmic one.
_CURVE_MARKS = 500
_ROUNDING = 1e-14


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    """What one run achieved.

    Attributes
    ----------
    solver, problem, seed
        Which run it was.
    value : float
        The best feasible value, with the problem's own sign. NaN if there is none or the solver crashed.
    error : float
        How far `value` falls short of the optimum. NaN if either is unknown.
    violation : float
        0 if `value` is a number. Otherwise the least violation of the constraints, or else infinity.
    nfev, failures : int
        The evaluations made, and how many of them failed.
    evals_to_target : int or None
        The evaluation that met the target, if one did.
    message : str
        Why the run ended, or what the solver raised if it `crashed`.
    curve_nfev, curve : ndarray
        The evaluations that improved on the best feasible point, and its error after each (or its value,
        if the optimum is unknown).
    """

    solver: str
    problem: str
    seed: int
    value: float
    error: float
    violation: float
    nfev: int
    failures: int
    evals_to_target: int | None
    crashed: bool
    message: str
    curve_nfev: NDArray[np.int64] = field(repr=False)
    curve: Array = field(repr=False)

    @property
    def valid(self) -> bool:
        """Whether the run ended with a feasible point."""
        return self.violation == 0


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What is the same for every solver on a problem."""

    max_evals: int
    precision: float
    shift: bool
    rotate: bool
    restarts: bool
    stop_at_target: bool = False


def play(solver: str, method: Method, problem: Problem, seed: int, rules: Rules) -> Run:
    """Make one run. An exception from the solver is its own defeat; one from the problem is raised."""
    instance = problem.instance(seed, shift=rules.shift, rotate=rules.rotate)
    target = instance._target(rules.precision)
    guarded = _Guarded(method=Restarted.of(method) if rules.restarts else method, rescale=method.rescale)
    try:
        with _global_generators_seeded(seed):
            stop_at = target if rules.stop_at_target else None
            result = run_method(guarded, instance, max_evals=rules.max_evals, target=stop_at, rng=seed)
    except Exception as error:
        error.add_note(f"It came from the problem {problem.name!r}, in {solver}'s run with seed {seed}.")
        raise
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt

    crashed = bool(guarded.crashes)
    valid = result.success and not crashed
    infeasible = result.status == Status.INFEASIBLE and not crashed
    value = result.fun if valid else math.nan
    hit = _evals_to_target(result, instance, target) if valid and target is not None else None
    feasible = result.history.maxcv == 0
    nfev, values = result.history.nfev[feasible], result.history.fun[feasible]
    kept = _thinned(nfev, hit)
    return Run(
        solver=solver,
        problem=problem.name,
        seed=seed,
        value=value,
        error=float(_error(value, instance)),
        violation=0.0 if valid else result.maxcv if infeasible else math.inf,
        nfev=result.nfev,
        failures=result.failures,
        evals_to_target=hit,
        crashed=crashed,
        message=guarded.crashes[0] if crashed else result.message,
        curve_nfev=nfev[kept],
        curve=values[kept] if instance.optimum is None else _error(values[kept], instance),
    )


def evaluations_per_success(runs: list[Run]) -> float:
    spent = [run.evals_to_target or run.nfev for run in runs]
    return expected_evaluations(spent, sum(run.evals_to_target is not None for run in runs))


def success_rate(runs: list[Run]) -> float:
    return sum(run.evals_to_target is not None for run in runs) / len(runs)


def _error(value: float | Array, problem: Problem) -> Array:
    optimum = math.nan if problem.optimum is None else problem.optimum
    error = optimum - value if problem.maximize else value - optimum
    # Rounding can take a sum a little past its true optimum.
    return np.where((error < 0) & (error > -_ROUNDING * abs(optimum)), 0.0, error)


def _evals_to_target(result: Result, problem: Problem, target: float) -> int | None:
    sign, history = -1.0 if problem.maximize else 1.0, result.history
    if sign * result.fun > sign * target:
        return None
    if problem.noisy:
        # The history holds lucky draws. Only the mean measured at the end shows that the target was met.
        return result.nfev
    return int(history.nfev[np.argmax((history.maxcv == 0) & (sign * history.fun <= sign * target))])


def _thinned(nfev: NDArray[np.int64], hit: int | None) -> NDArray[np.intp]:
    if len(nfev) <= 2 * _CURVE_MARKS:
        return np.arange(len(nfev))
    ends = (nfev[0], nfev[-1], _CURVE_MARKS)
    moments = np.concatenate([np.linspace(*ends), np.geomspace(*ends), [hit or nfev[-1]]])
    return np.unique(np.searchsorted(nfev, moments.round(), side="right") - 1)


@dataclass(frozen=True, kw_only=True)
class _Guarded(Method):
    """Ends the run when the method raises. The problem is called outside the search, so it is not caught."""

    method: Method
    crashes: list[str] = field(default_factory=list)

    @property
    def has_own_strategy(self) -> bool:
        return self.method.has_own_strategy

    def strategy(self, context: Context) -> Strategy:
        return _Guard(self.method.strategy(context), self.crashes)

    def search(self, dish: Dish) -> Search:
        try:
            return (yield from self.method.search(dish))
        except Exception as error:
            self.crashes.append(f"{type(error).__name__}: {error}")
            return None


class _Guard(StrategyWrapper):
    def __init__(self, inner: Strategy, crashes: list[str]) -> None:
        super().__init__(inner)
        self._crashes = crashes

    @property
    def finished(self) -> str | None:
        return "The solver crashed." if self._crashes else self.inner.finished

    def ask(self) -> Proposal | None:
        return None if self._crashes else self._call(self.inner.ask)

    def tell(self, first: int, seen: Observations) -> None:
        self._call(self.inner.tell, first, seen)

    def _call(self, step: Callable[..., Proposal | None], *arguments: object) -> Proposal | None:
        try:
            return step(*arguments)
        except Exception as error:
            self._crashes.append(f"{type(error).__name__}: {error}")
            return None


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Make a solver or a noisy function that draws from them repeatable, then put them back."""
    if threading.current_thread() is not threading.main_thread():
        # Other runs may be using them.
        yield
        return
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    # Hashed, so that this is not the stream of a solver that seeds a generator of its own.
    words = np.random.SeedSequence(seed).generate_state(2)
    np.random.seed(words[0])  # noqa: NPY002
    random.seed(int(words[1]))
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
