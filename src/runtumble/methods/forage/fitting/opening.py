"""The first points of a Gauss-Newton search: those known nearby, and steps where they leave gaps."""

import math

import numpy as np
from scipy.linalg import qr

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.fitting.differences import responses
from runtumble.engine.observations import Observations
from runtumble.methods.forage.fitting.metric import Metric
from runtumble.methods.forage.fitting.residual_model import LARGEST_RESPONSE, ResidualModel
from runtumble.methods.forage.requests import Returns, evaluate
from runtumble.methods.forage.views import View

# All tuned. The length of the steps in the metric's units, without noise and with.
_OPENING, _NOISY_OPENING = 0.02, 0.15
# Known points serve if they lie between these many steps away, and span a direction by this share of a step.
_NEAREST, _FARTHEST, _SPANNED = 1e-2, 10.0, 0.1
# A step is made again if its relative slope is below the first, or its relative change above the second.
_FAINT, _VIOLENT, _MOST_TRIES = 1e-4, 1e3, 5


class Opening:
    """`model` has the start `x` as its only point. `spent` counts the evaluations."""

    def __init__(self, view: View, x: Array, metric: Metric, model: ResidualModel) -> None:
        self.view, self.x, self.metric, self.model = view, x, metric, model
        self.length, self.spent = _NOISY_OPENING if view.noisy else _OPENING, 0

    def run(self, known: Observations | None) -> Returns[list[Observations]]:
        """Add the known points that are of use to the model, and return the new ones."""
        model, metric, start = self.model, self.metric, self.model.responses[0]
        axes = np.arange(len(metric.moves)) if known is None else self._adopt(known)
        lengths, size = np.full(len(axes), self.length), float(np.linalg.norm(start[: model.residuals]))
        found = []
        for _ in range(_MOST_TRIES):
            if not len(axes):
                break
            moves = metric.moves[axes] * lengths[:, np.newaxis]
            seen = yield from evaluate(self.view, np.array([metric.probe(self.x, each) for each in moves]))
            self.spent += len(seen)
            again = np.ones(len(seen), dtype=bool)
            for k, row in enumerate(responses(seen, len(start))):
                is_usable = np.abs(row).max() < LARGEST_RESPONSE
                change = float(np.linalg.norm((row - start)[: model.residuals])) if is_usable else math.inf
                if not is_usable or (change > _VIOLENT * size and abs(lengths[k]) > 1e-2 * self.length):
                    lengths[k] *= -0.1
                elif not (change < _FAINT * self.length * size and metric.widen(axes[k], 100.0)):
                    # Printed digits may have hidden the change.
                    again[k], lengths[k] = not change and abs(lengths[k]) < 0.1, -30 * lengths[k]
            found += [seen[k : k + 1] for k in np.flatnonzero(~again).tolist()]
            axes, lengths = axes[again], lengths[again]
        return found

    def _adopt(self, known: Observations) -> Indices:
        """Take points at all the distances that serve, and return the axes that they leave unexplored."""
        model, rows = self.model, responses(known, self.model.responses.shape[1])
        steps = (known.x - self.x) @ self.metric.frame / self.length
        distances = np.linalg.norm(steps, axis=1)
        serves = (
            (distances > _NEAREST) & (distances < _FARTHEST) & (np.abs(rows) < LARGEST_RESPONSE).all(axis=1)
        )
        chosen = np.flatnonzero(serves)[distances[serves].argsort(kind="stable")]
        if len(chosen) > (most := model.capacity - self.view.dim // 2 - 2):
            chosen = chosen[np.linspace(0, len(chosen) - 1, most).astype(np.intp)]
        for k in chosen.tolist():
            model.add(known.x[k], rows[k])
        if not len(chosen):
            return np.arange(steps.shape[1])
        _, spans, directions = np.linalg.svd(steps[chosen] / np.maximum(distances[chosen, np.newaxis], 1))
        unexplored = directions[int((spans > _SPANNED).sum()) :]
        if not len(unexplored):
            return np.zeros(0, dtype=np.intp)
        pivots = qr(unexplored, mode="r", pivoting=True)[1]
        return np.asarray(np.sort(pivots[: len(unexplored)]), dtype=np.intp)
