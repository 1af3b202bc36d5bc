"""The life cycle of a foraging colony (Das et al. 2009, section 2)."""

from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method, option
from runtumble.methods.operators.colony import Colony, scatter
from runtumble.methods.operators.swarming import Swarming


@dataclass(frozen=True, kw_only=True)
class LifeCycle(Method):
    """What `bfo` and `abfo` have in common: all but the length of a move."""

    size: int = option(50, "Bacteria in the colony (S).", low=1)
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
                    yield from colony.chemotaxis(self._step(colony), self.swims)
                colony.reproduce(by=colony.health)
        return f"{self.name} ended its schedule of {self.eras} eras. Raise `eras` to search for longer."

    @abstractmethod
    def _step(self, colony: Colony) -> float | Array:
        """C for the coming chemotactic step: one for all, or one each."""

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
