"""What the searches of a trade-off have in common."""

import math
from abc import ABC, abstractmethod

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.pareto.views import GainView, UsualGain
from runtumble.methods.forage.requests import Pipeline, Request, Steps
from runtumble.methods.forage.views import View

# Beyond this many evaluations per variable the objectives are cheap, and slow searches give way.
_CHEAP = 300


class FrontSearch(ABC):
    """Its share of the evaluations is `least_share` plus the square of its credit."""

    urgent, best_cost = False, math.inf
    least_share: float
    first_credit: float
    is_slow = True
    #: Other pipelines whose points it should allow for.
    also_pending: tuple[Pipeline, ...] = ()

    def __init__(self, root: View, front: Front, usual: UsualGain) -> None:
        self.view = GainView(root, front, usual, self.first_credit)
        self.front, self.samples, self.pipeline = front, front.samples, Pipeline(self.view)

    @property
    def share(self) -> float:
        share = self.least_share + self.view.credit**2
        return share * min(1.0, (_CHEAP * self.view.dim / self.samples.added) ** 2) if self.is_slow else share

    @abstractmethod
    def run(self) -> Steps: ...

    def _random_gap(self) -> int:
        """With a chance in proportion to its size."""
        totals = np.cumsum(self.front.sizes())
        return int(np.searchsorted(totals, self.view.rng.random() * totals[-1]))

    def _submit(self, point: Array, move: Move, expected: Array | None, note: object = None) -> Request:
        request = self.pipeline.submit(point[np.newaxis], move, note)
        if expected is not None:
            self.front.expected[request.points[0].tobytes()] = expected
        return request
