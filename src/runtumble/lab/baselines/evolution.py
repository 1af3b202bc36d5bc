"""A real-coded genetic algorithm and a simple evolution strategy."""

import math
from dataclasses import dataclass

import numpy as np

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.lab.baselines.base import FIRST_STEP, Baseline, first_population

# Intermediate crossover may overshoot either parent by this much, or the population could only shrink.
_OVERSHOOT = 0.25
_ROUNDING = 1e-15
_LONGEST_STEP = 1e100


@dataclass(frozen=True, kw_only=True)
class GA(Baseline):
    """Intermediate crossover and Gaussian mutation (Chen et al. 2009, section 5.2).

    The paper gives only the operators and the size. The rates, the tournaments of two and the survival of
    the best member are our choices.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=GA(), rng=1).fun < 1e-10
    True
    """

    size: int = option(50, "Members of the population.", low=2)
    crossover: float = option(0.8, "Chance that a child mixes two parents.", low=0, high=1)
    mutation: float = option(0.05, "Chance that a variable mutates.", low=0, high=1)
    spread: float = option(0.1, "Standard deviation of a mutation, as a share of the width.", above=0)

    def search(self, dish: Dish) -> Search:
        rng, shape = dish.rng, (self.size - 1, dish.dim)
        spread = self.spread * (dish.home_upper - dish.home_lower)
        members = first_population(dish, self.size)
        costs = yield from dish.taste(members)
        while True:
            one, other = rng.integers(self.size, size=(2, 2, self.size - 1))
            mothers, fathers = members[np.where(costs[one] <= costs[other], one, other)]
            mix = rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, shape)
            mix *= rng.random((self.size - 1, 1)) < self.crossover
            mutations = spread * rng.standard_normal(shape) * (rng.random(shape) < self.mutation)
            children = dish.clip(mothers + mix * (fathers - mothers) + mutations)
            elite = costs.argmin()
            members[0], costs[0] = members[elite], costs[elite]
            members[1:], costs[1:] = children, (yield from dish.taste(children))


@dataclass(frozen=True, kw_only=True)
class ES(Baseline):
    """An evolution strategy with one step size, adapted from the path of the parents' centre.

    Müller et al. 2002 use two parents and ten offspring, and in VI-B a first step of 0.01.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=ES(), rng=1).fun < 1e-10
    True
    """

    parents: int = option(2, "The best offspring, whose mean is the next centre (μ).", low=1)
    offspring: int = option(10, "Points in a generation (λ).", low=2)
    step: float | None = option(None, "The first step size (σ). None: a fifth of the width.", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.parents >= self.offspring:
            raise ValueError(f"{self.parents} parents leave no choice among {self.offspring} offspring.")

    def search(self, dish: Dish) -> Search:
        centre, step, path = dish.start.copy(), self.step or FIRST_STEP * dish.width, np.zeros(dish.dim)
        fading = (self.parents + 2) / (dish.dim + self.parents + 5)
        weight = math.sqrt(fading * (2 - fading) * self.parents)
        unselected_length = math.sqrt(dish.dim) * (1 - 1 / (4 * dish.dim) + 1 / (21 * dish.dim**2))
        yield from dish.taste(centre[np.newaxis])
        while step > _ROUNDING * dish.width:
            points = dish.clip(centre + step * dish.rng.standard_normal((self.offspring, dish.dim)))
            costs = yield from dish.taste(points)
            order = costs.argsort(kind="stable")
            if costs[order[-1]] - costs[order[0]] <= _ROUNDING * abs(costs[order[0]]):
                return "The offspring no longer differ in cost."
            move = points[order[: self.parents]].sum(axis=0) / self.parents - centre
            centre += move
            path = (1 - fading) * path + weight / step * move
            step *= math.exp(fading / (1 + fading) * (math.sqrt(path @ path) / unselected_length - 1))
            step = min(step, _LONGEST_STEP)
        return "The step size has shrunk to nothing."
