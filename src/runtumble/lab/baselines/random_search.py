"""Pure random search."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.lab.baselines.base import Baseline, first_population


@dataclass(frozen=True, kw_only=True)
class RandomSearch(Baseline):
    """Points drawn uniformly from the box (PRS in Müller et al. 2002, VI-B).

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: x[0] ** 2, [(-1, 2)], method=RandomSearch(), rng=1).fun < 1e-4
    True
    """

    name = "random"

    size: int = option(100, "Points in a batch.", low=1)

    def search(self, dish: Dish) -> Search:
        yield from dish.taste(first_population(dish, self.size))
        while True:
            yield from dish.taste(dish.random_points(self.size))
