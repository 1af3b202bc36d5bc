"""Cooperation (Chen et al. 2009): variables that do not interact are searched apart, in a shared context."""

from collections.abc import Callable, Generator

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT, Move, Steps
from runtumble.methods.forage.decomposition.brent_step import BrentStep
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.views import View

# Evaluations per variable: the most in all, and the most without gain while nothing else gets a turn.
_LONGEST_LINE, _PATIENCE = 300, 20
_LINES_PER_BATCH = 128


def separable(
    probe: View, a: Array, at_a: float, tell: Callable[[Array, Array], None]
) -> Generator[None, None, bool]:
    """Whether swapping variables between a point and the best leaves the sum of their costs alone.

    Each test swaps the variables with one bit set in their number, so every pair is parted in some test.
    `tell` is given the swapped points and their costs.
    """
    b, at_b = probe.best, probe.best_cost
    if probe.dim > 1 and np.abs(a - b).min() < 1e-3:
        a, at_a = b, at_b
        points = probe.scatter(probe.width)
        b, at_b = points[0], float((yield from probe.taste(points))[0])
    numbers = probe.rng.permutation(probe.dim)
    masks = [numbers >> bit & 1 == 1 for bit in range((probe.dim - 1).bit_length())]
    at_once = (probe.width + 1) // 2
    while masks:
        tests, masks = masks[:at_once], masks[at_once:]
        tests += [probe.rng.random(probe.dim) < 0.5 for _ in range(at_once - len(tests))]
        points = np.vstack([np.where(tests, a, b), np.where(tests, b, a)])
        costs = yield from probe.taste(points)
        tell(points, costs)
        if not all(add_up(at_a, at_b, *pair) for pair in costs.reshape(2, -1).T.tolist()):
            return False
    return True


def add_up(a: float, b: float, c: float, d: float) -> bool:
    """Whether a + b = c + d, as far as rounding lets one tell."""
    costs = np.array([a, b, c, d])
    if costs.max() > FEASIBLE_LIMIT or costs.max() == costs.min():
        return False
    largest = np.abs(costs).max()
    rounding = max(last_place(costs[np.abs(costs) > largest / 3]), 1e-14 * largest)
    return bool(abs(a + b - c - d) <= min(20 * rounding, 1e-2 * np.ptp(costs)) + 1e-10 * np.ptp(costs))


class CoordinateSearch:
    """Searches every variable globally from one context, and joins their bests in a new context.

    `done` once the gains fail to add up, or every line has been searched finely.
    """

    share = 0.5

    def __init__(self, probe: View) -> None:
        context, cost = probe.best, probe.best_cost
        self.probe, self.best, self.best_cost = probe, context.copy(), cost
        self.done = cost > FEASIBLE_LIMIT
        low, high = np.minimum(probe.home_lower, context), np.maximum(probe.home_upper, context)
        columns = zip(low.tolist(), high.tolist(), context.tolist(), probe.grain.tolist(), strict=True)
        self.lines = [BrentStep(*column, 0.0) for column in columns]
        self.turn = self.idle = 0
        self.rounding = 0.0

    @property
    def paying(self) -> bool:
        """Whether it deserves every evaluation."""
        return not self.done and self.idle < _PATIENCE * self.probe.dim

    def step(self) -> Steps:
        probe = self.probe
        variables = np.arange(self.turn, min(self.turn + _LINES_PER_BATCH, probe.dim))
        self.turn = (self.turn + len(variables)) % probe.dim
        lines = [self.lines[k] for k in variables]
        noise = max(1e-15 * abs(self.best_cost), self.rounding)
        moves = []
        for k, line in zip(variables.tolist(), lines, strict=True):
            line.rebase(noise)
            moves += [(k, place) for place in line.suggest(-(-probe.width // len(lines)))]
        if not moves or len(lines[0].places) > _LONGEST_LINE:
            self.done = True
            return
        points = np.tile(self.best, (len(moves), 1))
        for point, (k, place) in zip(points, moves, strict=True):
            point[k] = place
        costs = yield from probe.taste(probe.fill(probe.snap(probe.clip(points))), Move.TUMBLE)
        for (k, place), cost in zip(moves, costs.tolist(), strict=False):
            self.lines[k].record(place, cost - self.best_cost)
        self.rounding = min(last_place(np.sort(costs)), 1e-3 * abs(float(costs.min())))
        gains = [-line.best_cost for line in lines]
        self.idle = 0 if sum(gains) > 10 * noise else self.idle + len(moves)
        if any(gains):
            self.best[variables] = [line.best for line in lines]
            self.best = probe.snap(probe.clip(self.best)[np.newaxis])[0]
            cost = float(costs[: len(moves)].min())
            if np.count_nonzero(gains) > 1:
                cost = float((yield from probe.taste(probe.fill(self.best[np.newaxis]), Move.RUN))[0])
            self.done = cost > self.best_cost - sum(gains) / 2 + 10 * probe.dim * max(
                noise, last_place(costs)
            )
            self.best_cost = cost
