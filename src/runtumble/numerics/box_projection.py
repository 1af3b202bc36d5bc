"""The shortest step within a box that meets linear constraints."""

import numpy as np
from numpy.typing import NDArray

from runtumble.numerics.quadratic_program import Array, nearest_point

# Tuned: with more variables than this, an active set of bounds is slow to build one at a time.
_MANY = 20
_MOST_NEWTON_STEPS, _MOST_HALVINGS = 40, 50


def shortest_step(
    normals: Array, limits: Array, equal: NDArray[np.bool_], lower: Array, upper: Array
) -> Array | None:
    """Minimise |d| subject to ``normals @ d <= limits`` (``==`` where `equal`) and ``lower <= d <= upper``.

    The box must hold 0. Returns None if no step meets the constraints.
    """
    misses = np.where(equal, np.abs(limits), -limits)
    worst = int(misses.argmax())
    if misses[worst] <= 0:
        return np.zeros(len(lower))
    # The answer for one constraint is the answer for all if it happens to meet them, and is far cheaper.
    sign = -1.0 if limits[worst] > 0 else 1.0
    step = _onto_one_plane(sign * normals[worst], misses[worst], lower, upper)
    if step is None or len(limits) == 1:
        return step
    excess = normals @ step - limits
    excess[worst] = 0
    if not np.any(np.where(equal, excess != 0, excess > 0)):
        return step
    used = np.flatnonzero(normals.any(axis=0))
    if (
        len(used) > max(_MANY, len(limits))
        and (found_fast := _by_dual_newton(normals, limits, equal, lower, upper)) is not None
    ):
        return found_fast
    sides = np.concatenate([upper[used], -lower[used]])
    walls = np.vstack([np.eye(len(used)), -np.eye(len(used))])[np.isfinite(sides)]
    found = nearest_point(
        np.vstack([normals[:, used], walls]),
        np.append(limits, sides[np.isfinite(sides)]),
        np.append(equal, np.zeros(len(walls), dtype=bool)),
        np.zeros(len(used)),
    )
    if found is None:
        return None
    step[used] = found[0]
    return step


def _by_dual_newton(
    normals: Array, limits: Array, equal: NDArray[np.bool_], lower: Array, upper: Array
) -> Array | None:
    """Maximise the dual, q(y) = |d|²/2 + y·(normals @ d - limits) with d = clip(-y @ normals).

    It has one variable for each constraint, at least 0 for an inequality. None if this does not converge.
    """
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths == 0] = 1.0
    normals, limits = normals / lengths[:, np.newaxis], limits / lengths

    def at(y: Array) -> tuple[Array, Array, float]:
        step = np.minimum(np.maximum(-y @ normals, lower), upper)
        excess = normals @ step - limits
        return step, excess, float(step @ step / 2 + y @ excess)

    y = np.zeros(len(limits))
    step, excess, dual = at(y)
    for _ in range(_MOST_NEWTON_STEPS):
        active = equal | (y > 0) | (excess > 0)
        if np.all(
            np.abs(excess[active]) <= 1e-14 * (np.abs(normals) @ np.abs(step) + np.abs(limits))[active]
        ):
            return step
        free = normals[active][:, step == -y @ normals]
        direction = np.zeros(len(y))
        direction[active] = np.linalg.solve(free @ free.T + 1e-10 * np.eye(len(free)), excess[active])
        for halvings in range(_MOST_HALVINGS):
            trial = y + direction / 2**halvings
            trial = np.where(equal, trial, np.maximum(trial, 0))
            if (found := at(trial))[2] >= dual * (1 - 1e-14):
                break
        y, (step, excess, dual) = trial, found
    return None


def _onto_one_plane(normal: Array, miss: float, lower: Array, upper: Array) -> Array | None:
    """The step is ``clip(-t * normal)``, for the t at which ``normal @ step`` has fallen by `miss`.

    That fall is concave and piecewise linear in t, so Newton's method from 0 ends on the root.
    """
    size = np.abs(normal).max(initial=0.0)
    if not size:
        return None
    normal, miss = normal / size, miss / size
    step, moving = np.zeros(len(normal)), normal != 0
    while slope := float(normal[moving] @ normal[moving]):
        trial = step - (miss + normal @ step) / slope * normal * moving
        step = np.minimum(np.maximum(trial, lower), upper)
        stopped = step != trial
        if not stopped.any():
            return np.asarray(step)
        moving &= ~stopped
    # Every variable is at a bound, which is enough only if the plane passes through that corner.
    return step if miss + normal @ step <= 1e-12 * miss else None
