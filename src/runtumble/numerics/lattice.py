"""Short steps that meet linear constraints when some variables move only by whole multiples of a spacing.

The constraints are ``normals @ step <= limits`` (``==`` where `equal`) and ``lower <= step <= upper``.
A step's length is measured in `units`.
"""

import numpy as np
from numpy.typing import NDArray

from runtumble.numerics.quadratic_program import Array

_MOST_NODES = 2000
# HiGHS takes a bound of 1e20 for none at all.
_LARGEST = 1e19


def mend_on_lattice(
    normals: Array,
    limits: Array,
    equal: NDArray[np.bool_],
    lower: Array,
    upper: Array,
    spacing: Array,
    units: Array,
) -> Array:
    """Greedy: again and again, move the one variable that leaves the least violation. It may fall short.

    Variables whose `spacing` is 0 stay where they are.
    """
    step, used = np.zeros(len(spacing)), np.flatnonzero((spacing > 0) & normals.any(axis=0))
    effects = normals[:, used] * spacing[used]
    sizes = np.abs(effects).max(axis=1, initial=0.0)
    weights = np.divide(1.0, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    effects, excess = effects * weights[:, np.newaxis], -limits * weights

    def misses(excess: Array) -> Array:
        # Less than a millionth of a step is rounding error.
        return np.asarray(np.maximum(np.where(equal, np.abs(excess), excess) - 1e-6, 0))

    for _ in range(2 * len(used)):
        worst = int(misses(excess).argmax())
        with np.errstate(all="ignore"):
            wanted = np.nan_to_num(-excess[worst] / effects[worst], posinf=0.0, neginf=0.0)
            counts = np.rint(wanted) if equal[worst] else np.sign(wanted) * np.ceil(np.abs(wanted) - 1e-6)
            room = (lower - step)[used] / spacing[used], (upper - step)[used] / spacing[used]
            counts = np.clip(counts, np.ceil(room[0] - 1e-6), np.floor(room[1] + 1e-6))
        after = excess + (effects * counts).T
        totals = misses(after).sum(axis=1)
        best = np.lexsort((np.abs(counts) * spacing[used] / units[used], totals))[0]
        if not totals[best] < misses(excess).sum():
            break
        step[used[best]] += counts[best] * spacing[used[best]]
        excess = after[best]
    return step


def nearest_with_integers(
    normals: Array,
    limits: Array,
    equal: NDArray[np.bool_],
    lower: Array,
    upper: Array,
    integer: NDArray[np.bool_],
    units: Array,
) -> Array | None:
    """The shortest step in the 1-norm, by branch and bound. It is the difference of two that are positive."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    room = np.append(upper, -lower).clip(0, _LARGEST)
    found = milp(
        np.tile(np.clip(units.min() / units, 1e-6, 1), 2),
        integrality=np.tile(integer, 2),
        bounds=Bounds(0, np.where(room < _LARGEST, room, np.inf)),
        constraints=LinearConstraint(
            np.hstack([normals, -normals]), np.where(equal, limits, -np.inf), limits
        ),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5},
    )
    return None if found.x is None else np.asarray(found.x[: len(units)] - found.x[len(units) :])
