"""The region that a set of points does not dominate, as boxes, and the hypervolume that a new point adds.

All objectives are minimised. The region is the union of the orthants below its *local upper bounds*, the
inner corners of the staircase. Coordinate j of such a corner u is that of one point, its *defining point*
z^j. With l_1 = -inf and l_j = max_{i<j} z^i_j, the boxes [l, u] tile the region. This is the incremental
algorithm of Lacour, Klamroth and Fonseca. Of two equal values, the later counts as the lower.

For independent normal objectives Y_j, the expected hypervolume improvement is

    EHVI = Σ_boxes Π_j (EI_j(u_j) - EI_j(l_j)),    EI_j(t) = E max(t - Y_j, 0)
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


class UpperBounds:
    """A row for each of m corners in k objectives.

    Attributes
    ----------
    upper, lower : (m, k)
        The corner u, infinite where no point bounds it; and the other corner of its box.
    least : (m, k)
        The lowest value of each objective among its defining points.
    defining : (m, k) of int
        The labels of those points, or -1 where there is none.
    """

    def __init__(self, count: int) -> None:
        self._own = np.eye(count, dtype=bool)
        self._before = np.triu(~self._own)
        self._values = np.where(self._own, math.inf, -math.inf)[np.newaxis]
        self.defining = np.full((1, count), -1, dtype=np.intp)
        self.upper, self.lower, self.least = self._corners(self._values, self.defining)

    def admits(self, y: Array) -> bool:
        """Whether no point is as good as this one in every objective."""
        return bool((y < self.upper).all(axis=1).any())

    def add(self, y: Array, label: int) -> Indices:
        """Add a point that it `admits`. Returns, for each corner, the former row that it is or came from."""
        is_cut = (y <= self.upper).all(axis=1)
        cut, kept = np.flatnonzero(is_cut), np.flatnonzero(~is_cut)
        parents, axes = np.nonzero(y > np.where(self._own, -math.inf, self._values[cut]).max(axis=1))
        parents, new = cut[parents], np.arange(len(parents))
        values, defining = self._values[parents], self.defining[parents]
        values[new, axes], defining[new, axes] = y, label
        old = self._values, self.defining, self.upper, self.lower, self.least
        self._values, self.defining, self.upper, self.lower, self.least = (
            np.concatenate([before.take(kept, axis=0), after])
            for before, after in zip(old, (values, defining, *self._corners(values, defining)), strict=True)
        )
        return np.concatenate([kept, parents])

    def improvement(self, y: Array, reference: Array, units: Array) -> float:
        """The hypervolume that this point would add, with each objective in its unit."""
        sides = np.minimum(self.upper, reference) - np.maximum(self.lower, y)
        return float((sides / units).clip(0, 1e30).prod(axis=1).sum())

    def _corners(self, values: Array, defining: Indices) -> tuple[Array, Array, Array]:
        lower = np.where(self._before, values, -math.inf).max(axis=1)
        least = np.where(defining[:, :, np.newaxis] < 0, math.inf, values).min(axis=1)
        return values[:, self._own], lower, least


def _expected_improvement(margin: Array, deviation: Array) -> Array:
    """E max(margin - e, 0) for a normal error e."""
    deviation = np.maximum(deviation, 1e-15)
    u = np.clip(margin / deviation, -30.0, 1e100)
    return np.asarray(deviation * (u * ndtr(u) + np.exp(-0.5 * u * u) / math.sqrt(2 * math.pi)))


def expected_hypervolume_improvement(lower: Array, upper: Array, mean: Array, deviation: Array) -> Array:
    """A row for each of these boxes, and a column for each row of `mean` and `deviation`."""
    sides = _expected_improvement(np.array([lower, upper])[..., np.newaxis] - mean.T, deviation.T)
    return np.asarray(np.maximum(sides[1] - sides[0], 0).prod(axis=1))
