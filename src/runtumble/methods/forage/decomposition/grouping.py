"""GroupSearch of variables that interact only among themselves, and a search of each on its own."""

import math
from collections.abc import Callable, Generator

import numpy as np

from runtumble.engine.buffers import Indices
from runtumble.engine.dish import Move, Steps
from runtumble.methods.forage.cma.restarts import CMARestarts
from runtumble.methods.forage.decomposition.coordinate_search import add_up
from runtumble.methods.forage.portfolio.scheduler import Scheduler
from runtumble.methods.forage.views import SubspaceView, View

# Every group keeps searches of its own, which takes too much memory beyond this.
_MOST_VARIABLES = 200
_EVALUATIONS_PER_TURN = 10


def find_groups(probe: View) -> Generator[None, None, list[Indices]]:
    """Grow each group by halving the other variables until those that interact with it stand alone."""
    base, at_base, far = probe.best, probe.best_cost, probe.scatter(1)[0]
    # An integer that drew its own level again moves one level inwards.
    inwards = np.copysign(probe.grain, (probe.home_lower + probe.home_upper) / 2 - far)
    far = probe.snap(probe.clip(far + (far == base) * inwards)[np.newaxis])[0]

    def moved(sets: list[Indices]) -> Generator[None, None, list[float]]:
        points = np.tile(base, (len(sets), 1))
        for point, variables in zip(points, sets, strict=True):
            point[variables] = far[variables]
        costs: list[float] = (yield from probe.taste(probe.fill(points))).tolist()
        return costs[: len(sets)]

    groups, rest = [], np.arange(probe.dim)
    while len(rest):
        group, rest = rest[:1], rest[1:]
        while len(rest):
            suspects, partners = [rest], []
            while suspects:
                alone, *costs = yield from moved(
                    [group, *suspects, *(np.append(group, each) for each in suspects)]
                )
                pairs = zip(suspects, costs, costs[len(suspects) :], strict=False)
                guilty = [each for each, other, both in pairs if not add_up(at_base, both, alone, other)]
                partners += [each for each in guilty if len(each) == 1]
                suspects = [half for each in guilty if len(each) > 1 for half in np.array_split(each, 2)]
            if not partners:
                break
            group = np.concatenate([group, *partners])
            rest = np.setdiff1d(rest, group)
        groups.append(np.sort(group))
    return groups


class GroupSearch:
    """Looks for groups once the first colony has ended. Each then has a whole search, in a fixed context."""

    def __init__(self, colonies: CMARestarts, set_out: Callable[[Scheduler], Steps]) -> None:
        self.colonies, self.probe, self.set_out = colonies, colonies.probe, set_out
        self.done = self.probe.dim > _MOST_VARIABLES
        self.parts: list[tuple[Indices, Scheduler]] = []
        self.best, self.best_cost = self.probe.best, math.inf

    @property
    def share(self) -> float:
        return 4.0 if self.parts else 1.0

    def step(self) -> Steps:
        probe = self.probe
        if not self.colonies.results:
            return
        if not self.parts:
            groups = yield from find_groups(probe)
            self.done = len(groups) == 1
            self.best, self.best_cost = probe.best, probe.best_cost
            self.parts = [
                (each, Scheduler(SubspaceView(probe, each, self.best, self.best_cost))) for each in groups
            ]
            return
        joined = self.best.copy()
        for variables, rota in self.parts:
            if not rota.parties:
                yield from self.set_out(rota)
            enough = rota.probe.spent + _EVALUATIONS_PER_TURN * len(variables)
            while rota.probe.spent < enough:
                yield from rota.step()
            joined[variables] = rota.probe.best
        if (joined != self.best).any():
            costs = yield from probe.taste(probe.fill(joined[np.newaxis]), Move.RUN)
            # If joining the bests does harm, the groups interact after all.
            self.done = bool(costs[0] > self.best_cost + 1e-9 * abs(self.best_cost))
            self.best, self.best_cost = joined, float(costs[0])
