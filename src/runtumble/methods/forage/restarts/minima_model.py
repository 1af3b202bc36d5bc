"""Among many hollows, following the trend of their bottoms."""

import math
from collections import deque
from statistics import median

import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.models.acquisition import Acquisition
from runtumble.methods.forage.restarts.base import Multistart

# With more variables, too few hollows can be sounded to show a trend.
MOST_FUNNELLED = 12
# A scout's first run is short, so that it stays in the hollow where it landed.
_FIRST_RUN, _FIRST_SPREAD, _MOST_STEPS = 0.05, 0.7, 12
# A bottom is known well enough once a step gains less than this share, over dim, of its lag behind the best.
_ROUGHLY = 0.03
_SAME_PLACE = 0.02
# Hollows in a row, per variable, that may fail to be lower before it begins elsewhere.
_PATIENCE = 3
_SHARE, _POWER, _FORGETTING, _TIRING, _RIVALRY = 4.0, 4.0, 0.3, 0.3, 0.3


class MinimaModel:
    """Sends scouts down hollows, fits a tracker's model to the bottoms alone, and lands where that points."""

    done = False

    def __init__(self, rivals: Multistart) -> None:
        self.probe, self.rivals = rivals.probe, rivals
        self.scout: QuasiNewtonSearch | None = None
        self.lows: deque[float] = deque(maxlen=20)
        self.lowest = self.record = math.inf
        self.novelty, self.fruitless = 1.0, 0.0
        self._begin(self.probe.best)

    def _begin(self, anchor: Array) -> None:
        self.anchor, self.prospects = anchor, Acquisition(self.probe)
        self.radius = _FIRST_SPREAD * math.sqrt(self.probe.dim)
        self.bottoms = np.empty((0, self.probe.dim))
        self.idle = 0

    @property
    def best_cost(self) -> float:
        return self.scout.best_cost if self.scout else math.inf

    @property
    def share(self) -> float:
        """High while it finds new hollows, some about as low as the best, and random landings do not."""
        promise = self.novelty * (1 + self.rivals.share) ** -_RIVALRY
        if len(self.lows) > 2 and self.lowest > self.probe.best_cost:
            spread = median(self.lows) - self.lowest
            promise *= spread / (spread + (self.lowest - self.probe.best_cost))
        return float(0.02 + _SHARE * promise**_POWER / (1 + _TIRING * self.fruitless))

    def step(self) -> Steps:
        probe, scout = self.probe, self.scout
        if scout and not scout.done:
            yield from scout.step()
            behind, steps = scout.best_cost - probe.best_cost, len(scout.gains)
            if behind > 0 and steps > 1:
                scout.done |= steps >= _MOST_STEPS or scout.gains[-1] < _ROUGHLY * behind / probe.dim
            return
        if scout:
            self._take_stock(scout)
        points, self.record = self._landings(), probe.best_cost
        costs = yield from probe.taste(points, Move.DISPERSAL)
        self.scout = QuasiNewtonSearch(probe, points[0], float(costs[0]), _FIRST_RUN)

    def _landings(self) -> Array:
        probe = self.probe
        if len(self.bottoms) > probe.dim and (points := self.prospects.choose(self.radius, 0.0)) is not None:
            return points
        centre = self.prospects.trail.best if len(self.bottoms) else self.anchor
        tumbles = probe.rng.standard_normal((probe.width, probe.dim))
        return probe.clip(centre + self.radius / math.sqrt(probe.dim) * tumbles)

    def _take_stock(self, scout: QuasiNewtonSearch) -> None:
        dim, trail, bottom, cost = self.probe.dim, self.prospects.trail, scout.best, scout.best_cost
        known = bool((np.abs(self.bottoms - bottom).max(axis=1) < _SAME_PLACE).any())
        settled = sum(scout.gains[-1:]) < 0.2 * sum(scout.gains)
        self.novelty += _FORGETTING * ((settled and not known) - self.novelty)
        self.fruitless = (
            self.fruitless / 2 if cost < self.record and not known else self.fruitless + 1 / (dim + 2)
        )
        lower = cost < trail.best_cost and not known
        self.idle = 0 if lower else self.idle + 1
        if known or (lower and len(self.bottoms) > dim):
            self.radius = min(1.5 * self.radius, 10.0)
        elif len(self.bottoms) > dim:
            self.radius *= 0.8 ** (2 / dim)
        if cost <= FEASIBLE_LIMIT:
            self.lows.append(cost)
            self.lowest = min(self.lowest, cost)
            if not known:
                trail.add(floats(bottom[np.newaxis]), floats([cost]))
                self.bottoms = np.vstack([self.bottoms[-200:], bottom])
        if self.idle > _PATIENCE * (dim + 2):
            self._begin(self.probe.scatter(1)[0])
