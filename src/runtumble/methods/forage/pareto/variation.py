"""New points from those of the front, with no model: between the points about a gap, or a mutant of one."""

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.methods.forage.bayesian.proposal import mutants
from runtumble.methods.forage.pareto.base import FrontSearch
from runtumble.methods.forage.requests import Steps

# All tuned. Evaluations per variable before it begins, unless workers would be idle.
_START = 10
# The share of its promise that a gap loses if the point between gains nothing.
_LOSS = 0.3
# The chance of a step along the difference of two members, and not of a mutation.
_DIFFERENCES = 0.5


class Interpolation(FrontSearch):
    """Where the front is smooth and dense, the point between its neighbours is as good as a model's."""

    least_share, first_credit, is_slow = 0.02, 0.5, False

    def run(self) -> Steps:
        view, front = self.view, self.front
        while True:
            self.pipeline.collect()
            is_inner = (front.gaps.defining >= 0).sum(axis=1) > 1
            if self.samples.added < _START * view.dim or not is_inner.any():
                yield None
                continue
            gap = int(np.where(is_inner, front.sizes() * front.promise, -1).argmax())
            rows = front.neighbours(gap)
            front.promise[gap] *= 1 - _LOSS
            weights, ends = view.rng.dirichlet(np.full(len(rows), 20.0)), self.samples.x[rows]
            point = np.where(view.unordered, ends[weights.argmax()], weights @ ends)
            yield self._submit(view.clip(point), Move.RUN, weights @ front.objectives(rows))


class Mutation(FrontSearch):
    """It serves with any number of variables and any kind, and never waits once it has begun."""

    least_share, first_credit, is_slow = 0.03, 0.2, False

    def run(self) -> Steps:
        view = self.view
        while True:
            self.pipeline.collect()
            waits = self.samples.added < _START * view.dim and view.workers.count == 1
            yield None if waits else self._submit(self._point(), Move.TUMBLE, None)

    def _point(self) -> Array:
        view, front, rng, x = self.view, self.front, self.view.rng, self.samples.x
        row = (
            rng.choice(front.neighbours(self._random_gap()))
            if len(front.members)
            else front.least_violating()
        )
        if len(front.members) > 2 and rng.random() < _DIFFERENCES:
            first, second = x[rng.choice(front.members, 2, replace=False)]
            step = (first - second) * 10 ** rng.uniform(-2, 0)
            return view.clip(np.where(view.unordered, first, x[row] + step))
        return np.asarray(mutants(view, view.clip(x[[row]]), 1, 1.0)[0])
