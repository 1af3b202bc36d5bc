"""Where a strategy may search: the variables' coordinates, and the rules that every point must keep."""

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.scaling import Scaling


class Domain:
    """A box of coordinates, with kept rules that are cheap to check.

    Attributes
    ----------
    dim : int
        The number of coordinates.
    lower, upper : ndarray
        Their limits, infinite on an open side.
    home_lower, home_upper : ndarray
        The finite box to sample from.
    grain, unordered : ndarray
        The spacing of each coordinate's levels (0 for a real), and whether they are choices.
    zero, unit : ndarray
        The coordinate of the user's 0, and the length of the user's 1. NaN for a logarithm or a choice.
    start : ndarray or None
        The user's `x0`. It must be the first point proposed, unless it has been added.
        `start_row` is the same in the user's units.
    rule_is_equality : ndarray of bool
        An entry for each level of the kept rules. It is empty if there are none.
    is_rounded : bool
        Whether `canonical` can move a point that lies in the box.
    """

    def __init__(self, scaling: Scaling, x0: Array | None) -> None:
        self.scaling, self.dim = scaling, scaling.dim
        self.lower, self.upper = scaling.lower, scaling.upper
        self.home_lower, self.home_upper = scaling.home_lower, scaling.home_upper
        self.grain, self.unordered = scaling.grain, scaling.unordered
        linear = ~(scaling.log | scaling.unordered)
        with np.errstate(over="ignore"):
            self.zero = np.where(linear, 0.0 - scaling.centre / scaling.scale, np.nan)
            self.unit = np.where(linear, 1 / scaling.scale, np.nan)
        self._rounded = scaling.integer | np.isin(scaling.free, list(scaling.space.grids))
        self.is_rounded = bool(self._rounded.any())
        self.rule_is_equality = np.zeros(0, dtype=bool)
        self.layout: tuple[tuple[int, int], ...] = ()
        self.start_row = None if x0 is None else scaling.space.canonical(x0)
        self.start = None if self.start_row is None else self._clip(scaling.encode(self.start_row))

    def _clip(self, points: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(points, self.lower), self.upper))

    def canonical(self, points: Array) -> Array:
        """What would really be evaluated: points in the box, levels at their centres, reals as rounded."""
        if self.is_rounded:
            rounded = self.scaling.encode(self.scaling.to_rows(np.atleast_2d(points)))
            points = np.where(self._rounded, rounded.reshape(points.shape), points)
        return self._clip(points)

    def resolution(self, point: Array) -> Array:
        """How far apart, in each coordinate, the canonical points near this one are. 0 if not rounded."""
        return self.scaling.spacing(point) if self.is_rounded else np.zeros(self.dim)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        """Whether each point lies in the box and keeps the rules."""
        return np.asarray((self._clip(points) == points).all(axis=1))

    def rule_levels(self, points: Array) -> Array:
        """A row per point: an inequality is kept at or below 0, and an equality at 0."""
        return np.zeros((len(points), 0))

    def repair(self, points: Array, anchor: Array | None) -> Array:
        """Canonical points near these that keep the rules. `anchor`, if any, is known to keep them."""
        return self.canonical(points)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Canonical points from all over the home box that keep the rules."""
        shares = rng.random((count, self.dim))
        return self.canonical(self.home_lower + shares * (self.home_upper - self.home_lower))
