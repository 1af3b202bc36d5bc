"""Bremermann's chemotaxis."""

import sys
from collections.abc import Generator
from dataclasses import dataclass
from typing import Literal

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import Method, option
from runtumble.methods.alvarez.climbers import Climbers


@dataclass(frozen=True, kw_only=True)
class Bremermann(Method):
    """One bacterium that repeats a random step for as long as it improves (Alvarez et al., section 2).

    The paper's three finishing conditions are `cycles`, `patience` with `tolerance`, and the `target`
    of `minimize`. The first to be met ends the run.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.Bremermann(distribution="gaussian", patience=200)
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, method=method, rng=1).fun < 1e-3
    True
    """

    name = "bremermann"

    step: float = option(0.05, "Limit of a step in each coordinate, or its sd if Gaussian (Δθ).", above=0)
    distribution: Literal["uniform", "gaussian"] = option(
        "uniform", "How a step is drawn: as Alvarez et al. do, or as Bremermann did."
    )
    cycles: int = option(15_000, "Most trials of a bacterium.", low=1, high=sys.maxsize)
    patience: int | None = option(10, "Stalls in a row that stop a bacterium (C_FFMAX). None: never.", low=1)
    tolerance: float = option(0.0, "A trial that gains no more than this is a stall.", low=0)

    def search(self, dish: Dish) -> Search:
        bacterium = yield from self._seed(dish, 1)
        yield from bacterium.climb(self.step, self.patience)
        return self._farewell(bacterium, f"{self.patience} trials in a row stalled.")

    def _seed(self, dish: Dish, size: int) -> Generator[None, None, Climbers]:
        climbers = Climbers(dish, size, self.cycles, self.tolerance, self.distribution == "gaussian")
        yield from climbers.place()
        return climbers

    def _farewell(self, climbers: Climbers, stalled: str) -> str:
        if climbers.cycles_left:
            return f"{stalled} Raise `patience` to search for longer."
        return f"{self.name} ended its {self.cycles} cycles. Raise `cycles` to search for longer."
