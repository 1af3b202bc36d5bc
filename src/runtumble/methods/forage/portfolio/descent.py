"""The first descent: one bacterium, and a colony that takes over its bowl if it falters."""

import math

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Steps
from runtumble.methods.forage.cma.search import CMASearch, usual_size
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.local.trust_region import MOST_TRACKED, GPTrustRegion
from runtumble.methods.forage.views import View

# Evaluations per variable before anything else gets a turn.
_ALONE = 100
# A scout's steps per variable, and in all if there are integers. A tracker's step is a dim-th of a scout's.
_STEPS, _DISCRETE_STEPS = 10, 4
# A tracker's first steps, from a random point and from one that the user chose.
_FAR, _NEAR = 2.0, 0.5


class Descent:
    """Goes down from the probe's best point to the bottom of its basin, unless the surface is rugged."""

    share = 0.3

    def __init__(self, probe: View, memory: bool) -> None:
        self.probe, self.memory, self.began = probe, memory, probe.spent
        self.swimmer: QuasiNewtonSearch | GPTrustRegion
        if memory and 0 < len(probe.reals) <= MOST_TRACKED:
            self.swimmer = GPTrustRegion(
                probe, probe.best, probe.best_cost, _NEAR if probe.dish.start_given else _FAR
            )
            self.most_steps = _DISCRETE_STEPS * len(probe.reals) if probe.discrete else _ALONE * probe.dim
        else:
            self._send_scout(probe.best, probe.best_cost, 1.0)
        self.heir: CMASearch | None = None
        self.done = self.swimmer.done

    @property
    def best_cost(self) -> float:
        return min(self.swimmer.best_cost, self.heir.best_cost if self.heir else math.inf)

    @property
    def paying(self) -> bool:
        """Whether it deserves every evaluation."""
        return not (self.done or self.rippled) and self.probe.spent - self.began < _ALONE * self.probe.dim

    @property
    def rippled(self) -> bool:
        """Whether a tracker has found that the basin is one of many."""
        return isinstance(self.swimmer, GPTrustRegion) and self.swimmer.rippled

    def learn(self, points: Array, costs: Array) -> None:
        """Pass on points that were tasted for another purpose, if they are of use."""
        if isinstance(self.swimmer, GPTrustRegion) and self.swimmer.latest and not self.probe.discrete:
            self.swimmer.learn(points, costs)

    def step(self) -> Steps:
        probe, swimmer = self.probe, self.swimmer
        if self.heir is not None:
            yield from self.heir.step()
            self.done = self.heir.done
        elif not swimmer.done and len(swimmer.gains) < self.most_steps:
            yield from swimmer.step()
            # The integers are still those of the start, so a fine fit to them would be wasted.
            self.done = self._looks_rugged() or (probe.discrete and len(swimmer.gains) >= self.most_steps)
        elif swimmer.converged or swimmer.level:
            self.done = True
        elif isinstance(swimmer, GPTrustRegion) and probe.dish.start_given and not swimmer.rippled:
            # The user's start is likely in the right basin, and short probes do not feel the cliffs about it.
            self._send_scout(swimmer.best, swimmer.best_cost, swimmer.radius)
        else:
            # What stopped a tracker would mislead a colony's model too.
            wary, size = isinstance(swimmer, GPTrustRegion), usual_size(probe.dim)
            self.heir = CMASearch(probe, swimmer.best, 1.0, size, memory=self.memory, wary=wary)
            self.heir.cloud.adopt(swimmer.tumbles())
            self.heir.best_cost = swimmer.best_cost

    def _send_scout(self, start: Array, cost: float, first_run: float) -> None:
        self.swimmer = QuasiNewtonSearch(self.probe, start, cost, first_run)
        self.most_steps = _DISCRETE_STEPS if self.probe.discrete else _STEPS * self.probe.dim

    def _looks_rugged(self) -> bool:
        """Whether a scout's slope is still far steeper than its descent explains, as it is among ripples.

        That holds near a good start too, so a start that the user chose is always followed down.
        """
        scout, steps = self.swimmer, len(self.swimmer.gains)
        if not isinstance(scout, QuasiNewtonSearch) or self.probe.dish.start_given or not 2 <= steps <= 5:
            return False
        slope = scout.unit * math.sqrt(scout.gradient @ scout.gradient * scout.probe.dim)
        return slope > 2.0 ** max(4 - steps, 0) * sum(scout.gains)
