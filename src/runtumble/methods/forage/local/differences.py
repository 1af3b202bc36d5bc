"""Sensing the slopes of the objective and of every constraint with the same probes."""

from collections.abc import Generator

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.methods.forage.constraint_view import ConstraintView


def sense_slopes(
    gauge: ConstraintView, point: Array, reading: Array, length: float, two_sided: bool
) -> Generator[None, None, Array]:
    """A row per entry of the reading and a column per real variable. Probes that fail are left out."""
    probe, reals, count = gauge.probe, gauge.probe.reals, len(gauge.probe.reals)
    lengths = length * np.maximum(np.abs(point[reals]) / 5, 1)
    ahead = np.where(point[reals] + lengths <= probe.upper[reals], lengths, -lengths)
    # Workers that would be idle look behind.
    offsets = np.append(ahead, -ahead)[: 2 * count if two_sided else probe.whole_batches(count)]
    points = np.tile(point, (len(offsets), 1))
    points[np.arange(len(offsets)), np.tile(reals, 2)[: len(offsets)]] += offsets
    points = probe.clip(points)

    rises, runs = np.zeros((2 * count, len(reading))), np.zeros(2 * count)
    moved = np.flatnonzero((points != point).any(axis=1))
    rises[moved] = (yield from gauge.read(points[moved])) - reading
    runs[moved] = (points[moved] - point).sum(axis=1)
    failed = np.isnan(rises[:, 0])
    rises[failed], runs[failed] = 0, 0
    spans = runs[:count] - runs[count:]
    return np.asarray((rises[:count] - rises[count:]).T / np.where(spans == 0, 1, spans))
