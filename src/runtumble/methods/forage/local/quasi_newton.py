"""BFGS with finite differences, within bounds.

Each iteration takes differences along the eigenvectors of the Hessian B, steps by -B⁻¹g, and searches that
line. A difference's length h is chosen so that the curvature c raises the cost by a set amount, ½ c h², which
is kept above the noise. The noise is read from the costs' digits, and measured when a step fails.
"""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.methods.forage.cma.state import MOST_CORRELATED
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.differences import Differences, differences, least_squares_slopes
from runtumble.methods.forage.local.line_search import TOLERANCE, line_search
from runtumble.methods.forage.numerics.hessian import DenseHessian, LimitedMemoryHessian
from runtumble.methods.forage.numerics.precision import last_place, noise_level
from runtumble.methods.forage.requests import Returns, Steps, evaluate
from runtumble.methods.forage.views import Sample, View

# All tuned.
_SHORTEST_FIRST_DIFFERENCE, _LONGEST_DIFFERENCE = 2e-6, 1.0
# The rise that a forward and a central difference aim at, as a share of the last gain and in units of noise.
_FORWARD_GAIN, _FORWARD_NOISE, _CENTRAL_GAIN, _CENTRAL_NOISE = 1e-7, 4.0, 1e-3, 100.0
# Differences are central once a gain is less than this many times the noise.
_NOISY_GAIN = 1e3
# It gives up when it gains less than this share, over dim², of what it lags behind the best. The square
# allows for curved valleys, which take more and smaller steps the more variables there are.
_HOPELESS = 0.2
_MOST_FAILURES, _NOISE_SAMPLES = 2, 5


class QuasiNewtonSearch(LocalSearch):
    """One iteration a `step`. The first moves each variable by about `first_step`."""

    def __init__(self, whole: View, start: Sample, first_step: float) -> None:
        super().__init__(whole, start)
        dim, cost = self.view.dim, start.cost
        self.first_step = first_step * math.sqrt(dim)
        self.central, self.failures = False, 0
        # Gradients and curvatures are kept in this unit of cost, so that their squares cannot overflow.
        self.unit = 1.0
        # One cost can be short by chance, so it is taken to have four digits at least.
        self.rounding, self.scatter = min(last_place(np.array([cost])), 1e-4 * abs(cost)), 0.0
        self.hessian = (DenseHessian if dim <= MOST_CORRELATED else LimitedMemoryHessian)(dim, 1.0)
        self.gradient, self.last_step, self.lengths = np.zeros((3, dim))

    @property
    def noise(self) -> float:
        """The smallest change of cost that it believes."""
        return max(self.rounding, self.scatter, 4e-16 * abs(self.cost))

    def step(self) -> Steps:
        view, before = self.view, self.here
        if not self.gains:
            direction = yield from self._steepest_descent()
        else:
            gradient = yield from self._gradient()
            self.hessian.update(self.last_step, gradient - self.gradient)
            self.gradient = gradient
            direction = self.hessian.newton_step(gradient, view.lower - before.x, view.upper - before.x)
        if self.done:
            return
        longest = 10 + 3 * _largest(before.x)
        direction *= longest / max(longest, _largest(direction))
        slope = float(self.gradient @ direction) * self.unit
        if slope < 0:
            # An exact first line search solves a round bowl at once.
            tolerance = TOLERANCE if self.gains else 1e-3
            found = yield from line_search(
                view, before, direction, slope, tolerance=tolerance, hurry=self.leads
            )
            self.here, self.evaluations = found.sample, self.evaluations + found.evaluations
        self.last_step = self.here.x - before.x
        yield from self._review(before.cost - self.cost, -slope / 2)

    def looks_rugged(self, first_cost: float) -> bool:
        """Whether the slope is far steeper than the fall from `first_cost` explains, as among ripples."""
        if not 2 <= self.iterations <= 5:
            return False
        slope = self.unit * math.sqrt(self.gradient @ self.gradient * self.view.dim)
        return slope > 2.0 ** max(4 - self.iterations, 0) * (first_cost - self.cost)

    def axes(self) -> Array:
        """For CMA-ES to go on from here: the bowl that it believes it is in."""
        dim, hessian = self.view.dim, self.hessian
        gain = max(sum(self.gains[-dim:]), _CENTRAL_NOISE * self.noise) / self.unit
        hessian.choose_directions(np.arange(0))
        spreads = np.clip(np.sqrt(gain / dim / hessian.curvatures), 1e-9, 2.0)
        spreads = np.maximum(spreads, 1e-6 * spreads.max())
        if self.whole.dim > MOST_CORRELATED:
            scales = np.ones(self.whole.dim)
            scales[self.moving] = spreads if dim > MOST_CORRELATED else spreads.mean()
            return scales
        return self._with_integers(hessian.rows(np.arange(dim)).T * spreads)

    def _steepest_descent(self) -> Returns[Array]:
        """Take the first gradient, with differences long enough to change the cost."""
        view, x = self.view, self.here.x
        length = max(_SHORTEST_FIRST_DIFFERENCE, 10 * math.sqrt(self.rounding / (abs(self.cost) or 1.0)))
        while True:
            lengths = np.maximum(length, view.resolution(x))
            self.lengths = np.where(x + lengths > view.upper, -lengths, lengths)
            others = np.where(np.abs(view.clip(x - self.lengths) - x) < lengths / 2, 2.0, -1.0) * self.lengths
            found = yield from self._differences(others, sides=1)
            largest = float(np.fmax.reduce(np.abs(found.rises), axis=None, initial=0.0))
            if largest > 8 * self.noise:
                break
            # No change at all in a cost of many digits means a plateau, which is a job for CMA-ES.
            if length >= _LONGEST_DIFFERENCE / 4 or (not largest and length < 1e-4):
                self.done = True
                return np.zeros(view.dim)
            length = min(100 * length, _LONGEST_DIFFERENCE / 4)
        self.unit = largest / length
        self.gradient = self._combine(found, np.zeros(view.dim))[0]
        curvature = math.sqrt(self.gradient @ self.gradient) / self.first_step or 1.0
        self.hessian = type(self.hessian)(view.dim, curvature)
        direction = -self.gradient / curvature
        room = np.where(direction > 0, view.upper - x, x - view.lower)
        direction[room <= 0] = 0.0
        # A first trial that a bound has bent would spoil the parabola.
        return np.asarray(direction * max(0.1, float((room / (np.abs(direction) + 1e-100)).min(initial=1.0))))

    def _gradient(self) -> Returns[Array]:
        """Central differences cost twice as much, but measure the curvatures too."""
        hessian, noise, gain = self.hessian, self.noise / self.unit, max(self.gains[-2:]) / self.unit
        central = self.central or gain < _NOISY_GAIN * noise
        if central:
            others = self._choose_lengths(max(_CENTRAL_GAIN * gain, _CENTRAL_NOISE * noise))
        else:
            others = self._choose_lengths(max(_FORWARD_GAIN * gain, _FORWARD_NOISE * noise))
        found = yield from self._differences(others, sides=1 + central)
        gradient, curvatures = self._combine(found, hessian.curvatures)
        if central:
            # A curvature too slight to show through the noise is at most what would have shown.
            least = (
                np.minimum(4 * noise / self.lengths**2, hessian.curvatures / 2) + 1e-6 * hessian.curvatures
            )
            hessian.set_curvatures(np.maximum(np.abs(curvatures), least))
        return gradient

    def _choose_lengths(self, rise: float) -> Array:
        """Set the directions and `lengths` that should make this rise. Return those for the other side."""
        view, hessian, x = self.view, self.hessian, self.here.x
        below, above = x - view.lower, view.upper - x
        room = np.minimum(np.minimum(below, above), _LONGEST_DIFFERENCE)
        at_bound = np.flatnonzero(
            (room * room * hessian.diagonal() < 2 * rise) & (room < _LONGEST_DIFFERENCE)
        )
        hessian.choose_directions(at_bound)
        room[at_bound] = _LONGEST_DIFFERENCE
        shortest = 1e-14 * (1 + _largest(x))
        if view.root.adjusts:
            shortest = max(shortest, 2 * float(np.linalg.norm(view.resolution(x))))
        lengths = np.minimum(np.sqrt(2 * rise / hessian.curvatures), hessian.longest_steps(room))
        lengths = self.lengths = np.minimum(np.maximum(lengths, shortest), _LONGEST_DIFFERENCE)
        others = -lengths
        if len(at_bound):
            lengths[at_bound] *= np.where(above[at_bound] < below[at_bound], -1, 1)
            others[at_bound] = 2 * lengths[at_bound]
        return np.asarray(others)

    def _differences(self, others: Array, sides: int) -> Returns[Differences]:
        steps = np.array([self.lengths, others])
        found = yield from differences(
            self.view, self.here, self.hessian.rows, steps, sides=sides, hurry=self.leads
        )
        self.evaluations += found.evaluations
        if len(changed := found.values[np.abs(found.rises) > 0]):
            self.rounding = last_place(np.append(self.cost, changed[:3]))
        return found

    def _combine(self, found: Differences, curvatures: Array) -> tuple[Array, Array]:
        """The gradient, and the curvatures: as measured where both sides are known, otherwise as given."""
        steps, chords = found.steps, found.rises[:, :, 0] / self.unit / found.steps
        if found.evaluations == self.view.dim and found.offsets is None:
            # Every direction was tried once, and none failed.
            return self.hessian.combine(chords[0] - curvatures * steps[0] / 2), curvatures
        if not np.isnan(chords[1]).all():
            measured = 2 * (chords[0] - chords[1]) / (steps[0] - steps[1])
            curvatures = np.where(np.isnan(measured), curvatures, measured)
        slopes = chords - curvatures * steps / 2
        if found.offsets is not None and self.view.dim <= MOST_CORRELATED and self._was_moved(found):
            rises = (slopes * steps)[:, :, np.newaxis]
            return least_squares_slopes(found._replace(rises=rises))[:, 0], curvatures
        first = slopes[0]
        if np.isnan(first).any():
            first = np.nan_to_num(np.where(np.isnan(first), slopes[1], first))
        return self.hessian.combine(first), curvatures

    def _was_moved(self, found: Differences) -> bool:
        """Whether rounding or a repair has moved any point by a noticeable share of its step."""
        assert found.offsets is not None
        planned = self.hessian.rows(np.arange(self.view.dim)) * found.steps[:, :, np.newaxis]
        errors = np.abs(found.offsets - planned).max(axis=2) / np.abs(found.steps)
        return bool((errors[~np.isnan(found.rises[:, :, 0])] > 1e-6).any())

    def _review(self, gain: float, predicted: float) -> Steps:
        self.gains.append(gain)
        behind = self.cost - self.whole.best.cost
        if self.iterations > 2 and max(*self.gains[-2:], predicted) < _HOPELESS * behind / self.view.dim**2:
            self.done = self.converged = True
        elif gain > 4 * self.noise and gain > 1e-4 * predicted:
            self.done = self.converged = not 1e-12 < _largest(self.last_step) < 1e30
        elif predicted < 10 * self.noise:
            # Level within the noise. Central differences may see further, unless it is only round-off.
            self.failures, self.central = self.failures + 1, True
            self.converged = self.noise < 1e-12 * abs(self.cost)
            self.done = self.converged or self.failures >= _MOST_FAILURES
        else:
            # The gradient misled. Find out whether noise is to blame.
            self.failures, self.central = self.failures + 1, True
            self.done = self.failures > _MOST_FAILURES
            if not self.done:
                yield from self._measure_noise()

    def _measure_noise(self) -> Steps:
        view, x = self.view, self.here.x
        step = self.hessian.combine(self.lengths * view.rng.standard_normal(view.dim)) / math.sqrt(view.dim)
        end = x + _NOISE_SAMPLES * step
        step = np.where(view.clip(end) == end, step, -step)
        seen = yield from evaluate(view, view.clip(x + np.outer(np.arange(1, _NOISE_SAMPLES + 1), step)))
        self.scatter = noise_level(np.append(self.cost, seen.cost))


def _largest(vector: Array) -> float:
    sizes = np.abs(vector)
    return float(sizes.item(sizes.argmax()))
