"""Choosing among a noisy run's best points by evaluating them again, and measuring the winner."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.engine.result import Estimate
from runtumble.engine.strategy import Context

#: Yields points to evaluate, is sent what was seen there, and ends with the run's answer if it has one.
Measuring: TypeAlias = Generator[Array, Observations, Estimate | None]

SAMPLES_FOR_TARGET = 10
_LUCKY_POINTS, _RIVALS = 24, 6
# How many standard errors make a difference real.
_CONFIDENCE = 2.0


class Finalists:
    """The lowest draws of a run. `near_target` is whether one has met the target since the last check."""

    def __init__(self, context: Context, plan: Plan) -> None:
        self._domain, self._rng, self._sign = context.domain, context.rng, plan.sign
        self._target = -math.inf if plan.target is None else plan.sign * plan.target
        self._points, self._costs = np.empty((0, self._domain.dim)), np.empty(0)
        self.near_target = False

    def watch(self, seen: Observations) -> None:
        # A point that a kept rule rejected has no number.
        self._keep(seen.x, np.where(np.array(seen.numbers) > 0, seen.cost, FAILED))

    def watch_added(self, seen: Observations) -> None:
        self._keep(seen.x, np.where(self._domain.contains(seen.x), seen.cost, FAILED))

    def _keep(self, points: Array, costs: Array) -> None:
        self.near_target = self.near_target or bool(costs.min() <= self._target)
        if len(self._costs) == _LUCKY_POINTS and costs.min() >= self._costs[-1]:
            return
        points, costs = np.vstack([self._points, points]), np.append(self._costs, costs)
        kept = np.argsort(costs, kind="stable")[:_LUCKY_POINTS]
        kept = kept[costs[kept] < FAILED]
        self._points, self._costs = points[kept], costs[kept]

    def _field(self, recommendation: Array | None) -> Array:
        """The strategy's guess if any, the centre of the lowest draws, then the lowest draws themselves."""
        guesses = np.array([*([] if recommendation is None else [recommendation]), self._points.mean(axis=0)])
        return np.vstack([self._domain.repair(guesses, self._points[0]), self._points[:_RIVALS]])

    def confirm_target(self, recommendation: Array | None) -> Measuring:
        """Ends with an estimate only if that passes the target by a real margin."""
        self.near_target = False
        estimate = yield from self._measure(self._field(recommendation)[0], SAMPLES_FOR_TARGET)
        if estimate is None or estimate.mean.violation > 0:
            return None
        margin = _CONFIDENCE * estimate.stderr
        return estimate if self._sign * estimate.mean.value - self._target + margin <= 0 else None

    def decide(self, recommendation: Array | None, evaluations: int) -> Measuring:
        """Half of the evaluations choose a finalist. The rest measure it, unbiased by that choice."""
        if not evaluations:
            return None
        if not len(self._costs):
            yield self._domain.sample(self._rng, evaluations)
            return None
        winner, spent = yield from self._choose(self._field(recommendation), evaluations // 2)
        return (yield from self._measure(winner, evaluations - spent))

    def _choose(
        self, finalists: Array, evaluations: int
    ) -> Generator[Array, Observations, tuple[Array, int]]:
        """Halve the field each round. The first finalist stays in, and loses only by a real margin."""
        finalists = finalists[: evaluations // 4]
        if len(finalists) < 2:
            # With no means to check a guess, take a point that is known to work.
            return self._points[0], 0
        draws, spent = np.empty((len(finalists), 0)), 0
        for rounds_left in range(math.ceil(math.log2(len(finalists))), 0, -1):
            repeats = max((evaluations - spent) // (rounds_left * len(finalists)), 1)
            costs = (yield np.repeat(finalists, repeats, axis=0)).cost
            spent += len(costs)
            draws = np.hstack([draws, costs.reshape(len(finalists), repeats)])
            rivals = 1 + np.argsort([_mean_cost(each) for each in draws[1:]], kind="stable")
            kept = np.append(0, rivals[: max((len(finalists) - 1) // 2, 1)])
            finalists, draws = finalists[kept], draws[kept]
        feasible = [each[each <= FEASIBLE_LIMIT] for each in draws]
        margin = _CONFIDENCE * math.hypot(*(_stderr(each) for each in feasible if len(each) > 1))
        return finalists[int(_mean_cost(draws[1]) + margin < _mean_cost(draws[0]))], spent

    def _measure(self, point: Array, samples: int) -> Measuring:
        return self._estimate((yield np.tile(point, (samples, 1))))

    def _estimate(self, seen: Observations) -> Estimate | None:
        usable = [
            evaluation or Evaluation(self._sign * cost)
            for cost, evaluation in zip(seen.cost.tolist(), seen.evaluations, strict=True)
            if cost < (FAILED if evaluation else FEASIBLE_LIMIT)
        ]
        if not usable:
            return None
        values = np.array([each.value for each in usable])
        mean = Evaluation(
            _mean(values),
            tuple(map(_mean, np.transpose([each.inequalities for each in usable]))),
            tuple(map(_mean, np.transpose([each.equalities for each in usable]))),
            usable[-1].extras,
            layout=usable[-1].layout,
            tolerance=usable[-1].tolerance,
            residuals=None if seen.residuals is None else np.nanmean(seen.residuals, axis=0),
        )
        return Estimate(self._domain.scaling.to_rows(seen.x[:1])[0], mean, _stderr(values), len(values))


def _mean_cost(costs: Array) -> float:
    """A failure now and then says nothing about a point."""
    usable = costs[costs < FAILED]
    return float(usable.mean()) if len(usable) else FAILED


def _mean(values: Array) -> float:
    # Their sum may overflow. Dividing by a power of two changes no digit.
    scale = 2.0 ** len(values).bit_length()
    return float((values / scale).mean()) * scale


def _stderr(values: Array) -> float:
    if len(values) < 2:
        return math.nan
    # Neither halves nor hypot overflow where differences and squares would.
    return 2 * math.hypot(*(values / 2 - _mean(values) / 2) / math.sqrt(len(values) * (len(values) - 1)))
