"""What the baselines share."""

from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish
from runtumble.engine.method import Method

# A first step of this share of the width reaches most of the box, as the authors of CMA-ES advise.
FIRST_STEP = 0.2


@dataclass(frozen=True, kw_only=True)
class Baseline(Method):
    """Most baselines have no end of their own, so all have a budget."""

    def default_budget(self, dim: int) -> int:
        return 10_000 * dim


def first_population(dish: Dish, size: int) -> Array:
    """The start, and random points to make up the number."""
    return np.vstack([dish.start, dish.random_points(size - 1)])
