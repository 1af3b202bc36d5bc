"""A small method with a strategy of its own, to test the loop apart from `forage`."""

from dataclasses import dataclass

import numpy as np

import runtumble as rt
from runtumble.engine.strategy import Proposal


@dataclass(frozen=True, kw_only=True)
class Stepper(rt.methods.Method):
    """Random steps from the best point so far, so that every point depends on the order of all calls."""

    size: int = 3
    width: int | None = None
    repairs: bool = True
    #: The strategies that have been made, for a test to look into.
    made = []  # noqa: RUF012

    def strategy(self, context):
        self.made[:] = [Steps(context, self)]
        return self.made[0]


class Steps:
    finished = settled = recommendation = None

    def __init__(self, context, options):
        self.context, self.options = context, options
        self.best, self.lowest, self.step = None, np.inf, 2.0
        self.proposed, self.told, self.added = 0, [], []

    def ask(self):
        domain, rng, size = self.context.domain, self.context.rng, self.options.size
        if self.best is None:
            points = domain.sample(rng, size)
        else:
            points = self.best + self.step * rng.normal(size=(size, domain.dim))
            points = domain.repair(points, self.best) if self.options.repairs else domain.canonical(points)
        if not self.proposed and domain.start is not None:
            points[0] = domain.start
        self.proposed += size
        return Proposal(self.proposed - size, points, np.zeros((size, 3), dtype=np.intp))

    def tell(self, first, seen):
        self.told.append((first, seen))
        for x, cost in zip(seen.x, seen.cost, strict=True):
            self.step = max(self.step * (1.3 if cost < self.lowest else 0.97), 0.01)
            self._consider(x, cost)

    def add(self, seen):
        self.added.append(seen)
        inside = self.context.domain.contains(seen.x)
        for x, cost in zip(seen.x[inside], seen.cost[inside], strict=True):
            self._consider(x, cost)

    def _consider(self, x, cost):
        if cost < self.lowest:
            self.best, self.lowest = x, cost
