"""The points that a tracker has tasted, seen from the best of them in a frame that it learns."""

from __future__ import annotations

import cython
import numpy as np

from runtumble.engine.buffers import floats, ints
from runtumble.engine.dish import FEASIBLE_LIMIT

if not cython.compiled:
    from math import exp, sqrt

    from runtumble.methods.forage.numerics.trust_region import temper

LIMIT = FEASIBLE_LIMIT


class SampleSet:
    """A point is ``best + frame @ place``, and `unframe` is the inverse of `frame`.

    Attributes
    ----------
    best, best_cost
        The lowest point, which is overwritten by a lower one.
    failures : int
        How many failed points it was given.
    """

    def __init__(self, dim: int, room: int) -> None:
        self.dim, self.room = dim, room
        self.count = self.failures = 0
        self.best, self.best_cost = np.zeros(dim), np.inf
        self.frame, self.squares = np.eye(dim), np.zeros(room)
        self.best_view, self.frame_view = floats(self.best), floats(self.frame)
        self.square_view, self.costs = floats(self.squares), floats(np.zeros(room))
        self.unframe = floats(np.eye(dim))
        # Stored by variable, so that loops over the points compile to vector code.
        self.points, self.places = floats(np.zeros((dim, room))), floats(np.zeros((dim, room)))
        self.chosen = ints(np.zeros(room))

    def add(self, points: memoryview[float], costs: memoryview[float]) -> None:
        """Once there is no room, each point replaces the one that was furthest at the last `survey`."""
        for at in range(len(costs)):
            slot = self.count
            if slot < self.room:
                self.count += 1
            else:
                slot = 0
                for i in range(self.room):
                    if self.square_view[i] > self.square_view[slot]:
                        slot = i
            self.costs[slot], self.square_view[slot] = costs[at], 0.0
            self.failures += costs[at] > LIMIT
            for k in range(self.dim):
                self.points[k, slot] = points[at, k]
            if costs[at] < self.best_cost:
                self.best_cost = costs[at]
                for k in range(self.dim):
                    self.best_view[k] = points[at, k]

    def survey(self, most: int) -> int:
        """Work out every place, list the nearest usable ones in `chosen`, and return how many those are."""
        for i in range(self.count):
            self.square_view[i] = 0.0
        for k in range(self.dim):
            for i in range(self.count):
                self.places[k, i] = 0.0
            for j in range(self.dim):
                weight, centre = self.unframe[k, j], self.best_view[j]
                for i in range(self.count):
                    self.places[k, i] += weight * (self.points[j, i] - centre)
            for i in range(self.count):
                self.square_view[i] += self.places[k, i] * self.places[k, i]
        order, found = ints(self.squares[: self.count].argsort(kind="stable")), 0
        for i in range(self.count):
            if found < most and self.square_view[order[i]] > 0 and self.costs[order[i]] <= LIMIT:
                self.chosen[found] = order[i]
                found += 1
        return found

    def odds(self, place: memoryview[float]) -> float:
        """The chance that a place does not fail, judged by the nearest that did and that did not."""
        failed = sound = 1e300
        for i in range(self.count):
            square = 0.0
            for k in range(self.dim):
                square += (place[k] - self.places[k, i]) * (place[k] - self.places[k, i])
            if self.costs[i] > LIMIT:
                failed = min(failed, square)
            else:
                sound = min(sound, square)
        share = failed / (failed + sound + 1e-300)
        return share * share

    def narrow(self, axes: memoryview[float], logs: memoryview[float], most: float, rate: float) -> None:
        """Shorten the frame along each row of `axes` as if the curvature there were exp(rate × log).

        Its volume is kept, and no log counts for more than `most` from their mean.
        """
        dim, clipped = self.dim, temper(logs, most)
        for axis in range(dim):
            factor = exp((logs[axis] - clipped) * rate / 2)
            for k in range(dim):
                outward = inward = 0.0
                for j in range(dim):
                    outward += self.frame_view[k, j] * axes[axis, j]
                    inward += self.unframe[j, k] * axes[axis, j]
                for j in range(dim):
                    self.frame_view[k, j] += (1 / factor - 1) * outward * axes[axis, j]
                    self.unframe[j, k] += (factor - 1) * inward * axes[axis, j]

    def spread(self, k: int) -> float:
        """How far a place of length 1 can move a variable."""
        square = 0.0
        for j in range(self.dim):
            square += self.frame_view[k, j] * self.frame_view[k, j]
        return sqrt(square)

    def extent(self) -> float:
        widest = 0.0
        for k in range(self.dim):
            widest = max(widest, self.spread(k))
        return widest
