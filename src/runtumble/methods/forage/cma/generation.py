"""The evaluations of one generation of CMA-ES, which goes on with the first results to arrive.

A result that comes too late for its own generation takes the place of a member whose result is not known,
as an injected solution (Hansen 2011). So no evaluation is wasted, and slow points are not selected against.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import Move
from runtumble.engine.observations import Observations
from runtumble.methods.forage.cma.categorical import Categorical
from runtumble.methods.forage.requests import Steps
from runtumble.methods.forage.views import View

if not cython.compiled:
    from runtumble.methods.forage.cma.state import CMAState
    from runtumble.methods.forage.requests import Pipeline

# Tuned. A late point counts as a step of at most this many times the usual length.
_LONGEST = 1.5


class Generation:
    """Reused from one population to the next.

    Attributes
    ----------
    points : ndarray
        The members, as they are evaluated.
    members, costs : list
        Those whose results are known, in the order of arrival, and those results.
    """

    def __init__(self, view: View, state: CMAState, choices: Categorical | None) -> None:
        self.view, self.state, self._pipeline = view, state, Pipeline(view)
        self._late: deque[tuple[Array, float]] = deque(maxlen=state.size)
        self._choices = choices
        self.everyone = list(range(state.size))

    def begin(self) -> None:
        """Take the state's new population, to be evaluated in the order of `unsent`."""
        self.points = self._complete(self.state.points)
        self.unsent: list[int] = self.everyone.copy()
        self.members: list[int] = []
        self.costs: list[float] = []
        # The members that are out. Its identity tells this generation's results from late ones.
        self._out: dict[int, None] = {}
        self.is_whole = True

    def evaluate(self, count: int, learn: Callable[[Observations], None]) -> Steps:
        """Go on until this many results are known, and give each to `learn`.

        Keeping `learn` would form a cycle with its search, and finished searches would pile up in memory.
        """
        state, pipeline, workers = self.state, self._pipeline, self.view.workers
        if pipeline.arrivals or self._late:
            self._collect(learn)
        while len(self.costs) < count:
            if self.unsent:
                wanted = max(count - len(self.costs) - pipeline.out, workers.free)
                members, self.unsent = self.unsent[:wanted], self.unsent[wanted:]
                self._out.update(dict.fromkeys(members))
                points = self.points.copy() if members == self.everyone else self.points.take(members, axis=0)
                yield pipeline.submit(points, Move.TUMBLE, (self._out, members), canonical=True)
            else:
                state.resample(state.size)
                yield pipeline.submit(
                    self._complete(state.spare[np.newaxis]), Move.TUMBLE, (None, [-1]), canonical=True
                )
            self._collect(learn)

    def _complete(self, samples: Array) -> Array:
        points = samples.copy()
        if self._choices is not None:
            self._choices.sample(points)
        return self.view.canonical(points)

    def _collect(self, learn: Callable[[Observations], None]) -> None:
        out = self._out
        for (generation, members), rows, seen in self._pipeline.collect():
            learn(seen)
            members, costs = members[rows], seen.cost.tolist()
            if generation is out and self.is_whole:
                self.members += members
                self.costs += costs
                for member in members:
                    del out[member]
                continue
            for member, point, cost in zip(members, seen.x, costs, strict=True):
                if generation is out and member in out:
                    self.members.append(member)
                    self.costs.append(cost)
                    del out[member]
                else:
                    self._late.append((point, cost))
        while self._late and (self.unsent or out):
            member = self.unsent.pop() if self.unsent else out.popitem()[0]
            point, cost = self._late.popleft()
            self.state.inject(member, floats(np.where(self.view.unordered, self.state.mean, point)), _LONGEST)
            # The points that were submitted are copies, so this changes none of them.
            self.points[member], self.is_whole = point, False
            self.members.append(member)
            self.costs.append(cost)
