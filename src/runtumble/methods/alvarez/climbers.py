"""Bremermann's random climb (Alvarez et al., section 2), for any number of independent bacteria."""

from __future__ import annotations

from collections.abc import Generator

import cython
import numpy as np

from runtumble.engine.buffers import floats, ints
from runtumble.engine.dish import FAILED, Move, Steps

if not cython.compiled:
    from runtumble.engine.dish import Dish

_PLACE, _TUMBLE, _RUN = int(Move.PLACE), int(Move.TUMBLE), int(Move.RUN)
_FAILED = FAILED


class Climbers:
    """Bacteria that move only to better points, and repeat a step for as long as it works.

    A trial that gains no more than `tolerance` is a stall. `cycles_left` counts down the rounds of trials.
    """

    def __init__(self, dish: Dish, size: int, cycles: int, tolerance: float, gaussian: bool) -> None:
        self.dish, self.size = dish, size
        self.cycles_left, self.tolerance, self.gaussian = cycles, tolerance, gaussian
        self.position = floats(np.vstack([dish.start, dish.random_points(size - 1)]))
        self.stride = floats(np.zeros((size, dish.dim)))
        self.cost = floats(np.full(size, FAILED))
        self.number, self.stalls = ints(np.zeros(size)), ints(np.zeros(size))
        self.running, self.active = ints(np.zeros(size)), ints(np.arange(size))
        self.count = self.patience = 0
        self.reach = 0.0

    def place(self) -> Steps:
        """Evaluate the seeds (step 1)."""
        costs = yield from self.dish.taste(np.asarray(self.position))
        self.cost, self.number = floats(costs), ints(self.dish.numbers[: self.size].copy())

    def climb(
        self, reach: float, patience: int | None, until_better: bool = False
    ) -> Generator[None, None, bool]:
        """Try steps of up to `reach` in each coordinate, retiring a bacterium at `patience` stalls in a row.

        With `until_better`, stop at the first gain, and return whether there was one.
        """
        self.reach, self.patience, self.count = reach, patience or 0, self.size
        for me in range(self.size):
            self.active[me], self.stalls[me] = me, 0
        while self.count and self.cycles_left:
            self.cycles_left -= 1
            self._propose()
            yield
            if self._judge() and until_better:
                return True
        return False

    def _propose(self) -> None:
        dish = self.dish
        dish.lay(self.count)
        for at in range(self.count):
            me = self.active[at]
            if self.cost[me] >= _FAILED:
                # A seed with no value gives nothing to climb from, so draw another.
                dish.label(at, me, _PLACE, 0)
                dish.points[at] = dish.random_points(1)[0]
                continue
            dish.label(at, me, _RUN if self.running[me] else _TUMBLE, self.number[me])
            for k in range(dish.dim):
                if not self.running[me]:
                    draw = dish.stream.normal() if self.gaussian else 2 * dish.stream.uniform() - 1
                    self.stride[me, k] = self.reach * draw  # step 2
                x = self.position[me, k] + self.stride[me, k]  # step 3
                dish.point_view[at, k] = min(max(x, dish.lower_view[k]), dish.upper_view[k])

    def _judge(self) -> bool:
        """Step 5, and retirement (3.2). Returns whether any bacterium gained."""
        dish, gained, still = self.dish, False, 0
        for at in range(self.count):
            me = self.active[at]
            gain, seeded = self.cost[me] - dish.cost_view[at], self.cost[me] < _FAILED
            self.running[me] = gain > 0 and seeded
            if gain > 0:
                self.cost[me], self.number[me] = dish.cost_view[at], dish.number_view[at]
                for k in range(dish.dim):
                    self.position[me, k] = dish.point_view[at, k]
            if gain > self.tolerance:
                gained, self.stalls[me] = True, 0
            elif seeded:
                self.stalls[me] += 1
            if not self.patience or self.stalls[me] < self.patience:
                self.active[still] = me
                still += 1
        self.count = still
        return gained
