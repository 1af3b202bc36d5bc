"""Bremermann's chemotaxis from several seeds at once."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.alvarez.bremermann import Bremermann


@dataclass(frozen=True, kw_only=True)
class BremermannParallel(Bremermann):
    """Independent bacteria from random seeds, each retired once it stalls (Alvarez et al., 3.2).

    Examples
    --------
    >>> import runtumble as rt
    >>> def two_wells(x):
    ...     return min((x[0] + 3) ** 2 + 1, (x[0] - 3) ** 2)
    >>> rt.minimize(two_wells, [(-5, 5)], x0=[-3], method="bremermann-parallel", rng=1).x.round(1)
    array([3.])
    """

    name = "bremermann-parallel"

    size: int = option(10, "Bacteria. Each finds one local minimum.", low=1)

    def search(self, dish: Dish) -> Search:
        bacteria = yield from self._seed(dish, self.size)
        yield from bacteria.climb(self.step, self.patience)
        return self._farewell(bacteria, f"Every bacterium retired after {self.patience} stalls in a row.")
