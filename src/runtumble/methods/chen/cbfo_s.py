"""Cooperative foraging in serial phases."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method, option
from runtumble.methods.operators.colony import scatter


@dataclass(frozen=True, kw_only=True)
class CBFOS(Method):
    """Foraging in phases, each with a shorter run than the last (Chen et al. 2009, Algorithm 1).

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 3, method="cbfo-s", rng=1).fun < 1e-15
    True
    """

    name = "cbfo-s"

    size: int = option(50, "Bacteria in the colony (S).", low=1)
    step: float = option(
        1e-2, "The first phase's move, as a share of the box's side (C_initial / R).", above=0
    )
    swims: int = option(4, "Most moves that follow a tumble's own (N_s).", low=0)
    chemotactic_steps: int = option(100, "Tumbles in a phase (N_c).", low=1)
    phases: int = option(10, "Phases in the whole search (N_p).", low=1)
    shrink: float = option(10.0, "The step is divided by this after each phase (α).", low=1)
    dispersal: float = option(0.1, "Chance that a bacterium is dispersed after a step (P_ed).", low=0, high=1)
    undo_worse: bool = option(False, "Take back a move that does not improve.")

    def search(self, dish: Dish) -> Search:
        colony = yield from scatter(dish, self.size)
        colony.undo_worse = self.undo_worse
        colony.remember()
        step = self.step * dish.width
        for _ in range(self.phases):
            for _ in range(self.chemotactic_steps):
                yield from colony.chemotaxis(step, self.swims)
                colony.reproduce(by=colony.cost)
                yield from colony.disperse(self.dispersal)
            colony.return_to_best()
            step /= self.shrink
        return f"cbfo-s ended its {self.phases} phases. Raise `chemotactic_steps` to search for longer."
