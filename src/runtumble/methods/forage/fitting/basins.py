"""Looking for a fit's other basins, and deciding which of them is the answer."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.fitting.differences import sizes_at
from runtumble.methods.forage.fitting.gauss_newton import GaussNewtonSearch
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.requests import Request, Returns, Steps
from runtumble.methods.forage.restarts.base import LocalRestarts
from runtumble.methods.forage.views import View

if TYPE_CHECKING:
    from runtumble.methods.forage.portfolio.descent import Descents

# All tuned. A restart begins at the best of this many points per variable, and a hop at the best of so many.
_SAMPLES, _MOST_SAMPLES, _HOP_POINTS = 2, 40, 6
# The share of restarts that draw on a logarithmic scale where a range starts near 0, and its most decades.
_LOGARITHMIC, _DECADES = 0.5, 5.0
# The share of restarts that are hops, and this search's share of the evaluations.
_HOPS, _SHARE = 0.35, 8.0
# A search that comes within this share of each variable's size of a known minimum, from above, ends there.
_SAME_PLACE = 0.02
# It gives up when its last (variables + 2) × this many evaluations gained less than this share of its lag.
_JUDGED, _SLOW = 1.5, 0.1
# With no start to trust, it is settled once so many restarts agree with the best, or find nothing better.
_AGREEING, _FRUITLESS = 3, 12


class FitRestarts(LocalRestarts):
    """Gauss-Newton searches from random points, and from the best point with a few variables drawn anew.

    `leader` is the search that holds the answer. Another takes over only if it is better by more than noise
    and tolerances explain, so of equal fits the first stays, which is the one from `x0`.
    """

    share = _SHARE

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.leader: LocalSearch | None = None
        self.agreeing = self.fruitless = 0
        self._minima, self._costs = np.empty((0, view.dim)), np.empty(0)
        self._polished = math.inf

    @property
    def level(self) -> float:
        """What another cost must be below to count as better than the leader's."""
        return math.inf if self.leader is None else self.leader.cost - _slack(self.leader)

    def consider(self, search: LocalSearch) -> None:
        """Take a search that has ended, or in a noisy run converged."""
        margin = _slack(search) * self.view.noisy
        if search.cost + margin < self.level:
            self.leader, self.agreeing, self.fruitless = search, 0, 0
        elif self.leader is not None:
            self.fruitless += 1
            self.agreeing += search.cost <= self.leader.cost + _slack(self.leader) + margin
        self._polished = min(self._polished, search.cost)
        if search.converged:
            self._minima = np.vstack([self._minima[-100:], search.sample.x])
            self._costs = np.append(self._costs[-100:], search.cost)

    def _start(self) -> Returns[LocalSearch]:
        view, rng = self.view, self.view.rng
        if not (view.noisy or self.attempts) and view.best.cost < min(self._polished, self.level):
            # Another kind of search has found it, and nobody has followed it down.
            self._polished = view.best.cost
            return self._search_from(view.best, 1.0)
        points = self._draw(1 + min(int(_SAMPLES * view.dim), _MOST_SAMPLES))
        if view.dim > 1 and rng.random() < _HOPS:
            changed = rng.permutation(view.dim) < min(rng.geometric(0.5), view.dim - 1)
            best = self.leader.sample.x if view.noisy and self.leader else view.best.x
            points = np.where(changed, self._draw(_HOP_POINTS), best)
        return (yield from self._search_from_best_of(points, 1.0))

    def _draw(self, count: int) -> Array:
        view = self.view
        points = view.sample(count)
        if view.rng.random() < _LOGARITHMIC:
            low, high = view.home_lower - view.zero, view.home_upper - view.zero
            wide = (low >= 0) & (low < 0.01 * high)
            least = np.maximum(low, high * 10**-_DECADES)[wide]
            shares = view.rng.random((count, len(least)))
            points[:, wide] = view.zero[wide] + least * (high[wide] / least) ** shares
        return view.clip(points)

    def _review(self, attempt: LocalSearch) -> Iterable[Request | None]:
        view, x = self.view, attempt.sample.x
        lag = attempt.cost - (self.leader.cost if view.noisy and self.leader else view.best.cost)
        attempt.done |= attempt.converged
        if lag > 0 and attempt.cost <= FEASIBLE_LIMIT and not attempt.done:
            near = np.where(view.grain > 0, view.grain / 2, _SAME_PLACE * sizes_at(view.root.domain, x))
            known = (np.abs(self._minima - x) < near).all(axis=1) & (self._costs <= attempt.cost)
            if known.any():
                # It would have ended as low, but must not count as holding that cost.
                attempt.here = attempt.here._replace(cost=math.nextafter(self._costs[known].min(), math.inf))
            judged = int(_JUDGED * (view.dim + 2))
            is_slow = attempt.iterations >= judged and sum(attempt.gains[-judged:]) < _SLOW * lag
            attempt.done = bool(known.any()) or is_slow
        return ()

    def _finish(self, attempt: LocalSearch, record: float) -> None:
        self.consider(attempt)


def _slack(search: LocalSearch) -> float:
    return search.slack if isinstance(search, GaussNewtonSearch) else 1e-7 * search.cost


class Verdict:
    """Keeps the recommendation up to date, and says when the fit is settled. It evaluates nothing."""

    share, urgent, best_cost = 1.0, True, math.inf

    def __init__(self, view: View, descents: Descents, restarts: FitRestarts, goes_on: bool) -> None:
        self.view, self.descents, self.restarts, self.goes_on = view, descents, restarts, goes_on

    def run(self) -> Steps:
        view, restarts, judged = self.view, self.restarts, None
        while True:
            descent = self.descents.latest
            if (
                descent.local is not None
                and (descent.done or not descent.urgent)
                and descent.local is not judged
            ):
                restarts.consider(judged := descent.local)
            leader = restarts.leader or descent.local
            stands = leader is not None and (view.noisy or view.best.cost >= restarts.level)
            view.root.recommendation = leader.sample.x if leader is not None and stands else None
            if (
                descent.done
                and descent.trusts_start
                and not view.discrete
                and view.best.cost <= FEASIBLE_LIMIT
            ):
                view.settle("The fit has converged." if descent.smooth else "The fit finds no way down.")
            elif (
                restarts.agreeing >= _AGREEING * (1 + view.discrete)
                or restarts.fruitless >= _FRUITLESS + view.dim
            ):
                view.settle(f"The fit has converged: {restarts.fruitless} restarts found nothing better.")
            if descent.done and not self.goes_on:
                return
            yield None


class Averaging:
    """Under noise, the search that holds the answer goes on, as each further point makes that more exact."""

    share, urgent, best_cost = _SHARE, False, math.inf

    def __init__(self, restarts: FitRestarts) -> None:
        self.restarts = restarts

    def run(self) -> Steps:
        while True:
            leader = self.restarts.leader
            if isinstance(leader, GaussNewtonSearch) and leader.converged and not leader.has_ended:
                yield from leader.step()
            else:
                yield None
