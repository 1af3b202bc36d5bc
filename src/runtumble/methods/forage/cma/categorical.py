"""Choices that have no order, sampled beside CMA-ES's Gaussian.

Each has a probability q for each option, which moves towards the options of the best members:
q ← q + η Σ w_i (1[option of member i] - q). A floor on q keeps every option in play.
"""

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.views import View

# Tuned. η is this times μ_eff over (μ_eff + the number of options); the floor adds up to this over the
# choices.
_RATE, _FLOOR = 0.7, 0.25
# The start's own option has this share of the probability to itself.
_START = 0.5


class Categorical:
    def __init__(self, view: View, start: Array) -> None:
        self.view, self.variables = view, np.flatnonzero(view.unordered)
        self._lows, self._grains = view.lower[self.variables], view.spacing[self.variables]
        counts = np.rint((view.upper[self.variables] - self._lows) / self._grains).astype(np.intp)
        self._counts, self.q = counts, [np.full(count, (1 - _START) / count) for count in counts]
        for q, option in zip(self.q, self._options(start), strict=True):
            q[option] += _START

    def sample(self, points: Array) -> None:
        """Overwrite the choices of these points."""
        share = _FLOOR / len(self.q)
        for k, low, grain, q in zip(self.variables, self._lows, self._grains, self.q, strict=True):
            edges = np.cumsum((1 - share) * q + share / len(q))[:-1]
            points[:, k] = low + grain * (edges.searchsorted(self.view.rng.random(len(points))) + 0.5)

    def update(self, ranked: Array, state: CMAState) -> None:
        """`ranked` has the members, best first."""
        weights = np.array(state.weights)[: state.mu]
        for q, options in zip(self.q, self._options(ranked[: state.mu]).T, strict=True):
            q += _RATE * state.mu_eff / (state.mu_eff + len(q)) * (np.bincount(options, weights, len(q)) - q)

    def with_likeliest(self, point: Array) -> Array:
        point = point.copy()
        point[self.variables] = self._lows + self._grains * (np.array([q.argmax() for q in self.q]) + 0.5)
        return point

    def _options(self, points: Array) -> Indices:
        cells = ((points[..., self.variables] - self._lows) // self._grains).astype(np.intp)
        return np.asarray(np.clip(cells, 0, self._counts - 1))
