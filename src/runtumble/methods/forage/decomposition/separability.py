"""Tests of whether variables interact. If not, swapping them between a and b leaves f(a) + f(b) alone."""

from collections.abc import Callable

import numpy as np

from runtumble.engine.buffers import Indices
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.numerics.precision import last_place
from runtumble.methods.forage.requests import Returns, evaluate
from runtumble.methods.forage.views import Sample, View, lowest


def is_separable(view: View, a: Sample, learn: Callable[[Observations], None]) -> Returns[bool]:
    """Swap variables between a point and the best. `learn` is given the results.

    Each test swaps the variables with one bit set in their number, so every pair is parted in some test.
    """
    b = view.best
    if view.dim > 1 and np.abs(a.x - b.x).min() < 1e-3:
        a, b = b, lowest((yield from evaluate(view, view.sample(1))))
    numbers = view.rng.permutation(view.dim)
    masks = [numbers >> bit & 1 == 1 for bit in range((view.dim - 1).bit_length())]
    while masks:
        at_once = (view.workers.count + 1) // 2
        tests, masks = masks[:at_once], masks[at_once:]
        seen = yield from evaluate(view, np.vstack([np.where(tests, a.x, b.x), np.where(tests, b.x, a.x)]))
        learn(seen)
        if not all(add_up(a.cost, b.cost, *pair) for pair in seen.cost.reshape(2, -1).T.tolist()):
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


def find_groups(view: View) -> Returns[list[Indices]]:
    """Recursive differential grouping: grow each group by halving the variables that interact with it."""
    base, far = view.best, view.canonical(view.sample(1))[0]
    # An integer that drew its own level again moves one level inwards.
    far = view.clip(
        far + (far == base.x) * np.copysign(view.grain, (view.home_lower + view.home_upper) / 2 - far)
    )

    def moved(sets: list[Indices]) -> Returns[list[float]]:
        points = np.tile(base.x, (len(sets), 1))
        for point, variables in zip(points, sets, strict=True):
            point[variables] = far[variables]
        costs: list[float] = (yield from evaluate(view, points)).cost.tolist()
        return costs

    groups, rest = [], np.arange(view.dim)
    while len(rest):
        group, rest = rest[:1], rest[1:]
        while len(rest):
            suspects, partners = [rest], []
            while suspects:
                alone, *costs = yield from moved(
                    [group, *suspects, *(np.append(group, each) for each in suspects)]
                )
                pairs = zip(suspects, costs, costs[len(suspects) :], strict=False)
                interacting = [
                    each for each, other, both in pairs if not add_up(base.cost, both, alone, other)
                ]
                partners += [each for each in interacting if len(each) == 1]
                suspects = [half for each in interacting if len(each) > 1 for half in np.array_split(each, 2)]
            if not partners:
                break
            group = np.concatenate([group, *partners])
            rest = np.setdiff1d(rest, group)
        groups.append(np.sort(group))
    return groups
