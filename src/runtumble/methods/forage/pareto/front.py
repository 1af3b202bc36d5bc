"""The front as the searches know it: its points, its scale and its gaps.

A *gap* is a local upper bound of the front. Its size is the volume between that corner and the least values
of the points that define it. At an end of the front one side of that volume is not known, and is guessed.
"""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.engine.tradeoff.geometry import spread_subset
from runtumble.methods.forage.pareto.sample_set import SampleSet
from runtumble.methods.forage.views import View
from runtumble.numerics.hypervolume import UpperBounds

# By the number of objectives, since corners grow faster than points. Then the share that thinning keeps.
_MOST_MEMBERS, _THINNED = {2: 2400, 3: 1200, 4: 400, 5: 200}, 0.7
_LEAST_RANGE = 1e-60
# Beyond this many evaluations, only a new member changes the scale.
_SETTLED = 200
# All tuned. A point that leads by less than this share of what it loses elsewhere is no end of the front.
_TRADE = 1e-3
# How far the reference point lies beyond the front, and the first guess at how far an end can be extended.
_MARGIN, _BEYOND = 0.2, 0.2
# At a point that the trust region did not find itself, its radius is that of the nearest point, or so many
# times the distance to that one, up to a limit.
_DISTANCES, _FIRST_RADIUS = 2.0, 3.0


class Front:
    """Objectives are *normalised* as ``(y - ideal) / range``. Volumes are in those units.

    Attributes
    ----------
    members : ndarray of int
        The rows of `samples` that are feasible and not dominated.
    gains, radii
        For each row: the hypervolume that it added when it came, and the trust region's radius there.
    promise
        For each gap: the share of its size that a step into it is expected to gain, up to a factor.
    beyond
        For each objective: the guess at how much lower it can be.
    expected : dict
        The objectives that are predicted for the points that are out, by the points' bytes.
    """

    def __init__(self, view: View, count: int) -> None:
        self.count, self.samples = count, SampleSet(view, count)
        rows = len(self.samples.x)
        self._most_members = min(_MOST_MEMBERS[count], rows // 2)
        self.gains, self.radii = np.zeros(rows), np.zeros(rows)
        self.members: Indices = np.zeros(0, dtype=np.intp)
        self.gaps, self.promise, self.beyond = UpperBounds(count), np.ones(1), np.full(count, _BEYOND)
        self.expected: dict[bytes, Array] = {}
        self.ideal, self.range = np.zeros(count), np.ones(count)

    @property
    def reference(self) -> Array:
        return self.ideal + (1 + _MARGIN) * self.range

    def objectives(self, rows: int | slice | Indices) -> Array:
        return self.samples.outputs[rows, : self.count]

    def add(self, seen: Observations, inside: NDArray[np.bool_] | None = None) -> list[float]:
        """Returns each point's gain. One that is not `inside` the domain only teaches the models."""
        samples, gains = self.samples, []
        for at in range(len(seen)):
            self.expected.pop(seen.x[at].tobytes(), None)
            row, nearest = samples.add(seen, at, inside is None or bool(inside[at]))
            y, self.gains[row] = self.objectives(row), 0.0
            if nearest is not None:
                inherited = max(self.radii[nearest], _DISTANCES * samples.isolation[row])
                self.radii[row] = min(inherited, _FIRST_RADIUS)
            enters = nearest is not None and samples.cost[row] <= FEASIBLE_LIMIT and self.gaps.admits(y)
            if enters:
                reference = np.maximum(self.reference, y + _MARGIN * self.range)
                gain = self.gaps.improvement(y, reference, self.range) if len(self.members) else 0.0
                self.gains[row] = min(gain, 1e6)
                self.promise = self.promise[self.gaps.add(y, row)]
                self._list_members()
            if len(self.members) and (enters or samples.added < _SETTLED):
                self._scale()
            gains.append(float(self.gains[row]))
        return gains

    def sizes(self) -> Array:
        """Of the gaps."""
        gaps = self.gaps
        sides = (np.minimum(gaps.upper, self.reference) - gaps.least) / self.range
        return np.asarray(np.where(gaps.upper == gaps.least, self.beyond, np.maximum(sides, 0)).prod(axis=1))

    def neighbours(self, gap: int) -> Indices:
        """The rows that define a gap."""
        rows = self.gaps.defining[gap]
        return np.asarray(rows[rows >= 0])

    def least_violating(self) -> int:
        return int(self.samples.cost[: self.samples.count].argmin())

    def boxes(self, reference: Array) -> tuple[Array, Array]:
        """The normalised boxes that are still open if the points that are out do as expected."""
        gaps = copy.copy(self.gaps)
        for y in self.expected.values():
            if gaps.admits(y):
                gaps.add(y, 0)
        lower, upper = np.maximum(self.normalised(gaps.lower), -1e100), np.minimum(gaps.upper, reference)
        return lower, self.normalised(upper)

    def normalised(self, y: Array) -> Array:
        return (y - self.ideal) / self.range

    def _list_members(self) -> None:
        kept, defining = self.samples.kept, self.gaps.defining
        kept[:] = False
        kept[defining[defining >= 0]] = True
        self.members = np.flatnonzero(kept)
        if len(self.members) > self._most_members:
            rows = self.members[
                spread_subset(self.objectives(self.members), int(_THINNED * len(self.members)))
            ]
            self.gaps, promise = UpperBounds(self.count), np.median(self.promise)
            for row in rows.tolist():
                self.gaps.add(self.objectives(row), row)
            self.promise = np.full(len(self.gaps.upper), promise)
            self._list_members()

    def _scale(self) -> None:
        """From the front's extent. While it has few points, also from the next best values."""
        import moocore

        y, dim = self.objectives(self.members), self.samples.view.dim
        self.ideal = y.min(axis=0)
        extent = y.max(axis=0) - self.ideal
        if len(y) > 2 and extent.all():
            z = (y - self.ideal) / extent
            extent = (
                y[moocore.is_nondominated(z + _TRADE * z.sum(axis=1, keepdims=True))].max(axis=0) - self.ideal
            )
        if len(y) <= dim or not extent.all():
            heights = np.abs(self.objectives(slice(self.samples.count)) - self.ideal)
            lowest = np.sort(np.where(heights > 0, heights, math.nan), axis=0)[:dim]
            extent = np.fmax(extent, np.fmax.reduce(lowest, axis=0))
        self.range = np.where(extent > _LEAST_RANGE, extent, 1.0)
