"""Running solvers × problems × seeds."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from runtumble.common.progress import counter
from runtumble.engine import checks
from runtumble.engine.method import Method
from runtumble.evaluation.parallel_map import parallel_map
from runtumble.evaluation.pool import PoolBrokenError
from runtumble.lab.catalogue import ProblemLike, read_problem, read_problems
from runtumble.lab.comparison import Comparison
from runtumble.lab.problem import Problem
from runtumble.lab.runs import Rules, Run, play
from runtumble.lab.solvers import SolverLike, read_solver, solver_name

_EVALS_PER_VARIABLE = 1000
_MOST_RUNS = 1_000_000


@checks.suggests_keywords
def compare(
    solvers: SolverLike | Iterable[SolverLike] | Mapping[str, SolverLike],
    problems: ProblemLike | Iterable[ProblemLike] | Mapping[str, ProblemLike],
    *,
    seeds: int | Iterable[int] = 15,
    max_evals: int | Callable[[int], int] | None = None,
    precision: float = 1e-8,
    shift: bool = True,
    rotate: bool = False,
    restarts: bool = True,
    workers: Any = -1,
    progress: bool | None = None,
) -> Comparison:
    """Run every solver on every problem with the same seeds and the same number of evaluations.

    Parameters
    ----------
    solvers : list or dict
        Whatever `solve` takes: names, methods with options, or functions ``solver(fun, bounds)``. A dict
        gives them your own names. The first is the control that the others are tested against.
    problems : list or dict
        Each is a `Problem`, a test function such as ``"rastrigin:5"`` (in 5 variables), one of COCO's such
        as ``"bbob-f8:5"``, or ``"bbob:5"`` for all 24.
    seeds : int or list of int
        The seeds, or how many to take from 1 on. A seed gives all solvers the same instance and start.
    max_evals : int or callable, optional
        The evaluations of each run, or a function from the number of variables to that. By default, the
        problem's own `max_evals`, or else 1000 per variable.
    precision : float
        A run this close to the optimum is a success, and ties with every other such run.
    shift : bool
        Move a test function's minimum to a random place for each seed. Your own functions stay as they are.
    rotate : bool
        Turn a test function's axes about its minimum, so that the variables cannot be solved one by one.
    restarts : bool
        Start a solver that ends early again from a random point, so that all spend the whole budget.
    workers : int, map-like, Executor or Dask Client
        Where the runs are made. By default, on all cores. The results do not depend on it.
    progress : bool, optional
        Show a bar on standard error. By default, only on a terminal.

    Returns
    -------
    Comparison
        It prints as tables. After Ctrl-C it is `interrupted`, and holds the runs that every solver finished.
        If there are none, the `KeyboardInterrupt` is raised.

    Notes
    -----
    A solver that raises loses that run, and the notes under the tables say so. An exception from a problem
    ends the comparison, unless the problem has ``on_error="skip"``.

    Examples
    --------
    >>> comparison = compare(["random", "es"], "sphere:3", seeds=8, max_evals=1000, workers=1)
    >>> [(row.solver, row.success_rate, row.verdict) for row in comparison.summary]
    [('random', 0.0, None), ('es', 1.0, 'better')]
    """
    named = _read_solvers(solvers)
    listed = _read_problems(problems)
    chosen = _read_seeds(seeds, most=_MOST_RUNS // (len(named) * len(listed)))
    precision = checks.positive("precision", precision)
    shared = Rules(max_evals=0, precision=precision, shift=shift, rotate=rotate, restarts=restarts)
    rules = {each.name: replace(shared, max_evals=_budget(each, max_evals)) for each in listed}
    for problem in listed:
        # One that cannot be shifted says so before any run.
        problem.instance(chosen[0], shift=shift, rotate=rotate)

    def task(job: tuple[int, int, str]) -> Run:
        seed, problem, solver = job[0], listed[job[1]], job[2]
        method = read_solver(named[solver], rules[problem.name].max_evals)
        return play(solver, method, problem, seed, rules[problem.name])

    # Seed by seed, so that a mistake in any pairing shows early and an interrupted table is still full.
    jobs = list(itertools.product(chosen, range(len(listed)), named))
    done: dict[int, Run] = {}
    try:
        with counter("runs", progress) as count:

            def keep(index: int, run: Run) -> None:
                done[index] = run
                count(len(done), len(jobs))

            count(0, len(jobs))
            parallel_map(task, jobs, workers, keep)
    except KeyboardInterrupt:
        if not _whole_rounds(done, len(named)):
            raise
    except Exception as error:
        if isinstance(error, PoolBrokenError):
            error.add_note(
                "If a problem can kill its process, give it a timeout: then only that point fails."
            )
        if finished := _whole_rounds(done, len(named)):
            vars(error)["comparison"] = Comparison(finished, listed, rules, interrupted=True)
            error.add_note(f"The {len(finished)} finished runs are in this exception's `comparison`.")
        raise
    return Comparison(_whole_rounds(done, len(named)), listed, rules, interrupted=len(done) < len(jobs))


def _read_solvers(solvers: Any) -> dict[str, Method]:
    if isinstance(solvers, Mapping):
        names, given = list(map(str, solvers)), list(solvers.values())
    else:
        given = [solvers] if isinstance(solvers, str) or not isinstance(solvers, Iterable) else list(solvers)
        names = list(map(solver_name, given))
    if not given:
        raise ValueError("Give at least one solver, such as 'bfo'.")
    return dict(zip(_distinct(names), map(read_solver, given), strict=True))


def _read_problems(problems: Any) -> list[Problem]:
    if isinstance(problems, Mapping):
        names, listed = list(map(str, problems)), read_problems(map(read_problem, problems.values()))
    else:
        listed = read_problems(problems)
        names = [each.name for each in listed]
    return [replace(each, name=name) for each, name in zip(listed, _distinct(names), strict=True)]


def _distinct(names: Iterable[str]) -> list[str]:
    """Number the names that repeat, as those of lambdas do."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        taken[next(each for each in itertools.chain([name], numbered) if each not in taken)] = None
    return list(taken)


def _read_seeds(seeds: int | Iterable[int], most: int) -> list[int]:
    given = seeds if isinstance(seeds, Iterable) else range(1, checks.whole("seeds", seeds, at_least=1) + 1)
    listed = list(itertools.islice(given, most + 1))
    if len(listed) > most:
        raise ValueError(f"A comparison has at most {_MOST_RUNS:,} runs, so here at most {most:,} seeds.")
    chosen = [checks.whole("A seed", each, at_least=0) for each in listed]
    if not chosen:
        raise ValueError("Give at least one seed.")
    if len(set(chosen)) < len(chosen):
        raise ValueError("A seed is given twice. The tests would take its runs for independent evidence.")
    return chosen


def _budget(problem: Problem, max_evals: int | Callable[[int], int] | None) -> int:
    if max_evals is None:
        return problem.max_evals or _EVALS_PER_VARIABLE * problem.dim
    return checks.whole("max_evals", max_evals(problem.dim) if callable(max_evals) else max_evals, at_least=1)


def _whole_rounds(done: dict[int, Run], solvers: int) -> list[Run]:
    """Leave out a problem's seed unless every solver finished it, or the slow ones would have fewer runs."""
    finished = Counter(index // solvers for index in done)
    return [done[index] for index in sorted(done) if finished[index // solvers] == solvers]
