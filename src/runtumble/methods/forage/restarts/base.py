"""Small searches, started again and again beside the colonies."""

import math
from statistics import median

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move, Steps
from runtumble.methods.forage.cma.restarts import WIDE, CMARestarts
from runtumble.methods.forage.cma.search import CMASearch, usual_size
from runtumble.methods.forage.local.quasi_newton import QuasiNewtonSearch
from runtumble.methods.forage.views import View

# A scout that comes this near to the best point, from above, has found nothing new.
_SAME_PLACE = 0.1
_POINTS_PER_HOP = 3


class _Retries:
    """`merit` is a running mean of how often a try has lowered the best cost."""

    done = False

    def __init__(self, probe: View) -> None:
        self.probe = probe
        self.attempt: QuasiNewtonSearch | CMASearch | None = None
        self.record, self.merit = math.inf, 0.3

    @property
    def best_cost(self) -> float:
        return self.attempt.best_cost if self.attempt else math.inf

    def _credit(self, negligible: float) -> bool:
        gained = self.record - self.best_cost > negligible
        self.merit += 0.25 * (gained - self.merit)
        self.record = self.probe.best_cost
        return gained


class _Scouting(_Retries):
    def _launch(self, points: Array, first_run: float) -> Steps:
        """Send a scout from the best of these points."""
        self.record = self.probe.best_cost
        costs = yield from self.probe.taste(points, Move.DISPERSAL)
        self.attempt = QuasiNewtonSearch(self.probe, points[costs.argmin()], float(costs.min()), first_run)

    def _follow(self, scout: QuasiNewtonSearch | CMASearch) -> Steps:
        yield from scout.step()
        probe = self.probe
        if scout.best_cost > probe.best_cost and np.abs(scout.best - probe.best).max() < _SAME_PLACE:
            # It would have ended as low as the best, but must not count as holding it.
            scout.done, scout.best_cost = True, math.nextafter(probe.best_cost, math.inf)


class Multistart(_Scouting):
    """Multistart from anywhere, each from the best of a few random points."""

    def __init__(self, colonies: CMARestarts, first_result: float, *, smooth: bool) -> None:
        super().__init__(colonies.probe)
        self.smooth = smooth
        self.colonies, self.results = colonies, [first_result]

    @property
    def share(self) -> float:
        """High where scouts end as low as colonies do, which means that no trend guides the colonies.

        Higher still if the first descent was `smooth`, and yet they end in other basins than the best.
        """
        bar, low = median(self.colonies.results or [self.colonies.best_cost]), self.probe.best_cost
        wins = sum(each <= bar + 1e-9 * abs(bar) for each in self.results) / (len(self.results) + 1)
        others = (1 + sum(each > low + 1e-9 * abs(low) for each in self.results)) / len(self.results)
        others = min(others, 1.0) * self.smooth
        return (0.04 + 2 * wins + 0.3 * others) * (1 + 3 * others)

    def step(self) -> Steps:
        probe = self.probe
        if self.attempt and not self.attempt.done:
            return self._follow(self.attempt)
        if self.attempt:
            self.results = [*self.results[-30:], self.best_cost]
        return self._launch(probe.scatter(probe.whole_batches(1 + min(2 * probe.dim, 100))), 1.0)


class BasinHopping(_Scouting):
    """Multistart from the best point with one variable redrawn. Only this changes a choice at will."""

    def __init__(self, probe: View) -> None:
        super().__init__(probe)
        self.turns: list[int] = []
        self.seen = self.last = probe.best_cost

    @property
    def share(self) -> float:
        return (0.03 + self.merit**2) * (5 if self.probe.discrete else 1)

    def step(self) -> Steps:
        probe = self.probe
        if self.attempt and not self.attempt.done:
            return self._follow(self.attempt)
        if isinstance(self.attempt, QuasiNewtonSearch):
            self._credit(1e-6 * sum(self.attempt.gains))
        if probe.best_cost < min(self.best_cost, self.seen) and probe.best_cost == self.last:
            # A best point that has stood for a while may be a stray tumble that nobody followed down.
            self.seen = self.record = probe.best_cost
            self.attempt = QuasiNewtonSearch(probe, probe.best, probe.best_cost, 0.02)
            return self._follow(self.attempt)
        self.last = probe.best_cost
        self.turns = self.turns or probe.rng.permutation(probe.dim).tolist()
        k, count = self.turns.pop(), probe.whole_batches(_POINTS_PER_HOP)
        # Spread evenly over the rest of the range, as if its ends were joined.
        low, span = probe.home_lower[k], probe.home_upper[k] - probe.home_lower[k]
        gap = max(probe.grain[k] / 2, 0.03 * span)
        points = np.tile(probe.best, (count, 1))
        leaps = gap + (span - 2 * gap) * (np.arange(count) + probe.rng.random(count)) / count
        points[:, k] = low + (probe.best[k] - low + leaps) % span
        return self._launch(probe.snap(points), 0.1)


class LocalCMARestarts(_Retries):
    """Small colonies about the best point. They spread wider if they fall back to it, else narrower."""

    def __init__(self, colonies: CMARestarts) -> None:
        super().__init__(colonies.probe)
        self.colonies, self.length = colonies, 0.5

    @property
    def share(self) -> float:
        return min(1.0, 6 / self.probe.dim) * (0.25 + 1.6 * self.merit) if self.attempt else 1.0

    def step(self) -> Steps:
        if not self.colonies.results:
            return
        if self.attempt is None or self.attempt.done:
            self.attempt = self._next_colony()
        yield from self.attempt.step()

    def _next_colony(self) -> CMASearch:
        probe, last = self.probe, self.attempt
        if isinstance(last, CMASearch) and not self._credit(1e-2 * last.first_swing):
            returned = np.abs(last.best - probe.best).max() < 0.1 * last.first_length
            self.length = min(max(self.length * (2.0 if returned else 0.5), 1e-3), WIDE)
        self.record = probe.best_cost
        length = self.length * 2 ** probe.rng.uniform(-1, 1)
        size = int(usual_size(probe.dim) * 2.5 ** probe.rng.random())
        colony = self.colonies.found(probe.best, length, size)
        if colony.cloud.full:
            # The shape that served the fittest colony, made no thinner than 1 to 100.
            variances, directions = np.linalg.eigh(self.colonies.fittest.cloud.shape)
            spreads = np.sqrt(np.maximum(variances / variances[-1], 1e-4))
            colony.cloud.adopt(directions * spreads / math.exp(np.log(spreads).mean() / 2))
        return colony
