"""Bacterial foraging optimisation."""

from dataclasses import dataclass

from runtumble.engine.method import option
from runtumble.methods.das.life_cycle import LifeCycle
from runtumble.methods.operators.colony import Colony


@dataclass(frozen=True, kw_only=True)
class BFO(LifeCycle):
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

    step: float = option(0.1, "Length of one move (C).", above=0)

    def _step(self, colony: Colony) -> float:
        return self.step
