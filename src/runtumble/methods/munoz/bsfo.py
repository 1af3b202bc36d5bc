"""Bacteria swarm foraging."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.munoz.swarm import Swarm, diagonal
from runtumble.methods.operators.colony import scatter


@dataclass(frozen=True, kw_only=True)
class BSFO(Swarm):
    """Foraging with one long move an epoch, and reproduction by chance (Muñoz et al., section 4).

    The paper gives this baseline's parameters but not its loop, which is our reading of them.

    Examples
    --------
    >>> import runtumble as rt
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, method="bsfo", rng=1).fun < 1e-2
    True
    """

    name = "bsfo"

    reproduction: float = option(
        0.2, "Chance that the healthier half splits in an epoch (p_re).", low=0, high=1
    )
    dispersal: float = option(0.1, "Chance that a bacterium is dispersed in an epoch (p_ed).", low=0, high=1)

    def search(self, dish: Dish) -> Search:
        colony = yield from scatter(dish, self.size)
        colony.swarming = self._signalling(dish)
        step = self.step * diagonal(dish)
        for _ in range(self.epochs):
            yield from colony.stride(step, self.longest_run)
            if dish.stream.uniform() < self.reproduction:
                colony.reproduce(by=colony.health)
            yield from colony.disperse(self.dispersal)
        return self._farewell()
