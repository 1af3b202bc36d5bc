"""Global search along one variable, by parabolas and by splitting the likeliest interval (Brent-STEP)."""

import math
from bisect import bisect

import numpy as np

from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.methods.forage.local.line_search import parabola

_FIRST_PLACES, _SPLIT_EVERY = 4, 4
# How far below the best a split hopes to get, as a share of the lower quartile's height.
_DEPTH = 0.01


class BrentStep:
    """The costs seen along one variable, relative to the cost where the line was drawn."""

    def __init__(self, low: float, high: float, here: float, grain: float, noise: float) -> None:
        self.grain, self.noise = grain, noise
        self.places, self.costs = [here], [0.0]
        self.best, self.best_cost = here, 0.0
        self.turn = 0
        if grain:
            low, high = low + grain / 2, high - grain / 2
        count = min(_FIRST_PLACES, round((high - low) / grain) + 1) if grain else _FIRST_PLACES
        ends = [self._on_grid(place) for place in np.linspace(low, high, count).tolist()]
        self.untried = [place for place in ends if abs(place - here) > 1e-9]

    def _on_grid(self, place: float) -> float:
        anchor = self.places[0]
        return anchor + round((place - anchor) / self.grain) * self.grain if self.grain else place

    def suggest(self, count: int) -> list[float]:
        """Up to `count` places to try next. None once every level of an integer is known."""
        self.turn += 1
        chosen, self.untried = self.untried[:count], self.untried[count:]
        if len(chosen) < count and self.turn % _SPLIT_EVERY:
            chosen += self._vertices()[: (count - len(chosen) + 1) // 2]
        if len(chosen) < count:
            chosen += self._splits(count - len(chosen))
        return chosen

    def _vertices(self) -> list[float]:
        """The bottoms of the dips that promise a new best, lowest first."""
        places, costs, found = self.places, self.costs, []
        for k in range(1, len(places) - 1):
            if costs[k - 1] >= costs[k] <= costs[k + 1] and max(costs[k - 1], costs[k + 1]) < FEASIBLE_LIMIT:
                vertex, depth = parabola(*places[k - 1 : k + 2], *costs[k - 1 : k + 2])
                left, right = places[k] - places[k - 1], places[k + 1] - places[k]
                if costs[k] - depth < self.best_cost - self.noise:
                    # Parabolas creep when one side stays far off, so step into that side (as Brent does).
                    if max(left, right) > 20 * min(left, right) and abs(vertex - places[k]) < min(
                        left, right
                    ):
                        vertex = places[k] + (2 * left if right > left else -2 * right)
                    vertex = self._on_grid(vertex)
                    if min(abs(vertex - each) for each in places[k - 1 : k + 2]) > 1e-11:
                        found.append((costs[k] - depth, vertex))
        return [vertex for _, vertex in sorted(found)]

    def _splits(self, count: int) -> list[float]:
        """Points in the intervals where the least curvature would give a new best."""
        places, heights = np.array(self.places), np.array(self.costs) - self.best_cost
        usable = np.sort(heights[heights < FEASIBLE_LIMIT])
        heights = np.minimum(heights, 2 * usable[-1])
        roots = np.sqrt(heights + max(_DEPTH * usable[len(usable) // 4], 1e3 * self.noise, 1e-300))
        gaps = places[1:] - places[:-1]
        ease = np.where(gaps > max(1.5 * self.grain, 1e-10), gaps / (roots[:-1] + roots[1:]), 0.0)
        chosen = []
        for k in np.argsort(-ease, kind="stable")[:count].tolist():
            if ease[k]:
                share = min(max(roots[k] / (roots[k] + roots[k + 1]), 0.35), 0.65)
                chosen.append(self._on_grid(float(places[k] + share * gaps[k])))
        return chosen

    def rebase(self, noise: float) -> None:
        """Measure from the best place, which has joined the context."""
        self.noise = noise
        if self.best_cost:
            self.costs = [cost - self.best_cost for cost in self.costs]
            self.best_cost = 0.0

    def record(self, place: float, cost: float) -> None:
        at = bisect(self.places, place)
        self.places.insert(at, place)
        self.costs.insert(at, cost if cost < FEASIBLE_LIMIT else math.inf)
        if cost < self.best_cost:
            self.best, self.best_cost = place, cost
