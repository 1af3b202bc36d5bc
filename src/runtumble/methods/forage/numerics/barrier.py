"""The analytic centre of a region that quadratics bound, within a trust region and a box.

With margins t_j(s) = c_j - g_j·s - sᵀH_j s / 2, it maximises Σ w_j asinh(t_j / 2 e_j). That is the logarithm
of (t + √(t² + 4 e²)) / 2: of the margin itself where that is well above e, but defined where it is negative.
With r = √(t² + 4 e²) and a_j = (g_j + H_j s) / r_j, the negated sum has

    gradient Σ w_j a_j        Hessian Σ w_j (t_j / r_j a_j a_jᵀ + H_j / r_j)

Each iteration is a Newton step with the absolute values of that Hessian's eigenvalues, and a line search.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsyevd

from runtumble.engine.buffers import Array

# The trust region's multiplier is the first of these, times |gradient| / radius, that keeps the step inside.
_MULTIPLIERS = np.append(np.geomspace(1e-9, 1e-3, 12), np.geomspace(1.5e-3, 1.001, 30))[:, np.newaxis]
_SHARES = np.array([[1.0], [0.5], [0.2], [0.06], [0.01], [2.0], [0.0]])
# All tuned. The least that t / r counts as, and the squared radii that a trial may lie away.
_LEAST_BEND, _SLACK = 0.3, 1.5
# It stops after so many iterations, or one that gains less than this.
_ITERATIONS, _TOLERANCE = 4, 0.02


@dataclass(frozen=True)
class Barrier:
    """c, g, H, e and w."""

    margins: Array
    gradients: Array
    hessians: Array
    softness: Array
    weights: Array

    def margins_at(self, steps: Array) -> Array:
        return np.asarray(
            self.margins - steps @ self.gradients.T - ((steps @ self.hessians) * steps).sum(2).T / 2
        )

    def centre(
        self, step: Array, radius: float, low: Array, high: Array, moves: NDArray[np.bool_]
    ) -> tuple[Array, Array]:
        """From `step`, changing only what `moves`. Returns the iterates, and the axes of the last Hessian.

        The axes are rows, each as long as the step along it that costs ½, but no longer than the radius.
        """
        path, width = [], 2 * self.softness
        for _ in range(_ITERATIONS):
            bends = self.hessians @ step
            t = self.margins - (self.gradients + bends / 2) @ step
            r = np.hypot(t, width)
            a = (self.gradients + bends) / r[:, np.newaxis]
            gradient = self.weights @ a
            free = moves & ~np.where(gradient > 0, step <= low, step >= high)
            hessian = (a.T * (self.weights * np.maximum(t / r, _LEAST_BEND))) @ a
            hessian += self.hessians.T @ (self.weights / r)
            curvatures, vectors, _ = dsyevd(hessian * (free * free[:, np.newaxis]))
            curvatures = np.abs(curvatures)
            slopes = (gradient * free) @ vectors - curvatures * ((step * free) @ vectors)
            room = max(radius**2 - (step * ~free) @ step, 0.01 * radius**2)
            options = -slopes / (curvatures + math.sqrt(slopes @ slopes / room) * _MULTIPLIERS + 1e-300)
            target = vectors @ options[((options * options).sum(axis=1) <= room).argmax()]
            trials = np.minimum(np.maximum(step + _SHARES * ((target - step) * free), low), high)
            merits = np.arcsinh(self.margins_at(trials) / width) @ self.weights
            merits[:-1][(trials[:-1] * trials[:-1]).sum(axis=1) > _SLACK * radius**2] = -math.inf
            step = trials[merits.argmax()]
            path.append(step)
            if not merits.max() > merits[-1] + _TOLERANCE:
                break
        return np.array(path), (vectors / np.sqrt(curvatures + radius**-2)).T * free
