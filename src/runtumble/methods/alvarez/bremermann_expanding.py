"""Bremermann's chemotaxis with a step that widens to escape a local minimum."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.alvarez.bremermann import Bremermann


@dataclass(frozen=True, kw_only=True)
class BremermannExpanding(Bremermann):
    """One bacterium whose step widens while it stalls, up to the whole box (Alvarez et al., 3.1).

    Examples
    --------
    >>> import runtumble as rt
    >>> def two_wells(x):
    ...     return min((x[0] + 3) ** 2 + 1, (x[0] - 3) ** 2)
    >>> rt.minimize(two_wells, [(-5, 5)], x0=[-3], method="bremermann-expanding", rng=1).x.round(1)
    array([3.])
    """

    name = "bremermann-expanding"

    patience: int = option(20, "Stalls in a row that widen the step (C_FFMAX). 200 is more reliable.", low=1)
    growth: float = option(0.2, "Share by which the step widens (δ).", above=0)
    reset: bool = option(True, "Return to the first step after a gain.")

    def search(self, dish: Dish) -> Search:
        bacterium = yield from self._seed(dish, 1)
        reach, widest = self.step, float((dish.home_upper - dish.home_lower).max())
        while bacterium.cycles_left:
            if (yield from bacterium.climb(reach, self.patience, self.reset and reach > self.step)):
                reach = self.step
            elif reach < widest:
                reach = min(reach * (1 + self.growth), widest)
            else:
                break
        return self._farewell(
            bacterium, f"{self.patience} trials in a row stalled with steps as wide as the box."
        )
