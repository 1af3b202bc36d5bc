"""Parabolic interpolation."""

import math


def parabola(a: float, b: float, c: float, at_a: float, at_b: float, at_c: float) -> tuple[float, float]:
    """The vertex of the parabola through three points, and how far it lies below the middle one.

    The vertex is infinite if the parabola has no minimum.
    """
    if not a < b < c:
        return math.inf, 0.0
    left, right = (at_b - at_a) / (b - a), (at_c - at_b) / (c - b)
    curvature = (right - left) / (c - a)
    if not 0 < curvature < math.inf:
        return math.inf, 0.0
    vertex = (a + b) / 2 - left / (2 * curvature)
    return vertex, curvature * (vertex - b) * (vertex - b)
