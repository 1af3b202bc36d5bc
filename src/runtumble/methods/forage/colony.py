"""The colony: many tumbles a generation, of which the memory picks those worth tasting."""

import math
from collections.abc import Generator
from statistics import median

import numpy as np
from scipy.linalg.lapack import dsyev

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.dish import FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.cloud import Cloud
from runtumble.methods.forage.memory import Memory
from runtumble.methods.forage.probe import Probe

_MOST_MODELLED = 40
_TRUSTED, _USELESS = 0.6, 0.3
_LONGEST_REST = 32
_REFIT = 12
_RADIUS, _REACH = 2.0, 1.5
_RESHAPE, _RESHAPE_TRUST, _RESHAPE_CLIP = 0.2, 0.7, 2.0
_HOPELESS = 0.02
_SIZE = 1.0
_PULL = 0.0
_SHRINK = 1.0
_STALL = 1.0


def usual_size(dim: int) -> int:
    return int(_SIZE * (4 + int(3 * math.log(dim))))


class Colony:
    """One run of a colony, a generation a `step`.

    Attributes
    ----------
    cloud : Cloud
        Where it is (`cloud.centre`), and how it tumbles.
    best, best_cost
        The best that this colony has tasted.
    first_swing : float
        How much the costs varied in the first generations: a scale for telling what is negligible.
    done : bool
        Whether it has converged, stalled, or settled on something worse than the probe's best.
    """

    def __init__(self, probe: Probe, centre: Array, length: float, size: int, *, memory: bool = True) -> None:
        self.probe = probe
        self.cloud = Cloud(probe, centre, length, probe.whole_batches(size))
        self.memory = Memory(probe.dim) if memory and probe.dim <= _MOST_MODELLED else None
        self.best, self.best_cost = centre, math.inf
        self.done = False
        self.lows: list[float] = []
        self.first_swing = 0.0
        self.resting = self.rest = 0

    def forget(self) -> None:
        """Drop every cost seen so far, for when the probe's costs have changed their meaning."""
        self.memory = self.memory and Memory(self.probe.dim)
        self.best_cost, self.lows, self.done = math.inf, [], not self.cloud.sound

    def step(self) -> Steps:
        cloud, memory = self.cloud, self.memory
        if memory is not None and not self.resting:
            health, costs = yield from self._screen(memory)
        else:
            cloud.draw()
            health = costs = yield from self._taste(self.probe.snap(cloud.points))
            self.resting -= 1
        if cloud.spilled:
            health = _penalised(health, cloud.excess / cloud.dim)
        cloud.learn(ints(health.argsort(kind="stable")))
        self._review(costs.tolist())

    def _taste(self, points: Array) -> Generator[None, None, Array]:
        costs = yield from self.probe.taste(points, Move.TUMBLE)
        lowest = costs.argmin()
        if costs[lowest] < self.best_cost:
            self.best, self.best_cost = points[lowest].copy(), float(costs[lowest])
        if self.memory is not None:
            self.memory.add(floats(points), floats(costs))
        return costs

    def _screen(self, memory: Memory) -> Generator[None, None, tuple[Array, Array]]:
        """Taste the most promising tumbles until the model ranks the rest well enough, as in lq-CMA-ES.

        Returns what to rank the tumbles by, and the costs of those that were tasted.
        """
        cloud = self.cloud
        if not memory.fitted or memory.news * _REFIT >= memory.count:
            memory.fit(cloud)
        proposal = self._consult(memory) if memory.fitted else None
        cloud.draw()
        if proposal is not None:
            cloud.propose(floats(proposal), _REACH)
        points = self.probe.snap(cloud.points)
        costs, waiting = np.empty(cloud.size), np.arange(cloud.size)
        count = self.probe.whole_batches(1 + cloud.size // 20)
        while True:
            if memory.fitted:
                waiting = waiting[memory.predict(floats(points[waiting])).argsort(kind="stable")]
            chosen, waiting = waiting[:count], waiting[count:]
            costs[chosen] = tasted = yield from self._taste(points[chosen])
            if not len(waiting):
                break
            if not memory.fitted:
                memory.fit(cloud)
            if tasted.max() > FEASIBLE_LIMIT:
                # The model knows nothing of where evaluations fail.
                count = cloud.size
            elif memory.fitted and memory.agreement > _TRUSTED:
                self.rest = 0
                return memory.predict(floats(points)), np.delete(costs, waiting)
            else:
                count = cloud.size - len(waiting)
        if cloud.age > 3 and memory.agreement < _USELESS:
            self.resting = self.rest = min(2 * self.rest + 1, _LONGEST_REST)
            memory.rest()
        return costs, costs

    def _consult(self, memory: Memory) -> Array | None:
        """Bend the cloud towards the model's curvature, and return the model's best point nearby."""
        cloud = self.cloud
        lowest = int(memory.costs[: memory.count].argmin())
        frame = cloud.frame()
        gradient, hessian = memory.expand(lowest, frame)
        curvatures, directions, failed = dsyev(hessian)
        steepest = max(-curvatures[0], curvatures[-1])
        if failed or not 0 < steepest < math.inf:
            return None
        step = _trusted_step(
            gradient @ directions / steepest, curvatures / steepest, _RADIUS * cloud.dim**0.5
        )
        proposal = self.probe.clip(memory.points[lowest] + frame @ (directions @ step))
        if memory.agreement > _RESHAPE_TRUST and curvatures[-1] > 0:
            logs = np.log(np.maximum(np.abs(curvatures) / steepest, 1e-3))
            logs = np.minimum(np.maximum(logs - logs.sum() / cloud.dim, -_RESHAPE_CLIP), _RESHAPE_CLIP)
            cloud.adopt(cloud.axes @ (directions * np.exp((logs.sum() / cloud.dim - logs) * (_RESHAPE / 2))))
            if _PULL and lowest == memory.count - 1:
                cloud.centre[:] += _PULL * (memory.points[lowest] - cloud.centre)
            if step @ step < 0.1 * cloud.dim:
                cloud.length *= _SHRINK
        return proposal

    def _review(self, costs: list[float]) -> None:
        cloud, lows = self.cloud, self.lows
        lows.append(min(costs))
        extent = cloud.extent()
        if not cloud.sound or 0 < extent < 1e-12 or extent > 1e30:
            self.done = True
        if len(lows) < 10 or len(lows) % 3:
            return
        low = min(lows[-10:])
        swing = max(*lows[-10:], median(costs)) - low
        if not self.first_swing and swing < FEASIBLE_LIMIT:
            self.first_swing = swing
        if swing <= max(1e-14 * abs(low), 1e-22 * self.first_swing) or (
            not self.probe.noisy and swing < _HOPELESS * (low - self.probe.best_cost)
        ):
            self.done = True
        span = int(_STALL * (10 + 30 * cloud.dim // cloud.size))
        if len(lows) >= 3 * span and len(lows) % 12 == 0:
            self.done |= median(lows[-span:]) >= median(lows[-3 * span : -2 * span])
            del lows[: -3 * span]


def _penalised(health: Array, excess: Array) -> Array:
    """Rank a tumble that was clipped below its landing point, so that the cloud stays near the box."""
    ranked = np.sort(health[health <= FEASIBLE_LIMIT])
    spread = ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4] if len(ranked) else 0.0
    return np.asarray(health + (spread or 1e-9 * np.abs(health).min() or 1e-300) * np.minimum(excess, 1e6))


def _trusted_step(slopes: Array, curvatures: Array, radius: float) -> Array:
    """The lowest point, within about `radius`, of a quadratic with these ascending curvatures."""
    damping = max(-1.01 * curvatures[0], 0.0) + 1e-12
    for _ in range(20):
        damped = curvatures + damping
        step = -slopes / damped
        square = step @ step
        if square < 1.2 * radius**2:
            break
        damping += (math.sqrt(square) / radius - 1) * square / (step @ (step / damped))
    return np.asarray(step)
