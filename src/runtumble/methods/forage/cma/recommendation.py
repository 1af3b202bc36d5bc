"""Under noise and constraints: a point near the optimum that will measure as feasible.

CMA-ES's average lies about as often outside the constraints as inside, and never on an equality. So it is
moved by the shortest step that meets a linear regression of the recent levels. An exact constraint is then
met by Broyden's method on real evaluations. A noisy one is given a margin, so that the mean of the final
measurements falls on the safe side.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.methods.forage.requests import Returns, Steps, evaluate
from runtumble.methods.forage.views import View
from runtumble.numerics.quadratic_program import nearest_point

if TYPE_CHECKING:
    from runtumble.methods.forage.restarts.cma import IPOPRestarts

# All tuned. It works anew when the evaluations have grown by this factor, and this many per variable.
_GROWTH, _GAP = 1.12, 4
_MOST_CORRECTIONS = 8
# The margin in standard errors, of the regression and of a mean of this share of the evaluations.
_CONFIDENCE, _MEASURED = 3.0, 0.08
# The regression uses this share of the evaluations, and at least this many per variable.
_FITTED, _FEWEST = 0.3, 8


class FeasibleRecommendation:
    best_cost, share, urgent = math.inf, 100.0, False

    def __init__(self, view: View, cma: IPOPRestarts) -> None:
        self.view, self.cma = view, cma
        # The variance of each level between repeated evaluations, summed over the `_pairs` of them.
        self._squares, self._pairs = np.zeros(len(view.is_equality)), 0

    def run(self) -> Steps:
        view, due = self.view, 0.0
        while True:
            while view.spent < due or self.cma.estimate is None:
                yield None
            point = yield from self._feasible_near(self.cma.estimate)
            if point is not None:
                view.root.recommendation = view.to_root(point[np.newaxis])[0]
            due = _GROWTH * view.spent + _GAP * view.dim

    def _feasible_near(self, point: Array) -> Returns[Array | None]:
        view, reals = self.view, self.view.reals
        seen = yield from evaluate(view, np.array([point, point]))
        assert seen.outputs is not None
        if np.isnan(seen.outputs[:, 1:]).any():
            return None
        self._squares += np.diff(seen.outputs[:, 1:], axis=0)[0] ** 2 / 2
        self._pairs += 1
        point, noise = np.array(seen.x[0]), np.sqrt(self._squares / self._pairs)
        fit = self._regression(point)
        if fit is None or not len(reals):
            return point
        predicted, jacobian, errors, scales = fit
        exact = noise == 0
        margins = _CONFIDENCE * np.hypot(errors, noise / math.sqrt(max(_MEASURED * view.spent, 3)))
        levels = np.where(exact, seen.outputs[0, 1:], predicted + margins * ~view.is_equality)
        for attempt in range(_MOST_CORRECTIONS):
            misses = np.where(view.is_equality, np.abs(levels) - EQUALITY_TOLERANCE / 2, levels)
            if (misses[exact] <= 0).all() and (attempt or (misses <= 0).all()):
                return point
            overshoot = np.where(exact & ~view.is_equality, 0.1 * 2**attempt * np.maximum(levels, 0), 0.0)
            step = self._shortest_step(point, levels + overshoot, jacobian, scales)
            if step is None:
                return None
            moved = point.copy()
            moved[reals] += step
            seen = yield from evaluate(view, view.clip(moved)[np.newaxis])
            assert seen.outputs is not None
            step, point = (seen.x[0] - point)[reals], seen.x[0]
            if np.isnan(seen.outputs[:, 1:]).any() or not step.any():
                return None
            surprise = np.where(exact, seen.outputs[0, 1:] - levels - jacobian @ step, 0.0)
            levels = levels + jacobian @ step + surprise
            jacobian += np.outer(surprise, step / scales**2) / np.sum((step / scales) ** 2)
        return None

    def _regression(self, point: Array) -> tuple[Array, Array, Array, Array] | None:
        """The levels at the point, their Jacobian and standard errors, and the points' spread."""
        view = self.view
        recent = view.translate(view.root.archive.recent())[
            -int(max(_FITTED * view.spent, _FEWEST * view.dim)) :
        ]
        assert recent.outputs is not None
        recent = recent[np.flatnonzero(~np.isnan(recent.outputs[:, 1:]).any(axis=1))]
        assert recent.outputs is not None
        if len(recent) < 2 * view.dim + 3:
            return None
        scales = np.maximum(np.sqrt(np.mean((recent.x - point) ** 2, axis=0)), 1e-100)
        offsets = (recent.x - point) / scales
        distances = np.mean(offsets * offsets, axis=1)
        # Near points count for most, and a round bowl takes up some of the curvature.
        weights = 1 / (1 + distances[:, np.newaxis])
        columns = np.column_stack([np.ones(len(recent)), offsets, distances])
        solver = np.linalg.pinv(columns * weights, rcond=1e-8) * weights.T
        coefficients = solver @ recent.outputs[:, 1:]
        residuals = recent.outputs[:, 1:] - columns @ coefficients
        errors = np.sqrt(solver[0] ** 2 @ residuals**2)
        return coefficients[0], (coefficients[1:-1].T / scales)[:, view.reals], errors, scales[view.reals]

    def _shortest_step(self, point: Array, levels: Array, jacobian: Array, scales: Array) -> Array | None:
        view, reals = self.view, self.view.reals
        found = nearest_point(
            np.vstack([jacobian * scales, np.diag(scales), -np.diag(scales)]),
            np.concatenate([-levels, (view.upper - point)[reals], (point - view.lower)[reals]]).clip(
                -1e50, 1e50
            ),
            np.append(view.is_equality, np.zeros(2 * len(reals), dtype=bool)),
            np.zeros(len(reals)),
        )
        return None if found is None else found[0] * scales
