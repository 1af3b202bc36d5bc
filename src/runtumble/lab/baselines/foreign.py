"""Solvers that insist on calling the function themselves, run as methods.

Such a solver gets a thread, and a function that hands each point to the dish and waits for its cost. Only
one side runs at a time. So the loop counts its evaluations and ends its run, as it does for any method, and
the user's function stays in the user's thread.
"""

import inspect
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Dish, Search
from runtumble.engine.method import option
from runtumble.lab.baselines.base import Baseline

Cost: TypeAlias = Callable[[ArrayLike], float]

_SECONDS_TO_UNWIND = 0.1
# The costs of infeasible and failed points become 1e60 to 1e150, which a solver can square.
_SHRINK, _LARGEST_VALUE = 1e-150, 1e59


class _RunEnded(BaseException):
    """Unwinds a solver. Its ``except Exception`` lets this through."""


class _Relay:
    def __init__(self, dim: int) -> None:
        self.dim = dim
        # A point, or how the solver ended.
        self.requests: SimpleQueue[Array | BaseException | None] = SimpleQueue()
        self.answers: SimpleQueue[float | None] = SimpleQueue()
        self.one_at_a_time = threading.Lock()

    def cost(self, x: ArrayLike) -> float:
        point = np.array(x, dtype=np.float64, ndmin=1)
        if point.size != self.dim:
            raise ValueError(f"fun takes one point of {self.dim} variables, not shape {point.shape}.")
        with self.one_at_a_time:
            self.requests.put(point.reshape(1, self.dim))
            # A solver that swallows _RunEnded and asks again waits here for good, at no cost.
            answer = self.answers.get()
        if answer is None:
            raise _RunEnded
        return answer

    def run(self, solver: Callable[[Cost], object]) -> None:
        try:
            solver(self.cost)
        except BaseException as error:
            self.requests.put(error)
        else:
            self.requests.put(None)


def relay(dish: Dish, solver: Callable[[Cost], object]) -> Search:
    """Search with ``solver(cost)``."""
    link = _Relay(dish.dim)
    thread = threading.Thread(target=link.run, args=(solver,), name="runtumble-solver", daemon=True)
    thread.start()
    try:
        request = link.requests.get()
        if dish.start_given and not (isinstance(request, np.ndarray) and (request == dish.start).all()):
            yield from dish.taste(dish.start[np.newaxis])
        while isinstance(request, np.ndarray):
            link.answers.put(tame((yield from dish.taste(request)).item()))
            request = link.requests.get()
    finally:
        link.answers.put(None)
        if not sys.is_finalizing() and thread is not threading.current_thread():
            thread.join(_SECONDS_TO_UNWIND)
    if isinstance(request, SystemExit):
        raise RuntimeError(f"The solver called sys.exit({request.code!r}).") from request
    if request is not None:
        raise request
    return "The solver ended by its own rule."


def tame(cost: float) -> float:
    """Keep the order of the dish's three bands of cost, at sizes that do not overflow another library."""
    return cost * _SHRINK if cost > FEASIBLE_LIMIT else min(cost, _LARGEST_VALUE)


def offer(solver: Callable[..., object], dish: Dish, max_evals: int | None = None) -> dict[str, Any]:
    """Those of `x0`, `max_evals` and `rng` (or else `seed`) that the solver has parameters for."""
    try:
        wanted = set(inspect.signature(solver).parameters)
    except ValueError:
        return {}
    # What `functools.partial` has fixed stays as it is.
    fixed = set(getattr(solver, "keywords", ()))
    wanted -= fixed | ({"rng", "seed"} if fixed & {"rng", "seed"} else set())
    seed = int(dish.rng.integers(1, 2**31))
    chance = {"rng": np.random.default_rng(seed)} if "rng" in wanted else {"seed": seed}
    offered = {"x0": dish.start.copy(), "max_evals": max_evals, **chance}
    return {name: value for name, value in offered.items() if name in wanted}


@dataclass(frozen=True, kw_only=True)
class Foreign(Baseline):
    """A user's ``solver(fun, bounds)``, which sees the problem's own coordinates."""

    rescale: bool = option(False, "Map every variable to [-5, 5].")
    solver: Callable[..., object]
    max_evals: int | None = None

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.solver)
        except ValueError:
            return
        offered = {"x0", "max_evals", "rng", "seed"} & set(signature.parameters)
        try:
            signature.bind("fun", "bounds", **dict.fromkeys(offered))
        except TypeError as error:
            raise TypeError(
                "A solver is called as solver(fun, bounds), with x0, max_evals and rng or seed if it has "
                f"parameters of those names. {getattr(self.solver, '__name__', 'This one')} is not: {error}."
            ) from None

    def search(self, dish: Dish) -> Search:
        keywords = offer(self.solver, dish, self.max_evals)
        bounds = list(zip(dish.home_lower.tolist(), dish.home_upper.tolist(), strict=True))
        return relay(dish, lambda cost: self.solver(cost, bounds, **keywords))
