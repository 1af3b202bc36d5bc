"""The arithmetic of a particle swarm's step."""

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from runtumble.engine.dish import Dish


class Particles:
    """A swarm at rest at `position`, which `fly` changes in place. `limit` is each axis's top speed."""

    def __init__(self, dish: Dish, position: Array, limit: Array) -> None:
        self.dish, self.size = dish, len(position)
        self.position, self.velocity = floats(position), floats(np.zeros_like(position))
        self.best, self.best_cost = floats(position.copy()), floats(np.full(self.size, np.inf))
        self.limit = floats(limit)
        self.chances = np.empty((2, *position.shape))
        self.own_chance, self.social_chance = floats(self.chances[0]), floats(self.chances[1])
        self.leader = 0

    def remember(self, costs: "memoryview[float]") -> None:
        """Take the costs of the present positions."""
        self.leader = 0
        for me in range(self.size):
            if costs[me] < self.best_cost[me]:
                self.best_cost[me] = costs[me]
                for k in range(self.dish.dim):
                    self.best[me, k] = self.position[me, k]
            if self.best_cost[me] < self.best_cost[self.leader]:
                self.leader = me

    def fly(self, inertia: float, own_pull: float, social_pull: float) -> None:
        dish = self.dish
        dish.rng.random(out=self.chances)
        for me in range(self.size):
            for k in range(dish.dim):
                x = self.position[me, k]
                speed = self.velocity[me, k] * inertia
                speed += own_pull * self.own_chance[me, k] * (self.best[me, k] - x)
                speed += social_pull * self.social_chance[me, k] * (self.best[self.leader, k] - x)
                speed = min(max(speed, -self.limit[k]), self.limit[k])
                self.position[me, k] = min(max(x + speed, dish.lower_view[k]), dish.upper_view[k])
                self.velocity[me, k] = speed if self.position[me, k] == x + speed else 0.0
