"""The point nearest to the origin under linear constraints, by the dual method of Goldfarb and Idnani."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr_delete, qr_insert
from scipy.linalg.lapack import dtrtrs

from runtumble.engine.buffers import Array

# A unit normal this close to the span of the active ones adds no direction.
_DEPENDENT = 1e-9


def nearest_point(
    normals: Array, limits: Array, equal: NDArray[np.bool_], start: Array
) -> tuple[Array, Array] | None:
    """The point nearest to `start` with ``normals @ point <= limits``, as an equality where `equal`.

    Returns it with the multipliers, or None if no point meets the constraints.
    """
    lengths = np.linalg.norm(normals, axis=1)
    flat = lengths == 0
    if np.any(np.where(equal, np.abs(limits), -limits)[flat] > 0):
        return None
    lengths[flat] = 1.0
    normals, limits = normals / lengths[:, np.newaxis], limits / lengths
    active = _ActiveSet(start)
    for _ in range(4 * (len(limits) + len(start))):
        excess = normals @ active.point - limits
        misses = np.where(equal, np.abs(excess), excess)
        misses[active.members] = 0
        worst = int(misses.argmax())
        if misses[worst] <= 1e-13 * (np.abs(active.point).max() + abs(limits[worst])) + active.rounding:
            multipliers = np.zeros(len(limits))
            multipliers[active.members] = active.weights * active.signs
            return active.point, multipliers / lengths
        sign = math.copysign(1.0, excess[worst])
        if not active.enforce(worst, sign, sign * normals[worst], misses[worst], equal):
            return None
    return None


class _ActiveSet:
    """The constraints that hold with equality, with a QR factorisation of their normals."""

    def __init__(self, start: Array) -> None:
        self.point = start.copy()
        self.rounding = 1e-15 * np.abs(start).max()
        self.members: list[int] = []
        self.weights, self.signs = np.zeros(0), np.zeros(0)
        self.q: NDArray[Any] = np.eye(len(start))
        self.r: NDArray[Any] = np.zeros((len(start), 0))

    def enforce(self, index: int, sign: float, normal: Array, miss: float, equal: NDArray[np.bool_]) -> bool:
        """Move onto one more constraint, releasing those that stop pushing. False if it cannot be met."""
        weight = 0.0
        while True:
            count, parts = len(self.members), normal @ self.q
            square = float(parts[count:] @ parts[count:])
            shares = dtrtrs(self.r[:count], parts[:count])[0] if count else parts[:0]
            full = miss / square if square > _DEPENDENT**2 else math.inf
            yielding = np.flatnonzero((shares > 1e-14) & ~equal[self.members])
            reaches = self.weights[yielding] / shares[yielding]
            step = min(full, float(reaches.min(initial=math.inf)))
            if step == math.inf:
                return False
            self.point -= step * (self.q[:, count:] @ parts[count:])
            self.weights -= step * shares
            weight, miss = weight + step, miss - step * square
            if step == full:
                self.q, self.r = qr_insert(self.q, self.r, normal, count, "col", check_finite=False)
                self.members.append(index)
                self.weights, self.signs = np.append(self.weights, weight), np.append(self.signs, sign)
                return True
            released = int(yielding[reaches.argmin()])
            self.q, self.r = qr_delete(self.q, self.r, released, 1, "col", check_finite=False)
            del self.members[released]
            self.weights, self.signs = np.delete(self.weights, released), np.delete(self.signs, released)
