"""Cell-to-cell signalling (Das et al. 2009, eq 2)."""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import floats, ints

if not cython.compiled:
    from math import exp


class Swarming:
    """The term J_cc that each bacterium adds to its cost: attraction from afar, repulsion close by."""

    def __init__(
        self,
        size: int,
        dim: int,
        attract_depth: float,
        attract_width: float,
        repel_height: float,
        repel_width: float,
    ) -> None:
        self.size, self.dim = size, dim
        self.tune(attract_depth, attract_width, repel_height, repel_width)
        self.columns = floats(np.zeros((dim, size)))
        self.squares = floats(np.zeros(size))
        self.turn = ints(np.zeros(size))

    def tune(
        self, attract_depth: float, attract_width: float, repel_height: float, repel_width: float
    ) -> None:
        self.attract_depth, self.attract_width = attract_depth, attract_width
        self.repel_height, self.repel_width = repel_height, repel_width

    def sense(
        self, position: memoryview[float], who: memoryview[int], count: int, out: memoryview[float]
    ) -> None:
        """Write J_cc into `out` for the first `count` bacteria in `who`."""
        # With the colony stored by coordinate, the distance loop compiles to vector instructions.
        for other in range(self.size):
            self.turn[other] = -1
            for k in range(self.dim):
                self.columns[k, other] = position[other, k]
        for turn in range(count):
            self.turn[who[turn]] = turn
            out[who[turn]] = 0.0
        for turn in range(count):
            me = who[turn]
            for other in range(self.size):
                self.squares[other] = 0.0
            for k in range(self.dim):
                here = position[me, k]
                for other in range(self.size):
                    gap = self.columns[k, other] - here
                    self.squares[other] += gap * gap
            total = 0.0
            for other in range(self.size):
                # The signal is mutual, so a pair that both need it is computed once.
                if 0 <= self.turn[other] < turn:
                    continue
                signal = self._between(self.squares[other])
                total += signal
                if self.turn[other] > turn:
                    out[other] += signal
            out[me] += total

    def _between(self, square: float) -> float:
        # Beyond an exponent of 40 a term is under 5e-18 of its coefficient.
        signal = 0.0
        if self.attract_width * square < 40:
            signal -= self.attract_depth * exp(-self.attract_width * square)
        if self.repel_width * square < 40:
            signal += self.repel_height * exp(-self.repel_width * square)
        return signal
