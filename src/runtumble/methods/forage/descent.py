"""The first descent: a scout, and a colony that takes over its bowl if the scout falters."""

import math

from runtumble.engine.dish import Steps
from runtumble.methods.forage.colony import Colony, usual_size
from runtumble.methods.forage.probe import Probe
from runtumble.methods.forage.scout import Scout

_SCOUT_STEPS = 30.0
_ALONE = 100
_HEIR = 1.0
_RUGGED = 1.5


class Descent:
    """Goes down from the probe's best point to the bottom of its basin."""

    @property
    def share(self) -> float:
        return 0.02 if self.rugged else 0.3

    def __init__(self, probe: Probe, memory: bool) -> None:
        self.probe, self.memory = probe, memory
        self.scout = Scout(probe, probe.best, probe.best_cost)
        self.heir: Colony | None = None
        self.done = self.scout.done
        self.rugged = False
        self.began = probe.spent

    @property
    def best_cost(self) -> float:
        return min(self.scout.best_cost, self.heir.best_cost if self.heir else math.inf)

    @property
    def paying(self) -> bool:
        """Whether it deserves every evaluation."""
        return not self.done and not self.rugged and self.probe.spent - self.began < _ALONE * self.probe.dim

    def _looks_rugged(self) -> bool:
        """Whether the slope is still far steeper than the descent so far explains, as on a rippled surface."""
        scout, steps = self.scout, len(self.scout.gains)
        if self.probe.dish.start_given or not 2 <= steps <= 5:
            return False
        slope = scout.unit * math.sqrt(scout.gradient @ scout.gradient * scout.probe.dim)
        return slope > _RUGGED * 2.0 ** max(4 - steps, 0) * sum(scout.gains)

    def step(self) -> Steps:
        scout = self.scout
        if self.heir is not None:
            yield from self.heir.step()
            self.done = self.heir.done
        elif not scout.done and len(scout.gains) < _SCOUT_STEPS * self.probe.dim:
            yield from scout.step()
            self.rugged = self.rugged or self._looks_rugged()
        elif scout.converged or self.rugged or not scout.gains:
            self.done = True
        else:
            self.heir = Colony(self.probe, scout.best, 1.0, usual_size(self.probe.dim), memory=self.memory)
            self.heir.cloud.adopt(_HEIR * scout.tumbles())
