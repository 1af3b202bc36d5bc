"""The tracker: one bacterium that remembers its trail, and tastes wherever a model of it promises most."""

import math
from collections import deque

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import Move, Steps
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.initial_design import opening
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.views import View

# With more real variables a scout does as well, in far less time.
MOST_TRACKED = 12
# The radius grows to this many times a step that kept this share of its promise.
_GROWTH, _KEPT = 1.8, 0.5
# In three variables, the most that a gain leaves the radius shorter by, and what a miss does.
_AFTER_GAIN, _AFTER_MISS = 0.83, 0.71
# It gives up when it hopes for less than this share, over dim, of what it lags behind the best.
_HOPELESS = 0.05
# A rise of this many times the height of the nearest points is a cliff. It puts up with this many, over dim².
_CLIFF, _CLIFFS = 5.0, 150
# The share of recent steps that must be lost in scatter for the surface to count as rippled.
_MOSTLY = 0.72


class GPTrustRegion(LocalSearch):
    """Tastes one batch a `step`, after an opening whose steps are `first_run` long.

    Ripples, cliffs and plateaus would shrink its radius to nothing, so there it stops without converging.
    """

    def __init__(self, probe: View, start: Array, cost: float, first_run: float) -> None:
        super().__init__(probe, start, cost)
        self.prospects = Acquisition(self.probe)
        self.first_run, self.radius = first_run, 0.7 * first_run * math.sqrt(self.probe.dim)
        self.hopes: deque[float] = deque(maxlen=2 * self.probe.dim // probe.width + 1)
        self.latest: deque[float] = deque(maxlen=4)
        self.rounding = self.rough = 0.0
        self.cliffs = self.ties = 0
        self.rippled = False

    @property
    def level(self) -> bool:
        return self.ties > 1 or not self.gains

    def learn(self, points: Array, costs: Array) -> None:
        """Take in points that it or anyone has tasted."""
        trail = self.prospects.trail
        trail.add(floats(points), floats(costs))
        self.here, self.best_cost = trail.best, trail.best_cost
        self.latest.extend(costs.tolist())

    def step(self) -> Steps:
        probe, prospects, before = self.probe, self.prospects, self.best_cost
        if not self.latest:
            self.learn(*(yield from opening(probe, self.here, before, self.first_run)))
            return
        if len(self.gains) % 4 == 0:
            self.rounding = last_place(np.array(self.latest))
        # Costs can be short by chance, so they are taken to have three digits at least.
        noise = max(min(self.rounding, 1e-3 * abs(before)) / 3, 2e-16 * abs(before))
        points = prospects.choose(self.radius, noise)
        if points is None:
            self.done = True
            return
        costs = yield from probe.taste(points, Move.RUN)
        self.learn(points, costs)
        self.gains.append(before - self.best_cost)
        self._resize(int(costs.argmin()))
        self._review(costs.tolist(), before, noise)

    def _resize(self, lowest: int) -> None:
        """More variables take more points to learn, so the radius shrinks more slowly."""
        prospects, gain, pace, count = self.prospects, self.gains[-1], 3 / self.probe.dim, self.probe.width
        if gain > 0:
            growth = _GROWTH if gain > _KEPT * prospects.promised[lowest] else 1.0
            least = self.radius * _AFTER_GAIN ** (pace**0.7 * count**0.5)
            self.radius = max(growth * prospects.lengths[lowest], least)
        else:
            self.radius *= _AFTER_MISS ** (pace * count**0.7)
        self.radius = min(self.radius, 30 + 3 * max(map(abs, self.here.tolist())))

    def _review(self, costs: list[float], before: float, noise: float) -> None:
        prospects, terrain, dim = self.prospects, self.prospects.terrain, self.probe.dim
        self.hopes.append(max(self.gains[-1], prospects.hope))
        behind = self.best_cost - self.whole.best_cost
        self.converged = max(self.hopes) < max(3 * noise, 1e-13 * abs(before), _HOPELESS * behind / dim)

        # At a kink the points scatter too, but the steps still gain what they promise.
        lost = terrain.saturated and self.gains[-1] <= 0.3 * abs(prospects.promised[0])
        self.rough += (lost - self.rough) * len(costs) / (2 * dim + 2 + len(costs))
        # Its first models are poor on any surface.
        if len(self.gains) * len(costs) > 5 * dim:
            self.rippled = self.rough > _MOSTLY
            self.cliffs += terrain.saturated and max(costs) > before + _CLIFF * terrain.unit
        self.ties += prospects.hope > 100 * noise and before in costs
        extent = prospects.trail.extent()
        sound = extent < 1e7 and 1e-13 < self.radius * extent < 1e30
        self.done = (
            self.converged or self.rippled or self.cliffs * dim * dim > _CLIFFS or self.level or not sound
        )

    def tumbles(self) -> Array:
        return self._with_integers(self.prospects.trail.frame * (3 * self.radius / math.sqrt(self.probe.dim)))
