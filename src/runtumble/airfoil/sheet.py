"""The influence of a vortex sheet on its own nodes: the inner loop of analysis and design."""

from typing import Any

import cython

if not cython.compiled:
    from math import atan2, log, sqrt


def add_sheet(x: Any, y: Any, logs: Any, out: Any) -> None:
    """Add to out[j, i] the stream function (times 2π) at node i of a unit vortex strength at node j.

    The strength falls linearly to zero at the neighbouring nodes. `logs` is a square of zeros to work in.
    """
    count = len(x)
    for j in range(count):
        for i in range(j):
            dx, dy = x[i] - x[j], y[i] - y[j]
            if dx != 0 or dy != 0:  # the logarithm is multiplied by zero where two nodes meet
                logs[j, i] = logs[i, j] = 0.5 * log(dx * dx + dy * dy)

    for j in range(count - 1):
        dx, dy = x[j + 1] - x[j], y[j + 1] - y[j]
        length = sqrt(dx * dx + dy * dy)
        cos, sin = dx / length, dy / length
        for i in range(count):
            # The node in the panel's axes: along it from its start, beyond its end, and across it.
            dx, dy = x[i] - x[j], y[i] - y[j]
            along, across = dx * cos + dy * sin, dy * cos - dx * sin
            beyond = along - length
            start, end = logs[j, i], logs[j + 1, i]

            level = along * start - beyond * end - length  # ∫ ln r ds
            level += across * _angle(across * length, along * beyond + across * across)
            ramp = (beyond * beyond + across * across) * (end - 0.5) - (dx * dx + dy * dy) * (start - 0.5)
            ramp = (0.5 * ramp + along * level) / length  # ∫ s ln r ds / length
            out[j, i] += level - ramp
            out[j + 1, i] += ramp


def _angle(rise: float, run: float) -> float:
    """atan2. Nearly every panel subtends a small angle, for which the series is as exact and much quicker."""
    if abs(rise) >= 0.05 * run:
        return atan2(rise, run)
    t = rise / run
    s = t * t
    return t * (1 - s * (1.0 / 3 - s * (1.0 / 5 - s * (1.0 / 7 - s * (1.0 / 9 - s * (1.0 / 11))))))
