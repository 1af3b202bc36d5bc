"""Chemotaxis crossed with differential evolution."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish, Move, Search
from runtumble.engine.method import Method, option
from runtumble.methods.das.abfo import adapted_step
from runtumble.methods.operators.colony import scatter


@dataclass(frozen=True, kw_only=True)
class BFODE(Method):
    """Chemotaxis, then a differential evolution trial (a reconstruction of Das et al. 2009, section 5).

    Our copy of the chapter ends before that section, so this is not checked against its equations.
    The default step needs a minimum near 0; for any other, set ``step_rule="gap"``.

    Examples
    --------
    >>> import runtumble as rt
    >>> box = [(-5, 5)] * 3
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), box, method="bfo-de", max_evals=20_000, rng=1).fun < 1e-9
    True
    """

    name = "bfo-de"

    size: int = option(50, "Bacteria in the colony (S). A trial needs three others.", low=4)
    swims: int = option(4, "Most moves that follow a tumble's own (N_s).", low=0)
    chemotactic_steps: int = option(1000, "Tumbles in the whole search (N_c).", low=1)
    step_rule: Literal["cost", "gap", "cube-root"] = option(
        "cost", "The step is that of eq 15, that of eq 16, or |∛J - 20| / (∛J + 300)."
    )
    damping: float = option(400.0, "The cost or gap at which eq 15 or 16 gives a step of 0.5 (λ).", above=0)
    weight: float = option(0.5, "Scale of the difference between two others (F).", low=0, high=2)
    crossover: float = option(0.9, "Chance that a coordinate comes from the mutant (CR).", low=0, high=1)

    def search(self, dish: Dish) -> Search:
        colony = yield from scatter(dish, self.size)
        everyone = np.arange(self.size)
        for _ in range(self.chemotactic_steps):
            yield from colony.chemotaxis(self._step(colony.cost), self.swims)
            base, plus, minus = colony.position.take(colony.draw_others(3), axis=0)
            crossed = dish.rng.random(base.shape) < self.crossover
            crossed[everyone, (dish.dim * dish.rng.random(self.size)).astype(np.intp)] = True
            trials = np.where(crossed, base + self.weight * (plus - minus), colony.position)
            yield from colony.place(trials, Move.PROBE, if_better=True)
        return "bfo-de ended its schedule. Raise `chemotactic_steps` to search for longer."

    def _step(self, cost: Array) -> Array:
        if self.step_rule != "cube-root":
            return adapted_step(cost, self.step_rule, self.damping)
        root = np.cbrt(np.abs(cost))
        return np.asarray(np.abs(root - 20) / (root + 300))
