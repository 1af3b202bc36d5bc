"""The colony: many tumbles a generation, of which the memory picks those worth tasting."""

import math
from collections.abc import Generator
from statistics import median

import numpy as np

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.cma.injection import Injection
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.models.surrogate import RankingSurrogate
from runtumble.methods.forage.views import Costs, View

# With more variables the model has too few points to be worth its time.
_MOST_MODELLED = 40
# The agreement above which the model ranks untasted tumbles, and the one below which it rests.
_TRUSTING, _WARY = (0.6, 0.3), (0.8, 0.5)
_LONGEST_REST = 32
# The model is fitted afresh once this share of its points is new.
_STALE = 1 / 12
# A colony gives up when its costs vary by less than this share, over dim, of what it lags behind the best.
_HOPELESS = 0.8
# A point this near to the best, in first lengths of tumble, is the same one.
_KNOWN = 0.05
_MOST_FLATS = 6


def usual_size(dim: int) -> int:
    return 4 + int(3 * math.log(dim))


class CMASearch:
    """One run of a colony, a generation a `step`.

    A `wary` one asks more of its model, because a model that is roughly right lures it into a local minimum.

    Attributes
    ----------
    cloud : CMAState
        Where it is (`cloud.centre`), and how it tumbles.
    best, best_cost
        The best that this colony has tasted.
    first_swing : float
        How much the costs varied in the first generations: a scale for telling what is negligible.
    done : bool
        Whether it has converged, `stalled`, `rejoined` the probe's best point, or settled on a worse one.
    costs : ndarray or None
        Those of the last generation, if all of it was tasted.
    lows, middles : list of float
        The lowest and the median cost of recent generations.
    """

    def __init__(
        self,
        probe: View,
        centre: Array,
        length: float,
        size: int,
        *,
        memory: bool = True,
        wary: bool = False,
    ) -> None:
        self.trusted, self.useless = _WARY if wary else _TRUSTING
        self.probe, self.first_length = probe, length
        self.cloud = CMAState(probe, centre, length, probe.whole_batches(size))
        self.modelled = memory and probe.dim <= _MOST_MODELLED
        self.best, self.first_swing = centre, 0.0
        self.forget()

    def forget(self) -> None:
        """Drop every cost seen so far, for when the probe's costs have changed their meaning."""
        self.memory = RankingSurrogate(self.probe.dim, self.probe.noisy) if self.modelled else None
        self.adviser = Injection(self.cloud, self.memory) if self.memory else None
        self.best_cost, self.done = math.inf, not self.cloud.sound
        self.lows: list[float] = []
        self.middles: list[float] = []
        self.costs: Array | None = None
        self.stalled = self.rejoined = False
        self.resting = self.rest = self.flats = 0

    def step(self) -> Steps:
        cloud = self.cloud
        if self.memory and self.adviser and not self.resting:
            health, costs = yield from self._screen(self.memory, self.adviser)
        else:
            cloud.draw()
            health = yield from self._taste(self.probe.snap(cloud.points))
            costs = health.tolist()
            self.resting -= 1
        self.costs = health if len(costs) == cloud.size else None
        middle = sorted(health.tolist())[cloud.size // 2]
        if self.memory and self.costs is None:
            middle = self.memory.cost_of(middle)
        if cloud.spilled:
            health = _penalised(health, cloud.excess / cloud.dim)
        cloud.learn(ints(health.argsort(kind="stable")))
        self._review(costs, middle)

    def _taste(self, points: Array) -> Costs:
        costs = yield from self.probe.taste(points, Move.TUMBLE)
        lowest = costs.argmin()
        if costs[lowest] < self.best_cost:
            self.best, self.best_cost = points[lowest].copy(), float(costs[lowest])
        if self.memory:
            self.memory.add(floats(points), floats(costs))
        return costs

    def _screen(
        self, memory: RankingSurrogate, adviser: Injection
    ) -> Generator[None, None, tuple[Array, list[float]]]:
        """Taste the most promising tumbles until the model ranks the rest well enough, as in lq-CMA-ES.

        Returns what to rank the tumbles by, and the costs of those that were tasted.
        """
        cloud = self.cloud
        if not memory.fitted or memory.news >= max(_STALE * memory.count, 2):
            memory.fit(cloud)
        if memory.fitted:
            adviser.draw()
        else:
            cloud.draw()
        points = self.probe.snap(cloud.points)
        view, order = floats(points), np.arange(cloud.size)
        costs: list[float] = []
        if memory.fitted:
            order = memory.predict(view).argsort(kind="stable")
        count = self.probe.whole_batches(1 + cloud.size // 20)
        while True:
            costs += (yield from self._taste(points[order[len(costs) : count]])).tolist()
            if count >= cloud.size:
                break
            if not memory.fitted:
                memory.fit(cloud)
            # The model knows nothing of where evaluations fail, so go on until some do not.
            failing = max(costs[count // 2 :]) > FEASIBLE_LIMIT
            if memory.fitted and memory.agreement > self.trusted and not failing:
                self.rest, health = 0, memory.predict(view)
                if max(costs) > FEASIBLE_LIMIT:
                    health[order[:count][np.array(costs) > FEASIBLE_LIMIT]] = FAILED
                return health, costs
            count = cloud.size if memory.fitted and memory.agreement < 0 else 2 * count
        if cloud.age > 3 and memory.agreement < self.useless:
            self.resting = self.rest = min(2 * self.rest + 1, _LONGEST_REST)
            memory.rest()
        health = np.empty(cloud.size)
        health[order] = costs
        return health, costs

    def _review(self, costs: list[float], middle: float) -> None:
        """Decide from the costs tasted in a generation, and the median of all, whether to go on."""
        cloud, lows, lowest = self.cloud, self.lows, min(costs)
        lows.append(lowest)
        self.middles.append(middle)
        extent = cloud.extent()
        self.done = not cloud.sound or 0 < extent < 1e-12 or extent > 1e30
        if len(lows) >= 5 and lows[-5] == lows[-2] == lowest:
            # A colony finds the middle of a terrace, where the next one may be, only by feeling its edges.
            cloud.length *= math.exp(0.4 * max(costs.count(lowest) / len(costs) - 0.2, 0))
        if len(lows) >= 3 and lows[-3] == lows[-2] == lows[-1] == middle:
            # On a plateau, look further before giving up.
            self.flats += 1
            cloud.length *= 2
            self.done |= self.flats > _MOST_FLATS
        if len(lows) < 6 or len(lows) % 2:
            return
        low = min(lows[-10:])
        swing = max(*lows[-10:], middle) - low
        if not self.first_swing and swing < FEASIBLE_LIMIT:
            self.first_swing = swing
        self.done |= len(lows) >= 10 and swing <= 1e-14 * abs(low)
        self.done |= extent < 1e-6 and swing <= 1e-22 * self.first_swing
        if not self.probe.noisy and self.best_cost > self.probe.best_cost:
            self.rejoined = self._rejoins(extent)
            self.done |= self.rejoined or swing * cloud.dim < _HOPELESS * (low - self.probe.best_cost)
        self._look_for_stall(extent)

    def _look_for_stall(self, extent: float) -> None:
        cloud, lows = self.cloud, self.lows
        span = 3 + cloud.dim // 4 + 15 * cloud.dim // cloud.size
        if len(lows) >= 3 * span and len(lows) % 6 == 0:
            self.stalled = all(
                median(each[-span:]) >= median(each[-3 * span : -2 * span]) for each in (lows, self.middles)
            )
            if self.stalled and extent > 0.05 and not self.probe.noisy:
                # Among ripples the length can wander for ever. Shorter tumbles commit to the region reached.
                cloud.length *= 0.3
                self.stalled = False
                del lows[:-span], self.middles[:-span]
            self.done |= self.stalled
            del lows[: -6 * span], self.middles[: -6 * span]

    def _rejoins(self, extent: float) -> bool:
        """Whether it is sliding down a smooth basin to the best point, which is known already."""
        near = _KNOWN * self.first_length
        memory = self.memory
        smooth = memory is not None and memory.agreement > 0.8 and memory.roughness < 0.03
        return smooth and extent < 4 * near and np.abs(self.best - self.probe.best).max() < near


def _penalised(health: Array, excess: Array) -> Array:
    """Rank a tumble that was clipped below its landing point, so that the cloud stays near the box."""
    ranked = sorted(each for each in health.tolist() if each <= FEASIBLE_LIMIT) or [0.0]
    spread = ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4]
    return np.asarray(health + (spread or 1e-9 * abs(ranked[0]) or 1e-300) * np.minimum(excess, 1e6))
