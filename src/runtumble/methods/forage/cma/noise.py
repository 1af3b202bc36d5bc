"""Noise handling for CMA-ES: longer steps while the ranking is mostly chance, and an average of the means."""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import Move
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.requests import Pipeline, Steps
from runtumble.methods.forage.views import View

# All tuned. The confusion that is put up with, and the fastest that the average follows the mean.
_CONFUSED, _FASTEST = 0.25, 0.3
_MEMBERS_PER_REPEAT = 16


class NoiseHandling:
    """The step size is never raised beyond `widest`.

    Attributes
    ----------
    confusion : float
        The share of the other members' costs that a repeated cost is nearer to than to its first: 0 with no
        noise, and a half with nothing but noise.
    average : ndarray
        Of the recent means.
    """

    def __init__(self, view: View, state: CMAState, widest: float) -> None:
        self.view, self.state, self.widest, self.pipeline = view, state, widest, Pipeline(view)
        self.average, self.confusion = state.mean.copy(), 0.0

    def reevaluate(self, points: Array, costs: Array) -> Steps:
        """Evaluate some members again. The results are used when they arrive, in this generation or later."""
        state, count = self.state, 1 + self.state.size // _MEMBERS_PER_REPEAT
        yield self.pipeline.submit(
            points[-count:].copy(), Move.PROBE, (costs, costs[-count:]), canonical=True
        )
        for (all_costs, firsts), rows, seen in self.pipeline.collect():
            gaps = np.abs(seen.cost[:, np.newaxis] - all_costs)
            nearer = np.count_nonzero(gaps < np.abs(seen.cost - firsts[rows])[:, np.newaxis]) / (
                state.size - 1
            )
            self.confusion += min(0.1 * len(seen), 0.5) * (nearer / len(seen) - self.confusion)
        if self.confusion > _CONFUSED and state.extent() < self.widest:
            state.sigma *= math.exp(self.confusion - _CONFUSED)

    def follow_mean(self) -> None:
        rate = _FASTEST
        if self.confusion > _CONFUSED / 2:
            # Once noise is what moves the mean, average over the last quarter or so of the evaluations.
            rate = min(4 * self.state.size / self.view.spent, rate)
        self.average = self.average + rate * (self.state.mean - self.average)
