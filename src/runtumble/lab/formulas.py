"""The papers' test functions, as the compiled loop calls them. `benchmarks` has their domains and minima."""

from __future__ import annotations

import math
from typing import Any

import cython
import numpy as np

from runtumble.engine.buffers import Array, floats

if not cython.compiled:
    from math import cos, exp, floor, sin, sqrt

    from runtumble.engine.native import Native

_E, _TAU = math.e, math.tau
# Beyond this a square overflows, and Python's cosine would raise where C's gives NaN.
_FARTHEST = 1e150

# Muñoz's Table 2, a bump per column: height, sharpness, x, y.
_BUMPS = floats(
    [
        [5.0, -2, 3, 2, -2, -4, -2, -2, 2, 2],
        [0.1, 0.08, 0.08, 0.1, 0.5, 0.1, 0.5, 0.5, 0.5, 0.5],
        [15.0, 20, 25, 10, 5, 15, 8, 21, 25, 5],
        [20.0, 15, 10, 10, 10, 5, 25, 25, 16, 14],
    ]
)


class Formula(Native):
    """A test function of `dim` variables, turned about its minimiser `home`, which then moves to `moved_to`.

    The turn is a series of reflections, since those need no second array. Row k of `mirrors` is the unit
    normal of one, and is zero before column k.
    """

    def __init__(
        self, dim: int, home: Array | None = None, moved_to: Array | None = None, mirrors: Array | None = None
    ) -> None:
        self.arguments = (dim, home, moved_to, mirrors)
        self.dim = dim
        self.moved, self.turned = moved_to is not None, mirrors is not None
        self.home = floats(np.zeros(dim) if home is None else np.array(home))
        self.moved_to = floats(np.zeros(dim) if moved_to is None else np.array(moved_to))
        self.mirrors = floats(np.zeros((1, 1)) if mirrors is None else np.array(mirrors))

    def __reduce__(self) -> Any:
        return type(self), self.arguments

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {self.dim}-D>"

    def evaluate(self, x: memoryview[float]) -> float:
        if len(x) != self.dim:
            raise ValueError(f"{self!r} was given a point with {len(x)} variables.")
        for k in range(self.dim):
            if abs(x[k]) > _FARTHEST:
                return math.inf
        if self.moved:
            self._move(x)
        return self.value(x)

    def _move(self, x: memoryview[float]) -> None:
        for k in range(self.dim):
            x[k] -= self.moved_to[k]
        for mirror in range(self.dim if self.turned else 0):
            along = 0.0
            for k in range(mirror, self.dim):
                along += self.mirrors[mirror, k] * x[k]
            for k in range(mirror, self.dim):
                x[k] -= 2.0 * along * self.mirrors[mirror, k]
        for k in range(self.dim):
            x[k] += self.home[k]

    def value(self, x: memoryview[float]) -> float:
        raise NotImplementedError


def square(x: float) -> float:
    return x * x


class Sphere(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            total += square(x[k])
        return total


class Quadratic(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            total += square(x[k] - 1.0)
        return total


class Quartic(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            total += square(square(x[k] - 1.0))
        return total


class Sextic(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            total += square(square(x[k] - 1.0) * (x[k] - 1.0))
        return total


class Rosenbrock(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        # Chen's eq 5.2 sums to n, where there is no next variable.
        for k in range(self.dim - 1):
            total += 100.0 * square(square(x[k]) - x[k + 1]) + square(x[k] - 1.0)
        return total


class ModifiedRosenbrock(Formula):
    def value(self, x: memoryview[float]) -> float:
        # Alvarez prints +400, which would leave no minimum near (-1, -1).
        well = 400.0 * exp(-10.0 * (square(x[0] + 1.0) + square(x[1] + 1.0)))
        return 74.0 + 100.0 * square(x[1] - square(x[0])) + square(1.0 - x[0]) - well


class Rastrigin(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            total += square(x[k]) + 10.0 * (1.0 - cos(_TAU * x[k]))
        return total


class Griewank(Formula):
    def value(self, x: memoryview[float]) -> float:
        total, product = 0.0, 1.0
        for k in range(self.dim):
            total += square(x[k])
            product *= cos(x[k] / sqrt(k + 1.0))
        return total / 4000.0 + (1.0 - product)


class Griewank200(Formula):
    def value(self, x: memoryview[float]) -> float:
        return (square(x[0]) + square(x[1])) / 200.0 + (1.0 - cos(x[0]) * cos(x[1] / sqrt(2.0)))


class Ackley(Formula):
    def value(self, x: memoryview[float]) -> float:
        squares, cosines = 0.0, 0.0
        for k in range(self.dim):
            squares += square(x[k])
            cosines += cos(_TAU * x[k])
        return 20.0 * (1.0 - exp(-0.2 * sqrt(squares / self.dim))) + (_E - exp(cosines / self.dim))


class Schwefel(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(self.dim):
            z = x[k]
            # The formula sinks without limit outside [-500, 500], so there that range repeats.
            if abs(z) > 500.0:
                z -= 1000.0 * floor(z / 1000.0 + 0.5)
            total += z * sin(sqrt(abs(z)))
        return total


class SchafferF6(Formula):
    def value(self, x: memoryview[float]) -> float:
        squares = square(x[0]) + square(x[1])
        # Muñoz prints 0.5 minus this, which would make the origin the maximum.
        return 0.5 + (square(sin(sqrt(squares))) - 0.5) / square(1.0 + 0.001 * squares)


class SchafferF7(Formula):
    def value(self, x: memoryview[float]) -> float:
        squares = square(x[0]) + square(x[1])
        return sqrt(sqrt(squares)) * (square(sin(50.0 * squares**0.1)) + 1.0)


class Alvarez(Formula):
    def value(self, x: memoryview[float]) -> float:
        # The paper also squares the 0.025, but then its own local minima do not come out.
        return 3.5 + 0.025 * square(3.5 - x[1]) + cos(x[0]) - sin(x[0] * x[1])


class SixHumpCamel(Formula):
    def value(self, x: memoryview[float]) -> float:
        xx, yy = square(x[0]), square(x[1])
        return (4.0 - 2.1 * xx + xx * xx / 3.0) * xx + x[0] * x[1] + (4.0 * yy - 4.0) * yy


class Pfunc(Formula):
    def value(self, x: memoryview[float]) -> float:
        total = 0.0
        for k in range(10):
            distance = square(x[0] - _BUMPS[2, k]) + square(x[1] - _BUMPS[3, k])
            total += _BUMPS[0, k] * exp(-_BUMPS[1, k] * distance)
        return total


class Peaks(Formula):
    def value(self, x: memoryview[float]) -> float:
        xx, yy = square(x[0]), square(x[1])
        return (
            3.0 * square(1.0 - x[0]) * exp(-xx - square(x[1] + 1.0))
            - exp(-square(x[0] + 1.0) - yy) / 3.0
            - 10.0 * (x[0] / 5.0 - xx * x[0] - yy * yy * x[1]) * exp(-xx - yy)
        )
