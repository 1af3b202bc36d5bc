"""Leaving out the stations of a pressure distribution that lie behind the trailing edge."""

import numpy as np
from numpy.typing import NDArray

from runtumble.airfoil.files.curves import Curve
from runtumble.airfoil.files.table import Table

_REMARK = "the points behind x = {:g} were taken to be the wake, and left out"


def without_wake_rows(table: Table, x: int, y: int | None) -> Table:
    """Drop the rows behind x = 1 (or 100 %), if the heading or the points show that the chord ends there."""
    stations, heading = table.values[:, x], table.headings[x]
    for chord in (1, 100):
        behind = stations > 1.001 * chord
        starts_at_nose = -0.02 * chord < np.nanmin(stations) < 0.1 * chord
        reaches_tail = ((stations > 0.85 * chord) & ~behind).any()
        if not (starts_at_nose and reaches_tail and np.nanmax(stations) > 1.02 * chord) or heading.unit:
            continue
        rows = np.flatnonzero(behind)
        if len(rows) == 1 and 0 < rows[0] < len(stations) - 1:
            continue  # a mistyped x
        if "%" in heading.text if chord == 100 else heading.is_fraction and np.nanmax(stations) < 50:
            return table.with_rows(~behind)
        if _is_one_line(table, x, y, behind):
            table.remarks.append(_REMARK.format(chord))
            return table.with_rows(~behind)
    return table


def _is_one_line(table: Table, x: int, y: int | None, behind: NDArray[np.bool_]) -> bool:
    """Whether the rows `behind` are a single line, where a longer chord would have two surfaces."""
    stations, ahead = table.values[behind, x], table.values[~behind, x]
    if len(np.unique(stations)) < 3 or stations.max() < 1.1 * np.nanmax(ahead):
        return False
    if y is not None:
        heights = table.values[behind, y][np.argsort(stations)]
        is_smooth = np.abs(np.diff(heights)).sum() <= 1.2 * np.ptp(heights) + 1e-6 * stations.max()
        # One surface that was cut short would leave the other as a single line too, but not closed.
        last = table.values[~behind, y][np.argsort(ahead)[-4:]]
        return bool(is_smooth and np.ptp(last) < 0.02 * np.nanmax(ahead))
    both_arrive = np.count_nonzero(np.diff(np.r_[False, ahead > 0.9 * np.nanmax(ahead)].astype(int)) > 0) == 2
    in_one_run = np.ptp(np.flatnonzero(behind)) == len(stations) - 1
    return bool(both_arrive and in_one_run and abs(np.sign(np.diff(stations)).sum()) == len(stations) - 1)


def without_wake(first: Curve, second: Curve) -> tuple[Curve, Curve]:
    """Cut the surfaces where Cp shows a trailing edge: it peaks there on both, then decays with no load."""
    shorter, longer = sorted((first, second), key=lambda curve: curve.x[-1])
    other = np.where(longer.x <= shorter.x[-1], np.interp(longer.x, shorter.x, shorter.value), longer.value)
    mean, load = (longer.value + other) / 2, np.abs(longer.value - other)
    suction = int(np.argmin(mean))
    peak = suction + int(np.argmax(mean[suction:]))
    tail, length = longer.x[peak], longer.x[peak] - longer.x[0]
    decays = abs(mean[-1]) < 0.6 * mean[peak] and longer.x[-1] > tail + 0.1 * length and peak < len(mean) - 2
    both_arrive = abs(shorter.x[np.argmin(np.abs(shorter.x - tail))] - tail) < 0.02 * length
    if not (decays and both_arrive and load[peak] < 0.15 and load[peak + 2 :].max() < 0.03):
        return first, second
    tail = next((whole for whole in (1, 100) if abs(tail - whole) < 0.03 * whole), tail)
    if shorter.x[-1] < tail + 0.02 * length:
        tail = max(tail, shorter.x[-1])
    first.table.remarks.append(_REMARK.format(tail))
    return first[np.flatnonzero(first.x <= tail)], second[np.flatnonzero(second.x <= tail)]
