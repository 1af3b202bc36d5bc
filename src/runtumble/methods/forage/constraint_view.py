"""Reading the objective and each constraint apart, where a probe gives one cost."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, Move
from runtumble.methods.forage.views import View

# Squares and products of readings stay finite.
_LARGEST = 1e70


class Fix(NamedTuple):
    point: Array
    reading: Array


class ConstraintView:
    """A *reading* is a point's value, then its inequalities, then its equalities; all NaN if it failed.

    Make it while the dish holds the batch with the probe's best point, which tells how many there are.
    """

    def __init__(self, probe: View) -> None:
        self.probe, dish = probe, probe.dish
        lowest = int(dish.costs[: dish.count].argmin())
        usable = dish.evaluations[lowest]
        assert usable is not None
        self.equal = np.repeat([False, True], [len(usable.inequalities), len(usable.equalities)])
        self.best = Fix(probe.best, self._latest()[lowest])

    def read(self, points: Array, move: Move = Move.PROBE) -> Generator[None, None, Array]:
        record = self.probe.best_cost
        costs = yield from self.probe.taste(self.probe.fill(points), move)
        readings = self._latest()
        if self.probe.best_cost < record:
            self.best = Fix(self.probe.best, readings[costs.argmin()])
        return readings[: len(points)]

    def best_of(self, points: Array, move: Move) -> Generator[None, None, Fix]:
        readings = yield from self.read(points, move)
        lowest = self.probe.dish.costs[: len(points)].argmin()
        return Fix(points[lowest], readings[lowest])

    def misses(self, readings: Array) -> Array:
        """By how much each constraint is missed."""
        levels = readings[..., 1:]
        return np.where(self.equal, np.abs(levels), np.maximum(levels, 0))

    def _latest(self) -> Array:
        dish = self.probe.dish
        readings = np.full((dish.count, 1 + len(self.equal)), np.nan)
        for at in np.flatnonzero(dish.costs[: dish.count] < FAILED):
            evaluation = dish.evaluations[at]
            assert evaluation is not None
            readings[at] = (dish.values[at], *evaluation.inequalities, *evaluation.equalities)
        return readings.clip(-_LARGEST, _LARGEST, out=readings)
