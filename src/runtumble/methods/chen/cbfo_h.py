"""Cooperative foraging with one colony for each pair of variables."""

from dataclasses import dataclass
from typing import Literal

from runtumble.engine.dish import Dish, Move, Search, Steps
from runtumble.engine.method import Method, option
from runtumble.methods.operators.colony import Colony, scatter


@dataclass(frozen=True, kw_only=True)
class CBFOH(Method):
    """One colony explores, then one for each pair of variables refines (Chen et al. 2009, Algorithm 2).

    With an odd number of variables, the last colony has one.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.CBFOH(size=10, reproduction="step")
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, method=method, rng=1).fun < 1e-15
    True
    """

    name = "cbfo-h"

    size: int = option(50, "Bacteria in each colony (S).", low=1)
    step: float = option(1e-2, "Stage 1's move, as a share of the box's side (C_L / R).", above=0)
    fine_step: float = option(1e-4, "Stage 2's first move, as a share of the box's side (C_S / R).", above=0)
    swims: int = option(4, "Most moves that follow a tumble's own (N_s).", low=0)
    chemotactic_steps: int = option(200, "Tumbles in stage 1 (N_c^s1).", low=0)
    fine_steps: int = option(800, "Tumbles of each colony in stage 2 (N_c^s2).", low=0)
    shrink: float = option(10.0, "Stage 2 divides its step by this from time to time (α).", low=1)
    shrink_every: int = option(100, "Tumbles between those times (β).", low=1)
    dispersal: float = option(0.1, "Chance that a bacterium is dispersed (P_ed).", low=0, high=1)
    reproduction: Literal["bacterium", "step"] = option(
        "bacterium", "Reproduce and disperse after each bacterium's move, as printed, or once a step."
    )
    reevaluate: bool = option(True, "Evaluate a colony afresh on its turn, since the others have moved.")

    def search(self, dish: Dish) -> Search:
        whole = yield from scatter(dish, self.size)
        whole.remember()
        for _ in range(self.chemotactic_steps):
            yield from self._live(whole, self.step * dish.width)
        whole.return_to_best()

        overall, lowest = whole.position[whole.cost.argmin()].copy(), whole.cost.min()
        pairs = [slice(first, min(first + 2, dish.dim)) for first in range(0, dish.dim, 2)]
        colonies = [Colony(dish, self.size, overall, pair) for pair in pairs]
        step = self.fine_step * dish.width
        for turn in range(1, self.fine_steps + 1):
            for colony in colonies:
                if turn == 1:
                    yield from colony.place(whole.position[:, colony.span])
                elif self.reevaluate:
                    yield from colony.place(colony.position, Move.PROBE)
                yield from self._live(colony, step)
                best = colony.cost.argmin()
                if colony.cost[best] < lowest:
                    overall[colony.span], lowest = colony.position[best], colony.cost[best]
            if turn % self.shrink_every == 0:
                step /= self.shrink
        return "cbfo-h ended both stages. Raise `chemotactic_steps` or `fine_steps` to search for longer."

    def _live(self, colony: Colony, step: float) -> Steps:
        for only in range(self.size) if self.reproduction == "bacterium" else [-1]:
            yield from colony.chemotaxis(step, self.swims, only)
            colony.reproduce(by=colony.cost)
            yield from colony.disperse(self.dispersal)
