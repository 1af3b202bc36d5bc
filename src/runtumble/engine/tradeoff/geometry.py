"""Measures of a set of objective vectors. `costs` is (n, k), with every objective to be minimised.

None of them depends on the objectives' units.
"""

import numpy as np

from runtumble.engine.buffers import Array, Indices

#: The hypervolume's reference point, where the front spans 0 to 1.
_REFERENCE = 1.1
# Less than this may be no more than the scatter of designs about a straight front.
_LEAST_BULGE = 0.02


def normalized(costs: Array, least_span: Array | float = 0.0) -> Array:
    """Each objective from 0 at its best to 1 at its worst. A constant one is 0."""
    # Halved, since the difference of two finite numbers can overflow.
    above = costs / 2 - costs.min(axis=0) / 2
    span = np.maximum(above.max(axis=0), least_span / 2)
    return np.asarray(above / np.where(span > 0, span, 1.0))


def knee(costs: Array) -> int | None:
    """The design with the least sum of normalised objectives, if it is better in that than the ends are.

    With two objectives it lies furthest beyond the line through the ends: from there on, either way, a share
    of one objective's range costs a larger share of the other's. A straight or concave front has none.
    """
    if len(costs) < 3:
        return None
    sums = normalized(costs).sum(axis=1)
    # An end is worst in some objective. Of several that tie in it, it is the one with the largest sum.
    ends = min(sums[column == column.max()].max() for column in costs.T)
    return int(sums.argmin()) if sums.min() < ends - _LEAST_BULGE else None


def added_volume(costs: Array, new: Array, least_span: Array) -> float:
    """The hypervolume that `new` adds, as a share of the box that it and the others span."""
    import moocore

    points = normalized(np.vstack([new, costs]), least_span)
    shared = np.maximum(points[1:], points[0])
    covered = moocore.hypervolume(shared[moocore.is_nondominated(shared)], ref=[_REFERENCE] * len(new))
    return float(np.prod(_REFERENCE - points[0]) - covered)


def volume(costs: Array, like: Array) -> float:
    """Their hypervolume, with the objectives scaled so that the front `like` spans 0 to 1."""
    import moocore

    low = like.min(axis=0) / 2
    span = like.max(axis=0) / 2 - low
    points = (costs / 2 - low) / np.where(span > 0, span, np.maximum(np.abs(low), 1e-300))
    points = points[(points < _REFERENCE).all(axis=1)]
    return float(moocore.hypervolume(points, ref=[_REFERENCE] * len(low))) if len(points) else 0.0


def spread_subset(costs: Array, size: int) -> Indices:
    """The indices of `size` designs: each objective's best and worst, and the others least crowded."""
    from scipy.spatial import KDTree

    points = normalized(costs)
    is_end = np.zeros(len(costs), dtype=bool)
    is_end[costs.argmin(axis=0)] = is_end[costs.argmax(axis=0)] = True
    kept = np.arange(len(costs))
    while (excess := len(kept) - max(size, int(is_end.sum()))) > 0:
        distances, neighbours = map(np.asarray, KDTree(points[kept]).query(points[kept], k=2))
        crowded = np.argsort(np.where(is_end[kept], np.inf, distances[:, 1]), kind="stable")[:excess]
        # One of each close pair goes. The distances are then out of date, so the rest wait for a new round.
        stays = np.ones(len(kept), dtype=bool)
        for index in crowded.tolist():
            stays[index] = not stays[neighbours[index]].all()
        kept = kept[stays]
    return kept
