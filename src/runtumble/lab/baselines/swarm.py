"""Particle swarm optimisation."""

import itertools
from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import floats
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.lab.baselines.base import Baseline, first_population
from runtumble.lab.baselines.particles import Particles


@dataclass(frozen=True, kw_only=True)
class PSO(Baseline):
    """Particles drawn to their own best points and to the swarm's. The defaults are Muñoz's plain PSO.

    The papers do not say how particles start or what they do at a wall. Here they start at rest, and a wall
    stops the part of their motion that crosses it.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=PSO(inertia=0.6), rng=1).fun < 1e-10
    True
    """

    size: int = option(50, "Particles in the swarm.", low=1)
    inertia: float = option(1.0, "The share of its velocity that a particle keeps (w).", low=0)
    final_inertia: float | None = option(
        None, "If given, the inertia falls to this in a straight line.", low=0
    )
    decay_steps: int = option(1000, "The steps that the inertia takes to fall.", low=1)
    own_pull: float = option(2.0, "Pull towards the particle's best point (c_1).", low=0)
    social_pull: float = option(2.0, "Pull towards the swarm's best point (c_2).", low=0)
    speed_limit: float | None = option(
        0.01, "Top speed along an axis, as a share of the box's diagonal (mv). None: half the width.", above=0
    )

    def search(self, dish: Dish) -> Search:
        sides = dish.home_upper - dish.home_lower
        diagonal = np.full(dish.dim, np.linalg.norm(sides))
        fall = 0.0 if self.final_inertia is None else self.inertia - self.final_inertia
        position = first_population(dish, self.size)
        swarm = Particles(
            dish, position, sides / 2 if self.speed_limit is None else self.speed_limit * diagonal
        )
        for step in itertools.count():
            swarm.remember(floats((yield from dish.taste(position))))
            swarm.fly(
                self.inertia - fall * min(step / self.decay_steps, 1.0), self.own_pull, self.social_pull
            )
        return None
