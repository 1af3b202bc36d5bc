"""Self-adaptive bacteria swarm foraging."""

import math
from dataclasses import dataclass
from typing import Literal

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.munoz.swarm import Swarm, diagonal
from runtumble.methods.operators.colony import Colony, scatter

# The mutation strength σ: at first, at least and at most.
_STRENGTHS = {"normal": (0.1, 1e-12, 1e3), "lognormal": (0.2, 0.05, 1.0)}
# Its factor after an epoch that improves, and after one that does not.
_FACTORS = {"printed": (0.82, 1.22), "reversed": (1.22, 0.82)}
_TINY, _HUGE = 1e-100, 1e100


@dataclass(frozen=True, kw_only=True)
class SABSFO(Swarm):
    """A swarm whose step and signalling evolve: the best of several copies lives on (Muñoz et al., 3).

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.SABSFO(mutation="lognormal", epochs=200)
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, method=method, rng=1).fun < 1e-3
    True
    """

    name = "sabsfo"

    offspring: int = option(5, "Copies of the swarm in each epoch (λ).", low=1)
    mutation: Literal["normal", "lognormal"] = option(
        "normal", "p' = |p + σ p0 N|, our reading of the paper, or the stronger p' = p exp(σ N)."
    )
    strength: float | None = option(None, "σ at first. None: 0.1, or 0.2 if lognormal.", above=0, high=10)
    strength_rule: Literal["printed", "reversed", "fixed"] = option(
        "printed",
        "σ shrinks after an epoch that improves, as printed; grows, as Rechenberg's does; or stays.",
    )
    keep_parent: bool = option(False, "Keep the swarm when every copy is worse than it.")

    def search(self, dish: Dish) -> Search:
        parent = yield from scatter(dish, self.size)
        copies = [Colony(dish, self.size) for _ in range(self.offspring)]
        for copy in copies:
            copy.swarming = self._signalling(dish)
        longest = diagonal(dish)
        initial = strategy = [self.step * longest, self.signal, self.attract_width, self.repel_width]
        usual, weakest, strongest = _STRENGTHS[self.mutation]
        strength, last_total = self.strength or usual, None
        for _ in range(self.epochs):
            mutants = [self._mutate(dish, strategy, initial, strength, longest) for _ in copies]
            for copy, (step, signal, attract_width, repel_width) in zip(copies, mutants, strict=True):
                copy.imitate(parent)
                if copy.swarming is not None:
                    copy.swarming.tune(signal, attract_width, signal, repel_width)
                yield from copy.stride(step, self.longest_run)
            performance = [copy.mean_cost() for copy in copies]  # eq 1
            best = performance.index(min(performance))
            if not self.keep_parent or performance[best] < parent.mean_cost():
                parent.imitate(copies[best])
                strategy = mutants[best]
            total = math.fsum(performance)
            if last_total is not None and self.strength_rule != "fixed":
                strength *= _FACTORS[self.strength_rule][total >= last_total]
                strength = min(max(strength, weakest), strongest)
            last_total = total
        return self._farewell()

    def _mutate(
        self, dish: Dish, strategy: list[float], initial: list[float], strength: float, longest: float
    ) -> list[float]:
        """New values of C, m, a and r, with C at most the diagonal and a at most r."""
        normal = dish.stream.normal
        if self.mutation == "normal":
            drawn = [abs(p + strength * p0 * normal()) for p, p0 in zip(strategy, initial, strict=True)]
        else:
            drawn = [min(p * math.exp(strength * normal()), _HUGE) for p in strategy]
        step, signal, a, r = drawn
        return [min(max(step, _TINY), longest), signal, min(a, r), max(a, r)]
