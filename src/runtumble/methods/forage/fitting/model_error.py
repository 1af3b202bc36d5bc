"""Telling noise from curvature, by how a model's errors fall as its points draw together.

The squared error of a prediction is about a² (v + τ w), where a is the residuals' curvature, and the model
knows v and w. The noise is either of one size, as from printed digits, or a share of the residuals. It fits
a² and τ to the latest errors, on a logarithmic scale because the curvature varies widely.
"""

import math

import numpy as np

from runtumble.engine.buffers import Array

# All tuned. The errors that it remembers: so many, and so many more per variable.
_REMEMBERED, _PER_VARIABLE, _FEWEST = 12, 1.0, 3
# Noise that the user has not declared is believed in once a short step's squared error is this many times
# what the most curvature would explain, among the steps whose v was so many times larger.
_EVIDENCE, _LONGER, _SHORT = 300.0, 300.0, 1e-6
# The noise's variance is at most this many times what a repeat has shown.
_CEILING = 4.0
# How much the logarithm of τ may rise at a step for which the errors show no curvature.
_RISE = 1.0
_GRID = np.linspace(0, 1, 24)[:, np.newaxis]


class ModelError:
    """`curvature` is a², and `alignment` the share of a squared error that lies along the residuals."""

    def __init__(self, dim: int) -> None:
        self._rows = np.empty((int(_REMEMBERED + _PER_VARIABLE * dim), 5))
        self._count, self._ratio, self._is_relative = 0, 0.0, False
        self.curvature, self.alignment = 0.0, 1.0
        self.is_rough = False
        self._repeat = math.inf, 1.0

    def noise_ratio(self, squares: Array) -> Array | float:
        """The noise's variance over a², at points with these sums of squared residuals."""
        return self._ratio * squares if self._is_relative else self._ratio

    def limit_noise(self, variance: float, squares: float) -> None:
        """A repeat has shown this variance, at a point with this sum of squared residuals."""
        if 0 < variance < 1e200 and squares:
            self._repeat = variance, squares

    def record(self, error: Array, pulls: Array, variances: tuple[float, float, float], noisy: bool) -> None:
        square = float(error @ error)
        if not (0 < square < 1e200 and 0 < variances[0] < 1e200):
            return
        along = float(error @ pulls) ** 2 / square / (float(pulls @ pulls) or 1.0)
        if self._count and not self.is_rough:
            errors, v = self._rows[: self._count, :2].T
            curvatures = (errors - np.log(v))[v > _LONGER * variances[0]]
            if variances[0] < _SHORT and len(curvatures):
                self.is_rough = math.log(square / variances[0] / _EVIDENCE) > curvatures.max()
        self._rows[self._count % len(self._rows)] = math.log(square), *variances, along
        self._count += 1
        errors, v, *kinds, alignments = self._rows[: self._count].T
        self.alignment = float(alignments.sum() + 1 / len(error)) / (len(errors) + 1)
        misfits = errors - np.log(v)
        level = float(misfits.sum()) / len(errors)
        former, was_relative = math.log(self._ratio or 1e-300), self._is_relative
        least, self._ratio = float((misfits - level) @ (misfits - level)), 0.0
        for is_relative, w in enumerate(
            kinds[: 1 + noisy] if len(errors) >= _FEWEST and (noisy or self.is_rough) else ()
        ):
            turning = np.log(v / np.maximum(w, 1e-100))
            # Errors that are all noise set no upper limit. Without the former ratio the probes would shrink.
            top = turning.max() + 2
            top = max(top, former + _RISE) if noisy and is_relative == was_relative else top
            ratios = np.exp(turning.min() + _GRID * (top - turning.min()))
            misfits = errors - np.log(v + ratios * w)
            levels = misfits.sum(axis=1) / len(errors)
            scores = (misfits * misfits).sum(axis=1) - len(errors) * levels**2
            most = _CEILING * self._repeat[0] / (self._repeat[1] if is_relative else 1.0)
            if most < math.inf:
                # Hold the noise at the ceiling where the fit would go beyond it.
                over = np.maximum(levels + np.log(ratios[:, 0]) - math.log(most), 0)
                scores, levels = scores + len(errors) * over**2, levels - over
            if scores[best := scores.argmin()] < least:
                least, level = scores[best], levels[best]
                self._ratio, self._is_relative = ratios.item(best), bool(is_relative)
        self.curvature = math.exp(min(level, 600))
