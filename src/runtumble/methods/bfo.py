"""Bacterial foraging optimisation."""

from collections.abc import Generator
from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method, option
from runtumble.methods.colony import Colony, scatter
from runtumble.methods.swarming import Swarming


@dataclass(frozen=True, kw_only=True)
class BFO(Method):
    """A colony that tumbles, swims, reproduces and disperses (Das et al. 2009, section 2).

    The paper moves one bacterium at a time. Here the colony moves in step, so that each round of moves
    is one batch. Only swarming can tell the difference: a bacterium feels the others where they stand
    after the same round.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.BFO(size=20, swarming=True)
    >>> rt.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], method=method, max_evals=2000, rng=1).fun < 1e-3
    True
    """

    name = "bfo"

    size: int = option(50, "Bacteria in the colony (S).", low=1)
    step: float = option(0.1, "Length of one move (C).", above=0)
    swims: int = option(4, "Most moves that follow a tumble's own (N_s).", low=0)
    chemotactic_steps: int = option(100, "Tumbles in a generation's life (N_c).", low=1)
    generations: int = option(4, "Reproductions between dispersals (N_re).", low=1)
    eras: int = option(2, "Rounds of elimination and dispersal (N_ed).", low=1)
    dispersal: float = option(
        0.25, "Chance that a bacterium is dispersed after an era (P_ed).", low=0, high=1
    )
    undo_worse: bool = option(False, "Take back a move that does not improve, as section 3.1 assumes.")
    swarming: bool = option(False, "Add the cell-to-cell signal J_cc to what bacteria feel (eq 2).")
    attract_depth: float = option(0.1, "Swarming: depth of the attractant (d_attractant).", low=0)
    attract_width: float = option(0.2, "Swarming: decay of the attractant (w_attractant).", low=0)
    repel_height: float = option(0.1, "Swarming: height of the repellent (h_repellant).", low=0)
    repel_width: float = option(10.0, "Swarming: decay of the repellent (w_repellant).", low=0)

    def search(self, dish: Dish) -> Search:
        colony = yield from self._found_colony(dish)
        for era in range(self.eras):
            if era:
                yield from colony.disperse(self.dispersal)
            for _ in range(self.generations):
                for _ in range(self.chemotactic_steps):
                    yield from colony.chemotaxis(self.step, self.swims)
                colony.reproduce(by=colony.health)
        return f"{self.name} ended its schedule of {self.eras} eras. Raise `eras` to search for longer."

    def _found_colony(self, dish: Dish) -> Generator[None, None, Colony]:
        colony = yield from scatter(dish, self.size)
        colony.undo_worse = self.undo_worse
        if self.swarming:
            colony.swarming = Swarming(
                self.size,
                dish.dim,
                self.attract_depth,
                self.attract_width,
                self.repel_height,
                self.repel_width,
            )
        return colony
