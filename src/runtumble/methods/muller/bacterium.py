"""The walk of a single bacterium (Müller et al. 2002, sections II to IV)."""

from __future__ import annotations

import sys
from collections.abc import Generator

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats
from runtumble.engine.dish import FAILED, Move, Steps
from runtumble.methods.muller.gait import Gait

if not cython.compiled:
    from math import exp, fmod, sqrt

    from runtumble.engine.dish import Dish
    from runtumble.methods.muller.compass import Compass

_TUMBLE, _RUN = int(Move.TUMBLE), int(Move.RUN)
_FAILED = FAILED
# The uncorrected walk can diverge. This keeps its position finite.
_LONGEST_RUN = 1e100


class Bacterium:
    """Runs for longer, and turns less, after a step downhill. Its speed v is 1, so a duration is a length.

    `change` is the last step's difference in cost (f_pr), and `slope` that over its length (f_pr / l_pr).
    """

    def __init__(self, dish: Dish, gait: Gait) -> None:
        self.dish = dish
        self.compass = Compass(dish.stream, dish.dim, gait.turn == "polar")
        self.position = np.zeros(dish.dim)
        self.position_view = floats(self.position)
        self.cost = self.change = self.slope = self.duration = self.distance = 0.0
        self.stretch = 1.0
        self.slopes = floats(np.zeros(gait.slope_memory))
        self.number = self.steps = self.flat_steps = 0
        self.steps_left = sys.maxsize
        self.correct = gait.correct_sensitivity
        self.feels_curvature = gait.correction == "curvature"
        self.uses_previous = gait.turn_after == "previous"
        self.divides = gait.correlation == "quotient"
        self.reflects = gait.border == "reflect"
        self.plateau_slope, self.plateau_steps = gait.plateau_slope, gait.plateau_steps
        self.plateau_gain = gait.plateau_gain if gait.escape_plateaus else 1.0

    def place(self, point: Array) -> Steps:
        """Start at the point or, while the objective fails there, at random ones."""
        while True:
            self.position[:] = point
            self.cost = (yield from self.dish.taste(point[np.newaxis])).item()
            self.number = self.dish.number_view[0]
            if self.cost < _FAILED:
                return
            point = self.dish.random_points(1)[0]

    def tune(self, precision: float, min_time: float, sensitivity: float, correlation_time: float) -> None:
        """Take new strategy parameters ε, T0, b and τ_c."""
        self.precision, self.min_time = precision, min_time
        self.sensitivity, self.correlation_time = sensitivity, correlation_time
        self.boost, self.cautious = 1.0, True

    def walk(self, patience: int) -> Steps:
        """Walk until `patience` steps in a row change the cost by less than the precision (IV-B2)."""
        self.calm, self.patience = 0, patience
        while self.calm < self.patience and self.steps_left:
            self.steps_left -= 1
            self.set_out()
            yield
            if self.arrive():
                self.calm = self.calm + 1 if abs(self.change) < self.precision else 0

    def roam(self, steps: int, precision: float, patience: int, gain: float) -> Generator[None, None, Array]:
        """Walk with jumps (eq 27) and no plateau rule. Returns the trail: a cost and a point in each row."""
        self.calm, self.patience, self.precision = 0, patience, precision
        trail = np.empty((0, 1 + self.dish.dim))
        for row in range(steps):
            if row == len(trail):
                trail = np.resize(trail, (min(2 * row + 1024, steps), 1 + self.dish.dim))
                self.trail = floats(trail)
            self.boost = 1.0
            if self.calm == self.patience:
                self.boost, self.calm = gain, 0
            self.set_out()
            yield
            if self.arrive():
                self.calm = self.calm + 1 if abs(self.change) < self.precision else 0
            self._mark(row)
        return trail

    def _mark(self, row: int) -> None:
        self.trail[row, 0] = self.cost
        for k in range(self.dish.dim):
            self.trail[row, 1 + k] = self.position_view[k]

    def mean_duration(self) -> float:
        """T of eq 22."""
        if self.slope >= 0:
            return self.min_time
        sensitivity = self.sensitivity * self.boost
        if self.correct:
            total, count = 0.0, min(self.steps, len(self.slopes))
            for k in range(count):
                total += self.slopes[k]
            sensitivity /= abs(total / count) + 1  # eq 23, 24
            if self.cautious:
                sensitivity /= abs(self.change) + 1
        return min(self.min_time * (1 - sensitivity * self.slope), _LONGEST_RUN)

    def set_out(self) -> None:
        """Draw a duration and a turn, and put the end of that run on the dish."""
        dish, previous = self.dish, self.duration
        self.duration = self.stretch * self.mean_duration() * dish.stream.exponential()  # eq 2
        if self.steps:
            self.cautious = False
        freedom = 1.0
        if self.slope < 0:
            duration = previous if self.uses_previous else self.duration  # eq 8 or eq 9
            freedom -= exp(
                -duration / self.correlation_time if self.divides else -duration * self.correlation_time
            )
        self.compass.turn(freedom)
        dish.lay(1)
        dish.label(0, 0, _RUN if self.slope < 0 else _TUMBLE, self.number)
        square = 0.0
        for k in range(dish.dim):
            x = self.position_view[k] + self.duration * self.compass.heading_view[k]  # eq 12
            if not dish.lower_view[k] <= x <= dish.upper_view[k]:
                x = self._keep_inside(x, k)
            dish.point_view[0, k] = x
            square += (x - self.position_view[k]) * (x - self.position_view[k])
        self.distance = sqrt(square)

    def _keep_inside(self, x: float, k: int) -> float:
        lower, upper = self.dish.lower_view[k], self.dish.upper_view[k]
        if self.reflects:
            span = upper - lower
            # Two reflections restore the direction, and an open side never gives a second one.
            offset = fmod(lower - x if x < lower else x - upper, 2 * span)
            offset = min(offset, 2 * span - offset)
            x = lower + offset if x < lower else upper - offset
        return min(max(x, lower), upper)

    def _per_length(self, change: float) -> float:
        return max(min(change / self.distance, _FAILED), -_FAILED) if self.distance > 0 else 0.0

    def arrive(self) -> bool:
        """Take the step on the dish. False if it told nothing: then the bacterium stays, and tumbles."""
        cost = self.dish.cost_view[0]
        # Rounding to integers and choices can hide a run, so then try a longer one.
        hidden = self.dish.number_view[0] == self.number
        self.stretch = min(2 * self.stretch, _LONGEST_RUN) if hidden else 1.0
        if hidden or cost >= _FAILED:
            self.slope, self.flat_steps, self.boost = 0.0, 0, 1.0
            return False
        for k in range(self.dish.dim):
            self.position_view[k] = self.dish.point_view[0, k]
        self.change, self.cost, self.number = cost - self.cost, cost, self.dish.number_view[0]
        before, self.slope = self.slope, self._per_length(self.change)
        felt = self._per_length(self.slope - before) if self.feels_curvature else self.slope
        self.slopes[self.steps % len(self.slopes)] = felt
        self.steps += 1
        # IV-B3. Without the demand to descend, which the paper does not make, the boost runs away.
        if -self.plateau_slope * self.precision < self.slope < 0:
            self.flat_steps += 1
            if self.flat_steps >= self.plateau_steps:
                self.boost = min(self.boost * self.plateau_gain, _LONGEST_RUN)
        else:
            self.flat_steps, self.boost = 0, 1.0
        return True
