"""Dispersal: starting anew when a search ends, with a larger colony or a fresh scout."""

import math
from statistics import median

import numpy as np

from runtumble.engine.dish import FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.colony import Colony, usual_size
from runtumble.methods.forage.probe import Probe
from runtumble.methods.forage.scout import Scout

_WIDE, _GROW = 2.0, 2.0
_LARGEST = 1024
_FRUITLESS, _AGREEING = 5, 2
_SAMPLES = 1.0
_KNOWN = 0.1
_HOP = 0.5
_REVISIT, _NEAR, _JITTER, _WIDEN, _CROWD, _INHERIT = 0.5, 0.3, 2.0, 2.0, 3.0, 1.0
_LOW, _HIGH = 0.07, 2.0


class Colonies:
    """One colony after another, each twice the size of the last, as in IPOP-CMA-ES.

    Attributes
    ----------
    results : list of float
        The best cost of each colony that has ended.
    """

    share = 1.0

    def __init__(self, probe: Probe, memory: bool, disperse: bool) -> None:
        self.probe, self.memory, self.disperse = probe, memory, disperse
        self.size = usual_size(probe.dim)
        self.colony = Colony(probe, probe.best, _WIDE, self.size, memory=memory)
        self.results: list[float] = []
        self.fittest = self.colony
        self.record, self.fruitless, self.agreeing = probe.best_cost, 0, 0

    @property
    def done(self) -> bool:
        return self.colony.done and not self.disperse

    @property
    def best_cost(self) -> float:
        return self.colony.best_cost

    def step(self) -> Steps:
        probe = self.probe
        if self.colony.done:
            self._take_stock()
            self.size = min(int(_GROW * self.size), _LARGEST)
            centre = self.colony.cloud.centre if probe.noisy else probe.scatter(1, margin=0.1)[0]
            self.colony = Colony(probe, centre, _WIDE, self.size, memory=self.memory)
        if probe.noisy:
            probe.dish.favourite = probe.clip(self.colony.cloud.centre) * probe.unit
        return self.colony.step()

    def _take_stock(self) -> None:
        """Call the search settled once colonies keep finding the same best, or nothing better."""
        probe = self.probe
        self.results.append(self.colony.best_cost)
        if self.colony.best_cost < self.fittest.best_cost:
            self.fittest = self.colony
        tolerance = 1e-9 * self.colony.first_swing
        if probe.best_cost < self.record - tolerance:
            self.fruitless = self.agreeing = 0
        else:
            self.fruitless += 1
            self.agreeing += self.colony.best_cost <= probe.best_cost + tolerance
        self.record = probe.best_cost
        if probe.best_cost <= FEASIBLE_LIMIT and (self.fruitless >= _FRUITLESS or self.agreeing >= _AGREEING):
            probe.settle(f"{self.fruitless} new colonies in a row found nothing better.")


class Revisits:
    """Small colonies about the best point. They spread wider if they fall back to it, else narrower."""

    done = False

    def __init__(self, probe: Probe, colonies: Colonies) -> None:
        self.probe, self.colonies = probe, colonies
        self.colony: Colony | None = None
        self.record, self.merit, self.length = math.inf, 1.0, _NEAR

    @property
    def best_cost(self) -> float:
        return self.colony.best_cost if self.colony else math.inf

    @property
    def share(self) -> float:
        return _REVISIT * (0.3 + self.merit)

    def step(self) -> Steps:
        probe = self.probe
        if not self.colonies.results:
            return
        if self.colony is None or self.colony.done:
            if self.colony:
                self._take_stock(self.colony)
            self.record = probe.best_cost
            size = int(usual_size(probe.dim) * _CROWD ** probe.rng.random())
            length = self.length * _JITTER ** probe.rng.uniform(-1, 1)
            self.colony = Colony(probe, probe.best, length, size, memory=self.colonies.memory)
            cloud = self.colonies.fittest.cloud
            if cloud.full and _INHERIT:
                values, vectors = np.linalg.eigh(cloud.shape)
                spreads = np.maximum(values / values[-1], 1e-4) ** (_INHERIT / 2)
                self.colony.cloud.adopt(vectors * spreads / np.exp(np.log(spreads).mean() / 2))
        yield from self.colony.step()

    def _take_stock(self, colony: Colony) -> None:
        gained = self.record - colony.best_cost > 1e-6 * colony.first_swing
        self.merit += 0.3 * (2 * gained - self.merit)
        if not gained:
            returned = np.abs(colony.best - self.probe.best).max() < 0.1 * colony.first_length
            self.length = min(max(self.length * (_WIDEN if returned else 1 / _WIDEN), 1e-3), _WIDE)


class Scouts:
    """One scout after another: from a good random point, or from the best with one variable redrawn."""

    done = False

    def __init__(self, probe: Probe, colonies: Colonies) -> None:
        self.probe, self.colonies = probe, colonies
        self.scout: Scout | None = None
        self.results: list[float] = []
        self.hopped = False

    @property
    def best_cost(self) -> float:
        return self.scout.best_cost if self.scout else math.inf

    @property
    def share(self) -> float:
        """High where scouts end as low as colonies do, which means that no trend guides the colonies."""
        bar = median(self.colonies.results or [self.colonies.best_cost])
        wins = sum(each <= bar + 1e-9 * abs(bar) for each in self.results)
        return _LOW + _HIGH * wins / (len(self.results) + 1)

    def step(self) -> Steps:
        probe = self.probe
        if self.scout and not self.scout.done:
            yield from self.scout.step()
            if self.scout.best_cost > probe.best_cost and np.abs(self.scout.best - probe.best).max() < _KNOWN:
                self.scout.done = True
            return
        if self.scout and not self.hopped:
            self.results = [*self.results[-30:], self.scout.best_cost]
        self.hopped = probe.rng.random() < _HOP
        if self.hopped:
            points = probe.scatter(probe.width)
            redrawn = np.arange(probe.dim) == probe.rng.integers(probe.dim, size=(probe.width, 1))
            points = np.where(redrawn, points, probe.best)
        else:
            points = probe.scatter(probe.whole_batches(1 + int(_SAMPLES * min(probe.dim, 100))))
        costs = yield from probe.taste(points, Move.DISPERSAL)
        self.scout = Scout(probe, points[costs.argmin()], float(costs.min()), 0.1 if self.hopped else 1.0)
