"""What a colony takes from its memory besides a ranking: the model's best point, and its curvature."""

from __future__ import annotations

import cython
import numpy as np
from scipy.linalg.lapack import dsyev

from runtumble.engine.buffers import floats

if not cython.compiled:
    from math import exp, log, sqrt

    from runtumble.methods.forage.cma.state import CMAState
    from runtumble.methods.forage.models.surrogate import RankingSurrogate
    from runtumble.methods.forage.numerics.trust_region import temper, trusted_step

# How far the model is trusted, from its best point and from the cloud's centre, in usual tumbles.
_RADIUS, _REACH = 1.3, 2.5
# The share of the way to the model's shape taken in a generation, the agreement that this needs, and the
# largest log-ratio of curvatures believed.
_RESHAPE, _RESHAPE_TRUST, _RESHAPE_CLIP = 0.25, 0.85, 2.0


class Injection:
    def __init__(self, cloud: CMAState, memory: RankingSurrogate) -> None:
        self.cloud, self.memory, self.dim = cloud, memory, cloud.dim
        vector, square = np.zeros(cloud.dim), np.zeros((cloud.dim, cloud.dim))
        self.slope, self.axial, self.gradient, self.curvatures = [floats(vector.copy()) for _ in range(4)]
        self.step, self.proposal, self.nearer, self.farther = [floats(vector.copy()) for _ in range(4)]
        self.bend, self.frame, self.rounded, self.half = [floats(square.copy()) for _ in range(4)]
        # LAPACK reads this by columns, and leaves an eigenvector in each row of the view.
        self.hessian, self.hessian_view = square.T, floats(square)

    def draw(self) -> None:
        """Bend the cloud towards the model's curvature, and draw tumbles, the first to the model's best."""
        cloud, memory, dim = self.cloud, self.memory, self.dim
        lowest = 0
        for i in range(memory.fitted):
            if memory.cost_view[i] < memory.cost_view[lowest]:
                lowest = i
        self._expand(lowest)
        self._turn_to_cloud(lowest)
        curvatures, _, failed = dsyev(self.hessian, overwrite_a=True)
        steepest = max(-curvatures.item(0), curvatures.item(dim - 1))
        if failed or not 0 < steepest < 1e300:
            cloud.draw()
            return
        for k in range(dim):
            total = 0.0
            for j in range(dim):
                total += self.hessian_view[k, j] * self.gradient[j]
            self.slope[k] = total / steepest
            self.curvatures[k] = curvatures.item(k) / steepest
        trusted_step(self.slope, self.curvatures, _RADIUS * sqrt(dim), self.step)
        for k in range(dim):
            self.nearer[k] = 0.0
            for j in range(dim):
                self.nearer[k] += self.step[j] * self.hessian_view[j, k]
            total = memory.point_view[lowest, k]
            for j in range(k + 1):
                total += self.frame[k, j] * self.nearer[j]
            self.proposal[k] = min(max(total, cloud.lower[k]), cloud.upper[k])
        if memory.agreement > _RESHAPE_TRUST and self.curvatures[dim - 1] > 0:
            self._reshape()
        cloud.draw()
        cloud.propose(self.proposal, _REACH)

    def _expand(self, index: int) -> None:
        """Differentiate the kernel at a point, in the model's coordinates. `axial` is its diagonal term."""
        memory, dim = self.memory, self.dim
        memory.describe(memory.point_view, index)
        memory.compare(memory.fitted)
        for k in range(dim):
            self.slope[k] = self.axial[k] = 0.0
            for j in range(k + 1):
                self.bend[k, j] = 0.0
        even = 0.0
        for i in range(memory.fitted):
            weight, dot, other = memory.weights[i], memory.dots[i], memory.features[2 * dim, i]
            closeness = 1 / (memory.reach + memory.own[2 * dim] + other - 2 * dot)
            pull = 2 * weight * memory.local * memory.reach * closeness * closeness
            curve = 2 * weight
            even += 2 * weight * memory.radial * other - pull
            for k in range(dim):
                self.farther[k] = memory.features[k, i]
                self.nearer[k] = memory.own[k] - self.farther[k]
                self.slope[k] += (weight * memory.linear + curve * dot + pull) * self.farther[k]
                self.axial[k] += 2 * weight * memory.diagonal * memory.features[dim + k, i]
                lead, gap = curve * self.farther[k], 4 * pull * closeness * self.nearer[k]
                for j in range(k + 1):
                    self.bend[k, j] += lead * self.farther[j] + gap * self.nearer[j]
        for k in range(dim):
            self.slope[k] += even * memory.own[k]
            self.bend[k, k] += even
            for j in range(k):
                self.bend[j, k] = self.bend[k, j]

    def _turn_to_cloud(self, index: int) -> None:
        """The gradient and Hessian along the cloud's present axes, which `frame` receives."""
        cloud, memory, dim = self.cloud, self.memory, self.dim
        for k in range(dim):
            self.gradient[k] = 0.0
            for j in range(dim):
                self.frame[k, j] = cloud.length * cloud.scale_view[k] * cloud.axes_view[k, j]
                self.rounded[k, j] = self.half[k, j] = self.hessian_view[k, j] = 0.0
            for i in range(k + 1):
                for j in range(i + 1):
                    self.rounded[k, j] += memory.whitening[k, i] * self.frame[i, j]
        for k in range(dim):
            stretch = memory.stretch[k]
            along = self.axial[k] * stretch * stretch * (memory.point_view[index, k] - memory.origin[k])
            for i in range(dim):
                for j in range(i + 1):
                    self.half[k, j] += self.bend[k, i] * self.rounded[i, j]
            for i in range(k + 1):
                self.gradient[i] += self.slope[k] * self.rounded[k, i] + along * self.frame[k, i]
                total, lead = self.rounded[k, i], self.axial[k] * stretch * stretch * self.frame[k, i]
                for j in range(dim):
                    self.hessian_view[i, j] += total * self.half[k, j] + lead * self.frame[k, j]

    def _reshape(self) -> None:
        """Narrow the cloud where the model is steep and widen it where flat, keeping its volume."""
        cloud, dim = self.cloud, self.dim
        rate, most = _RESHAPE, _RESHAPE_CLIP
        for k in range(dim):
            self.farther[k] = log(max(abs(self.curvatures[k]), 1e-3))
        clipped = temper(self.farther, most)
        for j in range(dim):
            factor = exp((clipped - self.farther[j]) * rate / 2)
            for k in range(dim):
                total = 0.0
                for i in range(k + 1):
                    total += cloud.axes_view[k, i] * self.hessian_view[j, i]
                self.half[k, j] = total * factor
        for k in range(dim):
            for j in range(k + 1):
                total = 0.0
                for i in range(dim):
                    total += self.half[k, i] * self.half[j, i]
                cloud.shape_view[k, j] = total
        cloud.factorise()
