"""Global search along one variable, by Brent-STEP (Baudiš and Pošík 2015).

It goes to the vertex of a parabola through a dip if that promises a new best. Otherwise, and now and then
anyway, it splits the interval in which the least curvature would give one.
"""

import math
from bisect import bisect

import numpy as np

from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.methods.forage.numerics.interpolation import parabola

# All tuned.
_FIRST_PLACES, _SPLIT_EVERY = 4, 4
# How far below the best a split hopes to get, as a share of the lower quartile's height.
_DEPTH = 0.01
# While a vertex is pending, the next places lie these shares of the step to it further on.
_ABOUT_VERTEX = (0.0, 0.3, -0.3)
# A dip whose one side is this many times as long as the other is lopsided.
_LOPSIDED = 20


class BrentStep:
    """The costs at `places` along one variable, relative to the cost at one of them. `pending` are out."""

    def __init__(self, low: float, high: float, here: float, grain: float, unordered: bool) -> None:
        self.grain, self._anchor = grain, here
        self.places, self.costs = [here], [0.0]
        self.pending: list[float] = []
        self.best, self.best_cost = here, 0.0
        self._turn = 0
        if grain:
            low, high = low + grain / 2, high - grain / 2
        levels = round((high - low) / grain) + 1 if grain else _FIRST_PLACES
        # No option of a choice says anything of another, so all are tried.
        count = levels if unordered else min(_FIRST_PLACES, levels)
        ends = [self._on_grid(place) for place in np.linspace(low, high, count).tolist()]
        self._untried = [place for place in ends if abs(place - here) > 1e-9]

    def suggest(self, noise: float) -> float | None:
        """The place to try next, if any is left. Costs that differ by less than `noise` are alike."""
        self._turn += 1
        place = self._untried.pop(0) if self._untried else None
        if place is None and self._turn % _SPLIT_EVERY:
            place = self._vertex(noise)
        if place is None:
            place = self._split(noise)
        if place is not None:
            self.pending.append(place)
        return place

    def record(self, place: float, cost: float) -> None:
        self.pending.remove(place)
        at = bisect(self.places, place)
        self.places.insert(at, place)
        self.costs.insert(at, cost if cost < FEASIBLE_LIMIT else math.inf)
        if cost < self.best_cost:
            self.best, self.best_cost = place, cost

    def cost_near(self, place: float) -> float:
        """The cost at the nearest place, since a point may have been rounded."""
        at = bisect(self.places, place)
        if at == len(self.places) or (at and place - self.places[at - 1] <= self.places[at] - place):
            at -= 1
        return self.costs[at]

    def measure_from(self, place: float) -> None:
        if zero := self.cost_near(place):
            self.costs = [cost - zero for cost in self.costs]
            self.best_cost -= zero

    def _on_grid(self, place: float) -> float:
        return self._anchor + round((place - self._anchor) / self.grain) * self.grain if self.grain else place

    def _vertex(self, noise: float) -> float | None:
        """The bottom of the dip that promises most, if that is a new best."""
        places, costs, found = self.places, self.costs, []
        for k in range(1, len(places) - 1):
            if (
                not costs[k - 1] >= costs[k] <= costs[k + 1]
                or max(costs[k - 1], costs[k + 1]) >= FEASIBLE_LIMIT
            ):
                continue
            vertex, depth = parabola(*places[k - 1 : k + 2], *costs[k - 1 : k + 2])
            out = [each for each in self.pending if places[k - 1] < each < places[k + 1]]
            if costs[k] - depth >= self.best_cost - noise or len(out) >= len(_ABOUT_VERTEX):
                continue
            left, right = places[k] - places[k - 1], places[k + 1] - places[k]
            # Parabolas creep when one side stays far off, so step into that side, as Brent does.
            if max(left, right) > _LOPSIDED * min(left, right) and abs(vertex - places[k]) < min(left, right):
                vertex = places[k] + (2 * left if right > left else -2 * right)
            vertex = self._on_grid(vertex + _ABOUT_VERTEX[len(out)] * (vertex - places[k]))
            if min(abs(vertex - each) for each in places[k - 1 : k + 2] + out) > 1e-11:
                found.append((len(out), costs[k] - depth, vertex))
        return min(found)[2] if found else None

    def _split(self, noise: float) -> float | None:
        places, heights = np.array(self.places), np.array(self.costs) - self.best_cost
        usable = np.sort(heights[heights < FEASIBLE_LIMIT])
        heights = np.minimum(heights, 2 * usable[-1])
        if self.pending:
            # A pending place is taken to lie on the line between its neighbours.
            known, places = places, np.sort(np.append(places, self.pending))
            heights = np.interp(places, known, heights)
        if len(places) < 2:
            return None
        roots = np.sqrt(heights + max(_DEPTH * usable[len(usable) // 4], 1e3 * noise, 1e-300))
        gaps = places[1:] - places[:-1]
        ease = np.where(gaps > max(1.5 * self.grain, 1e-10), gaps / (roots[:-1] + roots[1:]), 0.0)
        k = ease.argmax()
        if not ease[k]:
            return None
        return self._on_grid(
            float(places[k] + min(max(roots[k] / (roots[k] + roots[k + 1]), 0.35), 0.65) * gaps[k])
        )
