"""Ending a noisy run on a measured mean instead of its luckiest draw."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT, Dish, Move, Search, Steps
from runtumble.engine.outcome import Evaluation
from runtumble.engine.result import Estimate, Status

if TYPE_CHECKING:
    from runtumble.engine.loop import Run

_SHARE_TO_MEASURE = 0.15
_FEWEST_TO_MEASURE, _MOST_TO_MEASURE, _USUAL_TO_MEASURE = 6, 1000, 100
_LUCKY_POINTS, _RIVALS = 24, 6
_SAMPLES_FOR_TARGET = 10
# How many standard errors make a difference real.
_CONFIDENCE = 2.0


def referee(run: Run, search: Search) -> Search:
    """Let the method search, then spend the last of the budget on choosing a finalist and measuring it."""
    plan, dish, judge = run.plan, run.dish, _Judge(run)
    budget = run.budget or math.inf
    reserve = _reserve(run.budget)
    search_time = (plan.max_time or math.inf) * (1 - _SHARE_TO_MEASURE)
    reason, next_check, cut_short = None, 0.0, False
    while run.tally.nfev < budget - reserve and run.elapsed < search_time and not cut_short:
        try:
            next(search)
        except StopIteration as end:
            reason = end.value or f"{plan.method.name} ended its schedule."
            break
        if dish.settled and not plan.limited and plan.target is None:
            reason = dish.settled
            break
        nfev, wanted = run.tally.nfev, dish.count
        time_for = nfev * (search_time / max(run.elapsed, 1e-9) - 1) if nfev else math.inf
        dish.count = int(min(wanted, budget - reserve - nfev, max(time_for, 1)))
        cut_short = dish.count < wanted
        yield
        judge.watch(dish)
        if judge.near_target and next_check <= run.tally.nfev <= budget - reserve - _SAMPLES_FOR_TARGET:
            next_check = 1.2 * run.tally.nfev + 4 * _SAMPLES_FOR_TARGET
            if (yield from judge.confirm_target()):
                run.stop(Status.TARGET, f"Reached the target {plan.target:g}.")
                return None
    out_of_time = reason is None and run.tally.nfev < budget - reserve
    if out_of_time:
        # Stay clear of the time limit, which would cut the measurement short.
        reserve = min(reserve, max(2, int(0.5 * _SHARE_TO_MEASURE * run.tally.nfev)))
    yield from judge.decide(reserve)
    if out_of_time:
        run.stop(Status.TIME, f"Reached the time limit of {plan.max_time:g} s.")
    elif reason is None:
        run.stop_at_budget()
    return reason


def _reserve(budget: int | None) -> int:
    if budget is None:
        return _USUAL_TO_MEASURE
    return min(max(int(_SHARE_TO_MEASURE * budget), _FEWEST_TO_MEASURE), _MOST_TO_MEASURE, budget - 1)


class _Judge:
    """Evaluates on a dish of its own, so that the method finds its costs where it left them."""

    def __init__(self, run: Run) -> None:
        self.run, self.methods_dish = run, run.dish
        self.dish = Dish(run.scaling, np.random.default_rng(0), None, run.plan.workers, True)
        self.points, self.costs = np.empty((0, self.dish.dim)), np.empty(0)
        self.near_target = False

    def watch(self, dish: Dish) -> None:
        """Keep the lowest draws."""
        costs, plan = dish.costs[: dish.count], self.run.plan
        if plan.target is not None and (costs <= plan.sign * plan.target).any():
            self.near_target = True
        if len(self.costs) == _LUCKY_POINTS and not (costs < self.costs[-1]).any():
            return
        points, costs = np.vstack([self.points, dish.points[: dish.count]]), np.append(self.costs, costs)
        kept = np.argsort(costs, kind="stable")[:_LUCKY_POINTS]
        kept = kept[costs[kept] < FAILED]
        self.points, self.costs = points[kept], costs[kept]

    def finalists(self) -> Array:
        """The method's favourite if any, the centre of the lowest draws, then the lowest draws themselves."""
        favourite = self.methods_dish.favourite
        guesses = [*([] if favourite is None else [favourite]), self.points.mean(axis=0)]
        return np.vstack([*guesses, self.points[:_RIVALS]])

    def confirm_target(self) -> Generator[None, None, bool]:
        self.near_target = False
        plan = self.run.plan
        estimate = yield from self.measure(self.finalists()[0], _SAMPLES_FOR_TARGET)
        if estimate is None or estimate.mean.violation > 0 or plan.target is None:
            return False
        reached = plan.sign * (estimate.mean.value - plan.target) + _CONFIDENCE * estimate.stderr <= 0
        self.run.estimate = estimate if reached else None
        return reached

    def decide(self, evaluations: int) -> Steps:
        """Half of the evaluations choose a finalist. The rest measure it, unbiased by that choice."""
        if not evaluations:
            return
        if not len(self.costs):
            yield from self.draw(self.methods_dish.random_points(evaluations))
            return
        before = self.run.tally.nfev
        winner = yield from self.choose(self.finalists(), evaluations // 2)
        self.run.estimate = yield from self.measure(winner, evaluations - (self.run.tally.nfev - before))

    def choose(self, finalists: Array, evaluations: int) -> Generator[None, None, Array]:
        """Halve the field each round. The first finalist stays in, and loses only by a real margin."""
        finalists = finalists[: evaluations // 4]
        if len(finalists) < 2:
            # With no means to check a guess, take a point that is known to work.
            return np.asarray(self.points[0])
        draws = np.empty((len(finalists), 0))
        for rounds_left in range(math.ceil(math.log2(len(finalists))), 0, -1):
            repeats = max(evaluations // (rounds_left * len(finalists)), 1)
            costs = yield from self.draw(np.repeat(finalists, repeats, axis=0))
            evaluations -= len(costs)
            draws = np.hstack([draws, costs.reshape(len(finalists), repeats)])
            rivals = 1 + np.argsort([_mean_cost(each) for each in draws[1:]], kind="stable")
            kept = np.append(0, rivals[: max((len(finalists) - 1) // 2, 1)])
            finalists, draws = finalists[kept], draws[kept]
        feasible = [each[each <= FEASIBLE_LIMIT] for each in draws]
        margin = _CONFIDENCE * math.hypot(*(_stderr(each) for each in feasible if len(each) > 1))
        return np.asarray(finalists[int(_mean_cost(draws[1]) + margin < _mean_cost(draws[0]))])

    def measure(self, point: Array, samples: int) -> Generator[None, None, Estimate | None]:
        costs = yield from self.draw(np.tile(point, (samples, 1)))
        usable = np.flatnonzero(costs < FAILED)
        if not len(usable):
            return None
        values = self.run.plan.sign * self.dish.values[usable]
        whole = [self.dish.evaluations[at] or Evaluation(math.nan) for at in usable]
        mean = Evaluation(
            _mean(values),
            tuple(map(_mean, np.transpose([each.inequalities for each in whole]))),
            tuple(map(_mean, np.transpose([each.equalities for each in whole]))),
            whole[-1].extras,
        )
        return Estimate(self.run.scaling.to_rows(point[np.newaxis])[0], mean, _stderr(values), len(values))

    def draw(self, points: Array) -> Generator[None, None, Array]:
        self.run.dish = self.dish
        costs = yield from self.dish.taste(points, Move.PROBE, bacteria=0)
        self.run.dish = self.methods_dish
        return costs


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
