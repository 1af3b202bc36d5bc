"""Where a strategy may search: the variables' coordinates, and the rules that every point must keep."""

import numpy as np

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
        self.zero, self.unit = np.full(self.dim, np.nan), np.full(self.dim, np.nan)
        self.start = None if x0 is None else scaling.encode(x0)
        self.rule_is_equality = np.zeros(0, dtype=bool)
        self.is_rounded = bool(self.grain.any())

    def canonical(self, points: Array) -> Array:
        """The points that would really be evaluated: levels at their centres, and reals as rounded."""
        return self.scaling.snap(points)

    def resolution(self, point: Array) -> Array:
        """How far apart, in each coordinate, the canonical points near this one are. 0 if not rounded."""
        return np.asarray(self.grain)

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
