"""The bacterial chemotaxis strategy."""

from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.muller.bacterium import Bacterium
from runtumble.methods.muller.gait import Gait, strategy


@dataclass(frozen=True, kw_only=True)
class BC(Gait):
    """One bacterium whose runs shorten as the precision is refined (Müller et al. 2002, II to IV).

    The paper's basic model of section II is
    ``BC(refinements=0, correct_sensitivity=False, escape_plateaus=False)``.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, method="bc", rng=1).fun < 1e-6
    True
    """

    name = "bc"

    precision: float = option(1e-10, "Differences in cost below this end the search (ε_end).", above=0)
    initial_precision: float = option(1e-2, "The precision of the first stage (ε_init).", above=0)
    refinements: int = option(200, "Changes of parameters between the two. 0 keeps ε_end throughout.", low=0)
    patience: int = option(3, "Small differences in a row that end a stage (n_pc).", low=1)
    final_patience: int = option(6, "Small differences in a row that end the last stage (n_end).", low=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.refinements and self.initial_precision < self.precision:
            raise ValueError(
                f"initial_precision {self.initial_precision:g} is finer than precision {self.precision:g}. "
                "Raise it, or set refinements=0."
            )

    def default_budget(self, dim: int) -> int:
        return 50_000 * dim

    def search(self, dish: Dish) -> Search:
        return self._refine(Bacterium(dish, self), dish.start)

    def _refine(self, bacterium: Bacterium, start: Array) -> Search:
        yield from bacterium.place(start)
        first = self.initial_precision if self.refinements else self.precision
        for stage, precision in enumerate(np.geomspace(first, self.precision, self.refinements + 1).tolist()):
            bacterium.tune(precision, *strategy(self, precision))
            yield from bacterium.walk(self.patience if stage < self.refinements else self.final_patience)
        return f"{self.final_patience} steps in a row changed the cost by less than {self.precision:g}."
