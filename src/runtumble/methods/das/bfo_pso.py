"""Chemotaxis crossed with a particle swarm."""

from dataclasses import dataclass

import numpy as np

from runtumble.engine.dish import Dish, Move, Search
from runtumble.engine.method import Method, option
from runtumble.methods.operators.colony import scatter


@dataclass(frozen=True, kw_only=True)
class BFOPSO(Method):
    """Chemotaxis, then a swarm's pull to the best point (a reconstruction of Das et al. 2009, section 5).

    Our copy of the chapter ends before that section, so this is not checked against its equations.

    Examples
    --------
    >>> import runtumble as rt
    >>> box = [(-5, 5)] * 3
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), box, method="bfo-pso", max_evals=9000, rng=1).fun < 1e-3
    True
    """

    name = "bfo-pso"

    size: int = option(50, "Bacteria in the colony (S).", low=1)
    step: float = option(1e-3, "Length of one move, as a share of the box's side (C / R).", above=0)
    swims: int = option(4, "Most moves that follow a tumble's own (N_s).", low=0)
    chemotactic_steps: int = option(1000, "Tumbles in the whole search (N_c).", low=1)
    inertia: float = option(0.8, "Share of its velocity that a bacterium keeps (ω).", low=0, high=1)
    pull: float = option(1.494, "Strength of the pull towards the best point (c1).", low=0)

    def search(self, dish: Dish) -> Search:
        colony = yield from scatter(dish, self.size)
        colony.remember()
        velocity = np.zeros_like(colony.position)
        for _ in range(self.chemotactic_steps):
            yield from colony.chemotaxis(self.step * dish.width, self.swims)
            to_best = colony.best_position[colony.best_cost.argmin()] - colony.position
            velocity = self.inertia * velocity + self.pull * dish.rng.random(velocity.shape) * to_best
            yield from colony.place(colony.position + velocity, Move.RUN)
        return "bfo-pso ended its schedule. Raise `chemotactic_steps` to search for longer."
