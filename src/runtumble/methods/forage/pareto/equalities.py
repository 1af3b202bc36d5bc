"""Quadratic models of equality constraints, about one evaluated point.

Most points near the front meet the equalities, so their levels are all about 0 and give a `LocalModel` no
scale. This regression needs none. For an offset of length r in the direction u, it fits the secant slope

    Δh / r = g·u + r uᵀHu / 2,    with the kernel  u·u' + r r' (u·u')² / L²  and noise of variance (r / L)⁴.
"""

import numpy as np

from runtumble.engine.buffers import Array

# Tuned. L, the distance over which a slope is expected to change by its own size, where a range is 10 wide.
_LENGTH = 5.0
_JITTER = 1e-10


def equality_model(offsets: Array, changes: Array) -> tuple[Array, Array]:
    """The gradient and Hessian for each column of `changes`. No offset may be 0."""
    r = np.sqrt((offsets * offsets).sum(axis=1))
    u, z = offsets / r[:, np.newaxis], np.minimum(r / _LENGTH, 1e3)
    cosines = u @ u.T
    kernel = cosines + np.outer(z, z) * cosines**2 + np.diag(z**4 + _JITTER)
    weights = np.linalg.solve(kernel, changes / r[:, np.newaxis]).T
    return weights @ u, 2 / _LENGTH * ((weights * z)[:, np.newaxis] * u.T) @ u
