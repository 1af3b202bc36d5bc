"""Running any solver on any problem."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

from runtumble import methods
from runtumble.common.text import typed_value
from runtumble.engine import checks
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method
from runtumble.engine.observations import Observations
from runtumble.engine.plan import Keep, RngLike
from runtumble.engine.result import Result
from runtumble.engine.strategy import Context, Proposal, Strategy, StrategyWrapper
from runtumble.lab import baselines
from runtumble.lab.baselines.foreign import Foreign
from runtumble.lab.catalogue import ProblemLike, read_problem
from runtumble.lab.problem import Problem
from runtumble.optimize import maximize, minimize

SolverLike: TypeAlias = str | Method | Callable[..., object]


@checks.suggests_keywords
def solve(
    solver: SolverLike,
    problem: ProblemLike,
    *,
    max_evals: int,
    target: float | None = None,
    restarts: bool = False,
    keep: Keep = "improvements",
    rng: RngLike | None = None,
) -> Result:
    """Run one solver on one problem, as it is: nothing is shifted.

    Parameters
    ----------
    solver : str, Method or callable
        A method or a baseline, its name as in ``"de"`` or ``"de(size=20)"``, or your own function
        ``solver(fun, bounds)``, which minimises `fun`. Yours also gets `x0`, `max_evals` and `rng` (or an
        integer `seed`) if it has parameters of those names. What it returns is ignored: its result is the
        best point that it evaluated.
    problem : Problem or str
        A problem, or a test function's name such as ``"rastrigin:5"``.
    max_evals : int
        The most evaluations. A solver that wants more is cut off.
    restarts : bool
        Start a solver that ends early again from a random point, until the budget is spent.
    target, keep, rng
        As in `runtumble.minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        As from `runtumble.minimize`.

    Examples
    --------
    >>> from scipy.optimize import dual_annealing
    >>> result = solve(dual_annealing, "rastrigin:2", max_evals=1000, rng=1)
    >>> result.nfev, result.fun < 1e-6
    (1000, True)
    """
    max_evals = checks.whole("max_evals", max_evals, at_least=1)
    method = read_solver(solver, max_evals)
    result = run_method(
        Restarted.of(method) if restarts else method,
        read_problem(problem),
        max_evals=max_evals,
        target=target,
        keep=keep,
        rng=rng,
    )
    result.method = solver_name(solver)
    return result


def run_method(method: Method, problem: Problem, **settings: Any) -> Result:
    optimise = maximize if problem.maximize else minimize
    return optimise(
        problem.fun, problem.bounds, method=method, progress=False, **problem._arguments(), **settings
    )


def named_solver(name: str, /, **options: object) -> Method:
    """The method or the baseline of this name."""
    key = name.strip().lower().replace("_", "-")
    if key in methods.names():
        return methods.get(key, **options)
    if key in baselines.names():
        return baselines.get(key, **options)
    raise ValueError(checks.unknown("solver", name, methods.names() + baselines.names()))


def read_solver(solver: SolverLike, max_evals: int | None = None) -> Method:
    if isinstance(solver, str):
        return _from_text(solver)
    if isinstance(solver, Foreign):
        return replace(solver, max_evals=max_evals)
    if isinstance(solver, Method):
        return solver
    if isinstance(solver, type) and issubclass(solver, Method):
        return solver()
    if not callable(solver):
        raise TypeError(f"A solver is a name, a Method or a function solver(fun, bounds), not {solver!r}.")
    return Foreign(solver=solver, max_evals=max_evals)


def _from_text(text: str) -> Method:
    """Read a name with any options, as tables show them: ``bfo(size=30, step=0.05)``."""
    written = re.fullmatch(r"([^:()]*)(?:\((.*)\))?\s*", text)
    pairs = [each.partition("=") for each in (written[2] or "").split(",") if each.strip()] if written else []
    if not written or not all(equals for _, equals, _ in pairs):
        raise ValueError(
            f'The options in {text!r} cannot be read. Write them as in "bfo(size=30, step=0.05)".'
        )
    options = {key.strip().replace("-", "_"): typed_value(value.strip(" '\"")) for key, _, value in pairs}
    return named_solver(written[1], **options)


def solver_name(solver: SolverLike) -> str:
    """What tables call a solver. A method is named with the options that differ from its defaults."""
    if isinstance(solver, str):
        return solver.strip().lower()
    if isinstance(solver, Method):
        changed = [
            f"{field.name}={getattr(solver, field.name)}"
            for field in fields(solver)
            if getattr(solver, field.name) != field.default
        ]
        return f"{solver.name}({', '.join(changed)})" if changed else solver.name
    if isinstance(solver, type) and issubclass(solver, Method):
        return solver.name
    function = getattr(solver, "func", solver)
    return str(getattr(function, "__name__", type(function).__name__))


@dataclass(frozen=True, kw_only=True)
class Restarted(Method):
    """A method that begins again at a random point whenever it ends."""

    method: Method

    @classmethod
    def of(cls, method: Method) -> "Restarted":
        return cls(method=method, rescale=method.rescale)

    @property
    def has_own_strategy(self) -> bool:
        """A dish method restarts on its dish, which keeps it on the compiled path."""
        return self.method.has_own_strategy

    def strategy(self, context: Context) -> Strategy:
        return _Restarts(self.method, context)

    def search(self, dish: Dish) -> Search:
        while True:
            search = self.method.search(dish)
            try:
                next(search)
            except StopIteration:
                return "The solver ended without evaluating a point."
            yield
            yield from search
            dish.start[:] = dish.random_points(1)[0]


class _Restarts(StrategyWrapper):
    """For batched runs, in which nothing is out when a strategy finishes."""

    def __init__(self, method: Method, context: Context) -> None:
        super().__init__(method.strategy(context))
        domain = copy.copy(context.domain)
        domain.start = domain.start_row = None
        self._method, self._context = method, replace(context, domain=domain)
        self._proposed = self._offset = 0

    def ask(self) -> Proposal | None:
        proposal = self.inner.ask()
        if proposal is None and self.inner.finished and self._proposed > self._offset:
            self.inner, self._offset = self._method.strategy(self._context), self._proposed
            proposal = self.inner.ask()
        if proposal is None:
            return None
        self._proposed += len(proposal.points)
        return proposal._replace(first=self._offset + proposal.first)

    def tell(self, first: int, seen: Observations) -> None:
        self.inner.tell(first - self._offset, seen)
