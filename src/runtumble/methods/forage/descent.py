"""The first descent: a scout, and a colony that takes over its bowl if the scout falters."""

import math

from runtumble.engine.dish import Steps
from runtumble.methods.forage.colony import Colony, usual_size
from runtumble.methods.forage.probe import Probe
from runtumble.methods.forage.scout import Scout

# Steps of the scout, and evaluations before anything else gets a turn, both per variable.
_SCOUT_STEPS, _ALONE = 10, 100
_DISCRETE_STEPS = 4


class Descent:
    """Goes down from the probe's best point to the bottom of its basin, unless the surface is rugged."""

    share = 0.3

    def __init__(self, probe: Probe, memory: bool) -> None:
        self.probe, self.memory, self.began = probe, memory, probe.spent
        self.scout = Scout(probe, probe.best, probe.best_cost)
        self.heir: Colony | None = None
        self.done = self.scout.done

    @property
    def best_cost(self) -> float:
        return min(self.scout.best_cost, self.heir.best_cost if self.heir else math.inf)

    @property
    def paying(self) -> bool:
        """Whether it deserves every evaluation."""
        return not self.done and self.probe.spent - self.began < _ALONE * self.probe.dim

    def step(self) -> Steps:
        probe, scout = self.probe, self.scout
        if self.heir is not None:
            yield from self.heir.step()
            self.done = self.heir.done
        elif not scout.done and len(scout.gains) < _SCOUT_STEPS * probe.dim:
            yield from scout.step()
            # The integers are still those of the start, so a fine fit to them would be wasted.
            self.done = self._looks_rugged() or (probe.discrete and len(scout.gains) >= _DISCRETE_STEPS)
        elif scout.converged or not scout.gains:
            self.done = True
        else:
            self.heir = Colony(probe, scout.best, 1.0, usual_size(probe.dim), memory=self.memory)
            self.heir.cloud.adopt(scout.tumbles())
            self.heir.best_cost = scout.best_cost

    def _looks_rugged(self) -> bool:
        """Whether the slope is still far steeper than the descent explains, as it is among ripples.

        That holds near a good start too, so a start that the user chose is always followed down.
        """
        scout, steps = self.scout, len(self.scout.gains)
        if self.probe.dish.start_given or not 2 <= steps <= 5:
            return False
        slope = scout.unit * math.sqrt(scout.gradient @ scout.gradient * scout.probe.dim)
        return slope > 2.0 ** max(4 - steps, 0) * sum(scout.gains)
