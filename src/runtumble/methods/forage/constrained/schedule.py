"""The order in which pilots and colonies set out under constraints, and how they share the evaluations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move, Search, Steps
from runtumble.methods.forage.colony import usual_size
from runtumble.methods.forage.constrained.gauge import Fix, Gauge
from runtumble.methods.forage.constrained.lagrangian import FencedColony
from runtumble.methods.forage.constrained.pilot import Pilot
from runtumble.methods.forage.probe import Probe

if TYPE_CHECKING:
    from runtumble.methods.forage.method import Forage

_WIDE = 2.0
# A pilot's matrices are dense.
_MOST_PILOTED = 1500
_RUNS_ALONE, _MOST_RUNS = 8, 30
_PILOTS_SHARE, _NEIGHBOURS, _HOPS = 0.5, 0.5, 0.6
_HANDOVER, _LARGEST_COLONY, _FRUITLESS = 1e-3, 1024, 3


def forage_within_constraints(probe: Probe, options: Forage) -> Search:
    """Go on from the batch on the dish, which must hold the probe's best point."""
    return _Schedule(Gauge(probe), options).search()


class _Schedule:
    def __init__(self, gauge: Gauge, options: Forage) -> None:
        self.gauge, self.probe, self.options = gauge, gauge.probe, options
        self.piloted = options.scout and not self.probe.noisy and len(self.probe.reals) <= _MOST_PILOTED

    def search(self) -> Search:
        probe, gauge = self.probe, self.gauge
        pilots: Iterator[Steps] = iter(())
        if self.piloted:
            first = Pilot(gauge, gauge.best, _WIDE)
            while not first.done and first.runs < _RUNS_ALONE * (probe.dim + 5):
                yield from first.step()
            pilots = self._pilots(first)
        survey = yield from gauge.read(probe.scatter(probe.whole_batches(10 + min(probe.dim, 20))))
        credit = 0.0
        for step in self._colonies(np.vstack([survey, gauge.best.reading])):
            before = probe.spent
            yield from step
            credit += _PILOTS_SHARE * (probe.spent - before)
            while credit > 0 and (turn := next(pilots, None)):
                before = probe.spent
                yield from turn
                credit -= probe.spent - before
        return "The colony has converged."

    def _steps(self, pilot: Pilot) -> Iterator[Steps]:
        while not pilot.done and pilot.runs < _MOST_RUNS * (self.probe.dim + 5):
            yield pilot.step()

    def _pilots(self, first: Pilot) -> Iterator[Steps]:
        """One pilot after another, each from a random point, a hop off the best, or a neighbouring level."""
        yield from self._steps(first)
        while self.options.disperse:
            landed: list[Pilot] = []
            yield self._land(landed)
            yield from self._steps(landed[0])

    def _land(self, landed: list[Pilot]) -> Steps:
        probe = self.probe
        points, reach = probe.scatter(probe.width), _WIDE
        if probe.discrete and probe.rng.random() < _NEIGHBOURS:
            # The next level of an integer pays only once the reals have been fitted to it.
            levels = np.flatnonzero(probe.grain)
            points = np.tile(probe.best, (probe.width, 1))
            for point, k in zip(points, probe.rng.choice(levels, probe.width), strict=True):
                point[k] += probe.grain[k] * probe.rng.choice([-1, 1])
            points = probe.snap(probe.clip(points))
        elif probe.rng.random() < _HOPS:
            reach = 1.5 * 10 ** -probe.rng.uniform(0, 1.5)
            changed = np.less(probe.rng.random(probe.dim), probe.rng.random() ** 2)
            changed[probe.rng.integers(probe.dim)] = True
            hops = changed * np.maximum(2 * reach, probe.grain) * probe.rng.standard_normal(points.shape)
            points = probe.snap(probe.clip(probe.best + hops))
        landed.append(Pilot(self.gauge, (yield from self.gauge.best_of(points, Move.DISPERSAL)), reach))

    def _colonies(self, survey: Array) -> Iterator[Steps]:
        """One colony after another, each twice the size of the last. A pilot finishes what each has found."""
        probe, options = self.probe, self.options
        centre, size, fruitless = probe.best, usual_size(probe.dim), 0
        while True:
            record = probe.best_cost
            fenced = FencedColony(self.gauge, survey, centre, _WIDE, size, options.memory)
            cloud, handed_over = fenced.colony.cloud, not self.piloted
            while not fenced.done:
                yield fenced.step()
                if probe.noisy:
                    probe.dish.favourite = probe.clip(cloud.centre) * probe.unit
                if not handed_over and (fenced.done or cloud.extent() < _HANDOVER):
                    handed_over = True
                    yield from self._steps(Pilot(self.gauge, _lowest(fenced), 0.1))
            if not options.disperse:
                return
            fruitless = 0 if probe.best_cost < record - 1e-9 * abs(record) else fruitless + 1
            if fruitless >= _FRUITLESS and probe.best_cost <= FEASIBLE_LIMIT:
                probe.settle(f"{fruitless} new colonies in a row found nothing better.")
            centre = cloud.centre if probe.noisy else probe.scatter(1, margin=0.1)[0]
            size = min(2 * size, _LARGEST_COLONY)


def _lowest(fenced: FencedColony) -> Fix:
    recent = fenced.merit.recent
    return recent[int(fenced.merit.of(np.array([fix.reading for fix in recent])).argmin())]
