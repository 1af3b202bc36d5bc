"""How a tracker's model learns from each fit: a step towards greater likelihood in its weights and frame."""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.lapack import dlauum, dsyev

from runtumble.engine.buffers import floats

if not cython.compiled:
    from math import log

    from runtumble.methods.forage.models.features import multiply
    from runtumble.methods.forage.models.taylor_model import (
        AXIAL,
        CUBIC,
        LINEAR,
        QUADRATIC,
        QUARTIC,
        REMOTE,
        ROUGH,
        ROUND,
        TaylorModel,
    )

# In three variables: the share of the way that the frame goes to the Hessian's shape, and the rate at
# which it climbs the likelihood. Then the most, as logarithms of curvature, that each believes.
_TO_HESSIAN, _TO_LIKELIHOOD = 0.17, 0.14
_MOST_BEND, _MOST_CLIMB = 1.1, 0.25
# A weight changes by the ratio of seen to expected, up to this much, to this power.
_MOST_RATIO, _HASTE = 12.0, 1.5


class LikelihoodStep:
    def __init__(self, terrain: TaylorModel) -> None:
        self.terrain, self.dim = terrain, terrain.dim
        self.seen, self.expected = floats(np.zeros(REMOTE + 1)), floats(np.zeros(REMOTE + 1))
        # The slope of the likelihood in each point's place.
        self.climbs = floats(np.zeros((terrain.dim, terrain.keep)))

    def judge(self, axes: memoryview[float], bends: memoryview[float]) -> None:
        """Learn from the last fit, which spoils it. Its Hessian has these axes and relative curvatures."""
        terrain = self.terrain
        dlauum(terrain.root, overwrite_c=True)
        self._weigh_terms(floats(terrain.root.T))
        if terrain.count > self.dim + 1:
            self._turn_frame(axes, bends)
        most, haste = _MOST_RATIO, _HASTE
        for term in range(REMOTE + 1):
            weight = terrain.weights[term]
            # A term that plays no part in the fit keeps its weight.
            ratio = (abs(self.seen[term]) * weight + 1.5e-3) / (abs(self.expected[term]) * weight + 1.5e-3)
            terrain.weights[term] *= min(max(ratio, 1 / most), most) ** haste

    def _weigh_terms(self, inverse: memoryview[float]) -> None:
        """How much of each term the fit has `seen` and would have `expected`, from the kernel's inverse."""
        terrain, dim = self.terrain, self.dim
        weights, pulls, features = terrain.weights, terrain.pulls, terrain.features
        # These hold a row's products, and then in their place the slopes of the kernel.
        dots, row = terrain.dots, terrain.row
        for term in range(REMOTE + 1):
            self.seen[term] = self.expected[term] = 0.0
        for i in range(terrain.count):
            terrain.recall(i)
            multiply(terrain.own, features, i + 1, dots, row)
            square, outward = features[2 * dim, i], 0.0
            for j in range(i + 1):
                twice = 2.0 if j < i else 1.0
                seen, expected = twice * pulls[i] * pulls[j], twice * inverse[i, j]
                dot, other = dots[j], features[2 * dim, j]
                self._tally(LINEAR, dot, seen, expected)
                self._tally(QUADRATIC, dot * dot, seen, expected)
                self._tally(CUBIC, dot * dot * dot, seen, expected)
                self._tally(QUARTIC, dot * dot * dot * dot, seen, expected)
                self._tally(ROUND, square * other, seen, expected)
                self._tally(AXIAL, row[j], seen, expected)
                higher = 2 * weights[QUADRATIC] + dot * (3 * weights[CUBIC] + 4 * dot * weights[QUARTIC])
                dots[j] = (seen - expected) * (weights[LINEAR] + dot * higher) / 2
                row[j] = (seen - expected) * weights[ROUND] / 2
                outward += row[j] * other
            for k in range(dim):
                own = features[k, i]
                self.climbs[k, i] = outward * own
                for j in range(i + 1):
                    self.climbs[k, j] += dots[j] * own + row[j] * square * features[k, j]
            self._tally(ROUGH, terrain.roughness(i), pulls[i] * pulls[i], inverse[i, i])
            self._tally(REMOTE, terrain.remoteness(i), pulls[i] * pulls[i], inverse[i, i])

    def _tally(self, term: int, value: float, seen: float, expected: float) -> None:
        self.seen[term] += seen * value
        self.expected[term] += expected * value

    def _turn_frame(self, axes: memoryview[float], bends: memoryview[float]) -> None:
        terrain, dim, features = self.terrain, self.dim, self.terrain.features
        pace, matrix = (3.0 / dim) ** 1.5, np.zeros((dim, dim))
        for k in range(dim):
            bends[k] = log(max(abs(bends[k]), 3e-4))
        terrain.trail.narrow(axes, bends, _MOST_BEND, _TO_HESSIAN * pace)
        climb = floats(matrix)
        for k in range(dim):
            for j in range(k + 1):
                total = 0.0
                for i in range(terrain.count):
                    total += features[k, i] * self.climbs[j, i] + features[j, i] * self.climbs[k, i]
                climb[k, j] = total
        slopes, vectors, failed = dsyev(matrix.T, overwrite_a=True)
        if not failed:
            rate = _TO_LIKELIHOOD * pace
            terrain.trail.narrow(floats(vectors.T), floats(slopes), _MOST_CLIMB / rate, rate)
