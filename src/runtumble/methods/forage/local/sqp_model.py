"""A pilot's local model: a quadratic objective inside linear constraints."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from runtumble.engine.buffers import Array
from runtumble.methods.forage.constraint_view import ConstraintView
from runtumble.methods.forage.numerics.quadratic_program import nearest_point

# BFGS soon corrects a curvature that is too low, and only slowly one that is too high. So start low,
# and lower all of it, by at most a factor, whenever a run finds less than expected.
_FIRST_CURVATURE, _MOST_FLATTENING = 0.05, 0.3
_SHARES_TO_MEND = (1.0, 0.5, 0.1, 0.01)
_SHORTEST_MARGIN = 1e-14


class SQPModel:
    """Slopes at the pilot's point, and the curvature of the Lagrangian, over the real variables."""

    def __init__(self, gauge: ConstraintView) -> None:
        self.gauge, self.probe, self.reals = gauge, gauge.probe, gauge.probe.reals
        self.slopes = np.zeros((1 + len(gauge.equal), len(self.reals)))
        self.multipliers = np.zeros(len(gauge.equal))
        self.curvature: Array | None = None
        # Along its columns the curvature is 1 in every direction.
        self.frame = np.eye(len(self.reals))

    def learn(self, slopes: Array, run: Array) -> None:
        """Take the slopes found after a run, with Powell's damped BFGS update."""
        bend = np.append(1, self.multipliers) @ (slopes - self.slopes)
        self.slopes = slopes
        if self.curvature is None:
            return
        expected = self.curvature @ run
        along, seen = run @ expected, run @ bend
        if not along > 0:
            return
        if 0 < seen < along:
            factor = max(seen / along, _MOST_FLATTENING)
            self.curvature, expected, along = factor * self.curvature, factor * expected, factor * along
        if seen < 0.2 * along:
            share = 0.8 * along / (along - seen)
            bend, seen = share * bend + (1 - share) * expected, 0.2 * along
        self.curvature += np.outer(bend / seen, bend) - np.outer(expected / along, expected)

    def best_step(self, point: Array, reading: Array, reach: float) -> Array | None:
        """The step to the model's optimum within about `reach`. It also sets the multipliers."""
        self._factorise(reach)
        levels, misses = reading[1:], self.gauge.misses(reading)
        # If the constraints cannot be met within reach, look further, then mend only a share of the misses.
        for limit, share in [(reach, 1.0), *((4 * reach, share) for share in _SHARES_TO_MEND)]:
            found = self._solve(point, levels - (1 - share) * np.sign(levels) * misses, self.slopes[0], limit)
            if found is not None:
                step, self.multipliers = found
                return step
        return None

    def way_back(self, point: Array, reading: Array, overshoot: float, reach: float) -> Array | None:
        """The shortest step to where the constraints hold, if possible with a margin to spare."""
        steepness = np.linalg.norm(self.slopes[1:], axis=1)
        distance = np.max(self.gauge.misses(reading) / np.where(steepness > 0, steepness, np.inf))
        margins = np.where(self.gauge.equal, 0, overshoot * max(distance, _SHORTEST_MARGIN) * steepness)
        for levels in (reading[1:] + margins, reading[1:]):
            if found := self._solve(point, levels, np.zeros(len(self.reals)), reach):
                return found[0]
        return None

    def _factorise(self, reach: float) -> None:
        if self.curvature is not None:
            factor, failed = dpotrf(self.curvature, lower=True, clean=True)
            if not failed and np.diag(factor).min() > 1e-7 * np.diag(factor).max():
                self.frame = dtrtri(factor, lower=True)[0].T
                return
        level = _FIRST_CURVATURE * (math.hypot(*self.slopes[0]) or 1.0) / reach
        self.curvature, self.frame = (
            level * np.eye(len(self.reals)),
            np.eye(len(self.reals)) / math.sqrt(level),
        )

    def _solve(self, point: Array, levels: Array, slope: Array, reach: float) -> tuple[Array, Array] | None:
        """In the frame, the quadratic programme is a search for the nearest point."""
        forward = np.minimum((self.probe.upper - point)[self.reals], reach)
        backward = np.minimum((point - self.probe.lower)[self.reals], reach)
        found = nearest_point(
            np.vstack([self.slopes[1:] @ self.frame, self.frame, -self.frame]),
            np.concatenate([-levels, forward, backward]),
            np.append(self.gauge.equal, np.zeros(2 * len(self.reals), dtype=bool)),
            -slope @ self.frame,
        )
        return None if found is None else (self.frame @ found[0], found[1][: len(levels)])
