"""The options of a swarm that makes one move an epoch (Muñoz et al.)."""

import math
from dataclasses import dataclass

from runtumble.engine.dish import Dish
from runtumble.engine.method import Method, option
from runtumble.methods.operators.swarming import Swarming


def diagonal(dish: Dish) -> float:
    return math.dist(dish.home_lower, dish.home_upper)


@dataclass(frozen=True, kw_only=True)
class Swarm(Method):
    """What `bsfo` and `sabsfo` have in common. For `sabsfo`, C, m, a and r are initial values."""

    size: int = option(50, "Bacteria in the swarm (κ).", low=1)
    step: float = option(
        0.05, "Length of one move, as a share of the box's diagonal (C / d).", above=0, high=1
    )
    longest_run: int = option(10, "Most moves in one direction (N_s).", low=1)
    epochs: int = option(1000, "Moves of each bacterium in the whole search.", low=1)
    swarming: bool = option(True, "Add J_ar (eq 4) to what bacteria feel. In Table 1 as printed, it cancels.")
    signal: float = option(0.1, "Swarming: magnitude of attractant and repellent (m).", low=0)
    attract_width: float = option(0.2, "Swarming: decay of the attractant (a).", low=0)
    repel_width: float = option(10.0, "Swarming: decay of the repellent (r).", low=0)

    def _signalling(self, dish: Dish) -> Swarming | None:
        if not self.swarming:
            return None
        return Swarming(self.size, dish.dim, self.signal, self.attract_width, self.signal, self.repel_width)

    def _farewell(self) -> str:
        return f"{self.name} ended its {self.epochs} epochs. Raise `epochs` to search for longer."
