"""Dispersal: when a colony ends, a larger one starts, as in IPOP-CMA-ES."""

import math
from statistics import median

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Steps
from runtumble.methods.forage.cma.search import CMASearch, usual_size
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.views import View

# The length of tumble that covers the box.
WIDE = 2.0
LARGEST = 1024
# How many times the usual size the first colony is where ripples have been met.
_RIPPLED = 2.5
# CMARestarts in a row that must find nothing better, or find the same best, before the search is settled.
_FRUITLESS, _AGREEING = 5, 2
# Under noise: the confusion that is put up with, the fastest that the favourite follows the centre, and the
# spread below which a colony that gains nothing by doubling is taken to be in a local minimum.
_CONFUSED, _SMOOTH, _FINE = 0.25, 0.3, 0.01


class CMARestarts:
    """One colony after another, each from a random point.

    Attributes
    ----------
    results : list of float
        The best cost of each colony that has ended.
    fittest : CMASearch
        The one that ended lowest.
    """

    def __init__(self, probe: View, memory: bool, disperse: bool, *, rippled: bool = False) -> None:
        self.probe, self.memory, self.disperse = probe, memory, disperse
        size = int(usual_size(probe.dim) * (_RIPPLED if rippled else 1))
        self.colony = self.fittest = self.found(probe.best, WIDE, size)
        self.results: list[float] = []
        self.record, self.fruitless, self.agreeing = probe.best_cost, 0, 0

    @property
    def done(self) -> bool:
        return self.colony.done and not self.disperse

    @property
    def best_cost(self) -> float:
        return self.colony.best_cost

    @property
    def share(self) -> float:
        """Lower once they keep coming back to the best point, as a larger one will too."""
        return 1 / (1 + self.agreeing)

    @property
    def next_size(self) -> int:
        return min(2 * self.colony.cloud.size, LARGEST)

    def step(self) -> Steps:
        cloud = self.colony.cloud
        # One that creeps along a ridge would never end by itself.
        creeping = self.disperse and cloud.age > 100 + 80 * cloud.dim**1.5 / math.sqrt(cloud.size)
        if self.colony.done or creeping:
            self._take_stock()
            self.colony = self._far_colony()
        return self.colony.step()

    def found(self, centre: Array, length: float, size: int) -> CMASearch:
        return CMASearch(self.probe, centre, length, size, memory=self.memory, wary=not self.probe.noisy)

    def _far_colony(self) -> CMASearch:
        # What the first colony could not solve is seldom solved by merely twice as many.
        size = max(self.next_size, 4 * usual_size(self.probe.dim))
        return self.found(self.probe.scatter(1)[0], WIDE, size)

    def _take_stock(self) -> None:
        """Call the search settled once colonies keep finding the same best, or nothing better."""
        probe, colony = self.probe, self.colony
        self.results.append(colony.best_cost)
        if colony.best_cost < self.fittest.best_cost:
            self.fittest = colony
        tolerance = 1e-9 * colony.first_swing
        if probe.best_cost < self.record - tolerance:
            self.fruitless = self.agreeing = 0
        else:
            self.fruitless += 1
            self.agreeing += colony.rejoined or colony.best_cost <= probe.best_cost + tolerance
        self.record = probe.best_cost
        if self.fruitless >= _FRUITLESS or self.agreeing >= _AGREEING + (self.agreeing < self.fruitless):
            probe.converge(self.fruitless)


class NoisyColonies(CMARestarts):
    """A colony that noise has stalled doubles where it is, since more members average more noise away.

    No single cost is believed: colonies are compared by their `level`, and the dish's favourite is an
    average of the best one's recent centres.
    """

    def __init__(self, probe: View, memory: bool, disperse: bool) -> None:
        super().__init__(probe, memory, disperse)
        self.favoured, self.level = True, math.inf
        self.average, self.confusion = probe.best, 0.0

    def step(self) -> Steps:
        probe = self.probe
        if self.colony.done:
            self._regroup()
        colony = self.colony
        yield from colony.step()
        if colony.costs is not None and (colony.rest > 3 or colony.memory is None):
            yield from self._keep_above_noise(colony.cloud, colony.costs)
        self.favoured = self.favoured or (len(colony.lows) >= 10 and _level(colony) < self.level)
        # Once noise is what moves the centre, average over the last quarter or so of the run.
        rate = (
            min(4 * colony.cloud.size / probe.spent, _SMOOTH) if self.confusion > _CONFUSED / 2 else _SMOOTH
        )
        self.average = self.average + rate * (colony.cloud.centre - self.average)
        if self.favoured:
            probe.dish.favourite = probe.clip(self.average) * probe.unit

    def _keep_above_noise(self, cloud: CMAState, costs: Array) -> Steps:
        """Taste some tumbles again, and lengthen the tumbles if their order is mostly chance.

        `confusion` is the share of the others that a second cost is nearer to than to the first: 0 with no
        noise, and a half with nothing but noise.
        """
        probe = self.probe
        count = min(probe.whole_batches(1 + cloud.size // 16), cloud.size)
        again = yield from probe.taste(probe.snap(cloud.points[-count:]))
        gaps = np.abs(again[:, np.newaxis] - costs)
        nearer = np.count_nonzero(gaps < gaps[:, -count:].diagonal()[:, np.newaxis]) / (cloud.size - 1)
        self.confusion += min(0.1 * count, 0.5) * (nearer / count - self.confusion)
        if self.confusion > _CONFUSED and cloud.extent() < WIDE:
            cloud.length *= math.exp(self.confusion - _CONFUSED)

    def _regroup(self) -> None:
        old, level = self.colony, _level(self.colony)
        cloud = old.cloud
        self.fruitless = 0 if level < self.level else self.fruitless + 1
        if self.fruitless >= _AGREEING or cloud.size >= LARGEST:
            self.probe.settle("Larger colonies find nothing better through the noise.")
        if self.favoured:
            self.level = level
        if old.stalled and self.favoured and (not self.fruitless or cloud.extent() > _FINE):
            length = min(2.0, WIDE / (cloud.extent() or WIDE)) * cloud.length
            self.colony = self.found(self.average, length, self.next_size)
            self.colony.cloud.inherit(cloud)
        else:
            self.colony, self.favoured = self._far_colony(), False
            self.average, self.confusion = self.colony.best, 0.0


def _level(colony: CMASearch) -> float:
    return median(colony.middles[-10:])
