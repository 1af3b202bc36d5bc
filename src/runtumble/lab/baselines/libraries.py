"""Differential evolution, L-BFGS and CMA-ES, as SciPy and pycma implement them."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import optimize

from runtumble.common.extras import require
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.lab.baselines.base import FIRST_STEP, Baseline
from runtumble.lab.baselines.foreign import Cost, offer, relay, tame

# The loop enforces the budget, so the libraries' own limits must never be met.
_ENDLESS = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class DE(Baseline):
    """SciPy's `differential_evolution`, with no polishing and no stop before the population agrees.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=DE(), max_evals=500, rng=1).fun < 1e-10
    True
    """

    size: int | None = option(None, "Members of the population. None: 15 per variable.", low=6)
    mutation: float | None = option(
        None, "Weight of a difference (F). None: drawn from 0.5 to 1 each generation.", above=0, high=1.99
    )
    crossover: float = option(0.7, "Chance that a variable comes from the mutant (CR).", low=0, high=1)
    strategy: Literal[
        "best1bin", "best1exp", "best2bin", "rand1bin", "rand1exp", "rand2bin", "currenttobest1bin"
    ] = option("best1bin", "How a mutant is made and crossed, by SciPy's names.")  # type: ignore[assignment]

    def search(self, dish: Dish) -> Search:
        settings: dict[str, Any] = {
            "strategy": self.strategy,
            "mutation": self.mutation or (0.5, 1.0),
            "recombination": self.crossover,
            "init": "latinhypercube" if self.size is None else dish.random_points(self.size),
            **offer(optimize.differential_evolution, dish),
        }
        # SciPy refuses a start on a bound if its own scaling rounds it outside.
        margin = 1e-12 * (dish.home_upper - dish.home_lower)
        settings["x0"] = np.clip(dish.start, dish.home_lower + margin, dish.home_upper - margin)

        def evolve(cost: Cost) -> None:
            box = optimize.Bounds(dish.home_lower, dish.home_upper)
            optimize.differential_evolution(cost, box, maxiter=_ENDLESS, tol=1e-13, polish=False, **settings)

        return relay(dish, evolve)


@dataclass(frozen=True, kw_only=True)
class LBFGS(Baseline):
    """SciPy's L-BFGS-B. Its gradients are finite differences, and each of their points is an evaluation.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=LBFGS(), max_evals=20, rng=1).fun < 1e-10
    True
    """

    memory: int = option(10, "Past steps that shape the next.", low=1)

    def search(self, dish: Dish) -> Search:
        settings: Any = {
            "maxcor": self.memory,
            "ftol": 1e-15,
            "gtol": 0,
            "maxfun": _ENDLESS,
            "maxiter": _ENDLESS,
        }

        def descend(cost: Cost) -> None:
            box = optimize.Bounds(dish.lower, dish.upper)
            with np.errstate(all="ignore"):
                optimize.minimize(cost, dish.start.copy(), method="L-BFGS-B", bounds=box, options=settings)

        return relay(dish, descend)


@dataclass(frozen=True, kw_only=True)
class CMAES(Baseline):
    """pycma's CMA-ES, from the extra ``bench``.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x @ x, [(-1, 2)] * 2, method=CMAES(), rng=1).fun < 1e-10
    True
    """

    name = "cma-es"

    parents: int | None = option(None, "The best offspring, which steer (μ). None: half of them.", low=1)
    offspring: int | None = option(None, "Points in a generation (λ). None: 4 + 3 ln(variables).", low=2)
    step: float | None = option(None, "The first step size (σ). None: a fifth of the width.", above=0)
    doublings: int = option(0, "Restarts, each with twice the offspring of the last (IPOP).", low=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        _pycma()

    def search(self, dish: Dish) -> Search:
        if dish.start_given:
            yield from dish.taste(dish.start[np.newaxis])
        for doubling in range(self.doublings + 1):
            strategy = self._strategy(dish, dish.random_points(1)[0] if doubling else dish.start, 2**doubling)
            while not (reasons := strategy.stop()):
                points = strategy.ask()
                costs = yield from dish.taste(np.array(points)[:, : dish.dim])
                strategy.tell(points, list(map(tame, costs.tolist())))
        return f"pycma ended by its own rule: {', '.join(reasons)}."

    def _strategy(self, dish: Dish, start: Any, growth: int) -> Any:
        # pycma needs two variables, so a lone one gets a twin that the function never sees.
        dim = max(dish.dim, 2)
        settings = {
            "bounds": [np.resize(side, dim).tolist() for side in (dish.lower, dish.upper)],
            "popsize": growth * (self.offspring or 4 + int(3 * math.log(dim))),
            "CMA_mu": self.parents and growth * self.parents,
            # With no seed, pycma leaves NumPy's global generator alone.
            "seed": math.nan,
            "randn": lambda *shape: dish.rng.standard_normal(shape),
            "maxiter": _ENDLESS,
            "verbose": -9,
            "signals_filename": "",
        }
        step = self.step or FIRST_STEP * dish.width
        return _pycma().CMAEvolutionStrategy(np.resize(start, dim), step, settings)


def _pycma() -> Any:
    with warnings.catch_warnings():
        # It warns at import of plotting tools that it would like.
        warnings.simplefilter("ignore")
        return require("cma", "bench")
