"""How far a quadratic model is trusted: in the step to its lowest point, and in its shape."""

from __future__ import annotations

import cython

if not cython.compiled:
    from math import sqrt


def trusted_step(
    slopes: memoryview[float], bends: memoryview[float], radius: float, step: memoryview[float]
) -> None:
    """Write it into `step`. All are along the principal axes; `bends` rises, and is at most 1 in size."""
    damping = max(-1.01 * bends[0], 0.0) + 1e-14
    for _ in range(30):
        square = change = 0.0
        for k in range(len(step)):
            damped = bends[k] + damping
            step[k] = -slopes[k] / damped
            square += step[k] * step[k]
            change += step[k] * step[k] / damped
        if not square > 1.15 * radius * radius:
            return
        damping += (sqrt(square) / radius - 1) * square / change


def temper(logs: memoryview[float], most: float) -> float:
    """Make logarithms of curvature relative to their mean, and at most `most` in size. Gives the new mean."""
    dim = len(logs)
    mean = clipped = 0.0
    for k in range(dim):
        mean += logs[k] / dim
    for k in range(dim):
        logs[k] = min(max(logs[k] - mean, -most), most)
        clipped += logs[k] / dim
    return clipped
