"""Bacterial foraging with an adaptive step."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.method import option
from runtumble.methods.das.life_cycle import LifeCycle
from runtumble.methods.operators.colony import Colony


def adapted_step(cost: Array, rule: str, damping: float) -> Array:
    """Each bacterium's C, by eq 15 for the rule "cost" and by eq 16 for "gap"."""
    excess = np.abs(cost) if rule == "cost" else cost - cost.min()
    return np.asarray(excess / (excess + damping))


@dataclass(frozen=True, kw_only=True)
class ABFO(LifeCycle):
    """Foraging in which a bacterium's step shrinks with its cost (Das et al. 2009, eq 15 and 16).

    Eq 15 suits only a minimum near 0. Under eq 16 as printed the best bacterium cannot move, and
    reproduction then stalls the colony, so by default the step has a floor. The chapter gives no λ, and no
    one value suits all functions: it is in the units of the cost.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.ABFO(step_rule="cost", damping=1)
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, method=method, rng=1).fun < 1e-5
    True
    """

    name = "abfo"

    step_rule: Literal["gap", "cost"] = option(
        "gap", "The step follows the gap to the colony's best cost (eq 16), or the cost itself (eq 15)."
    )
    damping: float = option(10.0, "The gap or cost at which the step is 0.5 (λ).", above=0)
    min_step: float | None = option(
        None, "Floor on the step; 0 is as printed. None: 0.001 of the box for eq 16, 0 for eq 15.", low=0
    )

    def _step(self, colony: Colony) -> Array:
        usual = 1e-3 * colony.dish.width if self.step_rule == "gap" else 0.0
        floor = usual if self.min_step is None else self.min_step
        return np.maximum(adapted_step(colony.cost, self.step_rule, self.damping), floor)
