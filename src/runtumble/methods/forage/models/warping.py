"""Box-Cox transforms of heights above the best cost. A norm, for one, is a quadratic only when squared.

    w(h) = ((h + c)^p - c^p) / p,   w'(h) = (h + c)^(p - 1)

with offset c and a power p of 1, 2, ½, or 0 for the logarithm.
"""

import cython

if not cython.compiled:
    from math import expm1, log1p, sqrt


def warp(height: float, power: float, offset: float) -> float:
    if power == 2:
        return height * (height / 2 + offset)
    if power == 0.5:
        return 2 * height / (sqrt(height + offset) + sqrt(offset))
    return height if power == 1 else log1p(height / offset)


def unwarp(target: float, power: float, offset: float) -> float:
    if power == 0:
        return offset * expm1(min(target, 200.0))
    if power == 2:
        return sqrt(max(offset * offset + 2 * target, 0.0)) - offset
    return target if power == 1 else target * (target / 4 + sqrt(offset))


def can_warp(height: float, power: float, offset: float) -> bool:
    return power == 1 or height > -0.9 * offset
