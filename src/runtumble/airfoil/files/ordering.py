"""Finding the two surfaces from x and y, where the rows come in any order, as a mesh's nodes do."""

import numpy as np
from numpy.typing import NDArray

from runtumble.airfoil.files.curves import Curve, nose_to_tail, reversals, split
from runtumble.airfoil.files.outline import check_shape, unit_chord
from runtumble.airfoil.files.table import Table
from runtumble.airfoil.panels import Points

SAME_POINT = 1e-7  # of the chord
BEAM = 24  # partial assignments kept
CROSSING_COST = 0.5  # in radians of turning. Both are empirical, from the UIUC collection


def height_column(table: Table, x: int) -> int | None:
    """Of y and z, the one that is not the span, which has a few stations at most or is linear in x."""
    levels = {}
    for column in (found[0] for axis in ("y", "z") if (found := table.columns(axis))):
        points = Curve.of(table, x, column)
        grain = 1e-5 * np.ptp(points.x) or 1
        line = np.column_stack([points.x, np.ones(len(points))])
        if np.ptp(points.value - line @ np.linalg.lstsq(line, points.value, rcond=None)[0]) > grain:
            levels[column] = len(np.unique(np.round(points.value / grain)))
    return max(levels, key=levels.__getitem__, default=None)


def upper_and_lower(table: Table, x: int, y: int) -> tuple[Curve, Curve]:
    """y along each surface from nose to tail: in the file's order if that is sound, or else by geometry."""
    points = Curve.of(table, x, y)
    try:
        listed = _upper_first(*nose_to_tail(split(table, x, y)))
    except ValueError as as_listed:
        if _has_one_slip(points):
            raise
        try:
            return _by_geometry(points)
        except ValueError as as_sorted:
            raise (as_sorted if reversals(points.x) + reversals(points.value) > 12 else as_listed) from None
    upper, lower = listed
    if (upper.value - np.interp(upper.x, lower.x, lower.value)).min() > -0.01 * np.ptp(points.x):
        return listed
    try:  # they cross, so each pass along the chord may hold parts of both
        return _by_geometry(points)
    except ValueError:
        return listed


def _upper_first(first: Curve, second: Curve) -> tuple[Curve, Curve]:
    stations = np.linspace(first.x.min(), first.x.max(), 41)
    above = np.interp(stations, first.x, first.value) - np.interp(stations, second.x, second.value)
    return (first, second) if above.sum() >= 0 else (second, first)


def _has_one_slip(points: Curve) -> bool:
    """Whether the rows go round in order but for one x, which sorting would hide."""
    steps = np.diff(points.x)
    turns = np.flatnonzero(steps[1:] * steps[:-1] < 0) + 1
    inside = [i for i in turns if i > 2 and points.x.min() < points.x[i] < points.x.max()]
    return len(turns) <= 4 and any(reversals(np.delete(points.x, i)) == 1 for i in inside)


def _by_geometry(points: Curve) -> tuple[Curve, Curve]:
    chord = np.ptp(points.x) or 1
    z = (points.x - points.x.min() + 1j * points.value) / chord
    _, order = np.unique(np.round(z / SAME_POINT), return_index=True)  # by x, then y
    base = np.flatnonzero(z[order].real > 1 - SAME_POINT)
    order = np.delete(order, base[1:-1])  # the face of a blunt trailing edge
    points, z = points[order], z[order]
    is_upper = _smoothest_assignment(z)
    chains = [np.flatnonzero(np.r_[True, is_upper[1:] == side]) for side in (True, False)]
    try:
        first, second = (_closed(points, z, chain) for chain in chains)
        upper, lower = _upper_first(*nose_to_tail((first, second)))
        both_reach = max(min(upper.x[-1], lower.x[-1]), points.x[-1] - 0.06 * chord) + 0.001 * chord
        check_shape(*unit_chord(*(each[np.flatnonzero(each.x <= both_reach)] for each in (upper, lower))))
    except ValueError as error:
        raise ValueError(
            f"{error} (The rows were sorted by x and y, and do not outline a single airfoil. "
            "Keep only the points on the surface of one section.)"
        ) from None
    return upper, lower


def _closed(points: Curve, z: Points, chain: NDArray[np.intp]) -> Curve:
    """A sharp trailing edge is one node of a mesh, and belongs to both surfaces."""
    if len(chain) > 1 and SAME_POINT < 1 - z[chain[-1]].real < 0.06:
        before, last = z[chain[-2:]]
        miss = abs(((z[-1] - last) * np.conj(last - before)).imag / abs(last - before))
        if miss < min(0.003, 0.3 * abs(z[-1] - last)):
            chain = np.r_[chain, len(z) - 1]
    return points[chain]


def _smoothest_assignment(z: Points) -> NDArray[np.bool_]:
    """Give each point, in order of x, to the upper or the lower surface, so that the two turn least in all.

    Neither the sign of y nor the chord line parts the surfaces of a cambered section. This is a beam search:
    a candidate holds each surface's last point and direction, and both start from the nose, up and down.
    """
    cost, ends, directions = np.zeros(1), np.zeros((1, 2), dtype=np.intp), np.array([[1j, -1j]])
    choices = []
    for point in range(1, len(z)):
        steps = z[point] - z[ends]
        turns = np.abs(np.angle(steps / directions))
        # Near a cusp, crossing the other surface would save a little turning.
        other = z[ends[:, ::-1]] - z[ends]
        crosses = (other.real > 0) & ((other * steps.conj()).imag * [1, -1] > 0)
        costs = (cost[:, None] + turns + CROSSING_COST * crosses).ravel()
        ranked = np.argsort(costs, kind="stable")
        # Candidates that end on the same two points have nearly the same future, so the best one is enough.
        _, best = np.unique((2 * ends[:, ::-1] + [0, 1]).ravel()[ranked], return_index=True)
        kept = ranked[np.sort(best)[:BEAM]]
        parents, sides = np.divmod(kept, 2)
        cost, ends, directions = costs[kept], ends[parents], directions[parents]
        ends[np.arange(len(kept)), sides] = point
        directions[np.arange(len(kept)), sides] = steps[parents, sides]
        choices.append(kept)
    is_upper, candidate = np.ones(len(z), dtype=bool), 0
    for point in range(len(z) - 1, 0, -1):
        candidate, side = divmod(int(choices[point - 1][candidate]), 2)
        is_upper[point] = side == 0
    return is_upper
