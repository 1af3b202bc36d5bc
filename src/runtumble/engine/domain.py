"""Where a strategy may search: the variables' coordinates, and the rules that every point must keep."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief
from runtumble.engine.constraints import Constraint
from runtumble.engine.region import Region
from runtumble.engine.rules import Rules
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
        The spacing of each coordinate's levels (0 for a real), and whether they are choices with no order.
    zero, unit : ndarray
        The coordinate of the user's 0, and the length of the user's 1. NaN for a logarithm or a choice.
    start : ndarray or None
        The user's `x0`. It must be the first point proposed, unless it has been added.
        `start_row` is the same in the user's units.
    rule_is_equality : ndarray of bool
        An entry for each level of the kept rules. It is empty if there are none.
    region : Region or None
        The same rules in the user's units, if there are any.
    is_rounded : bool
        Whether `canonical` can move a point that lies in the box.
    is_conditional : bool
        Whether any variable has a `when`.
    initial : ndarray
        A first value for each coordinate, active or not: that of `x0`, or the middle.
    """

    def __init__(self, scaling: Scaling, x0: Array | None, constraints: Sequence[Constraint] = ()) -> None:
        self.scaling, self.dim = scaling, scaling.dim
        self.lower, self.upper = scaling.lower, scaling.upper
        self.home_lower, self.home_upper = scaling.home_lower, scaling.home_upper
        self.grain, self.unordered = scaling.grain, scaling.unordered
        linear = ~(scaling.log | scaling.choice)
        with np.errstate(over="ignore"):
            self.zero = np.where(linear, 0.0 - scaling.centre / scaling.scale, np.nan)
            self.unit = np.where(linear, 1 / scaling.scale, np.nan)
        self._rounded = scaling.integer | np.isin(scaling.free, list(scaling.space.grids))
        self.is_conditional = bool(scaling.space.activity)
        self.is_rounded = bool(self._rounded.any()) or self.is_conditional
        self.initial = self._encode(scaling.space.defaults if x0 is None else x0)
        self.start_row = None if x0 is None else scaling.space.canonical(x0)
        rules = Rules.of(constraints, scaling.space)
        self.region = Region(rules, scaling, self.start_row) if rules.rules else None
        self.rule_is_equality = rules.equal
        if self.region is not None and self.start_row is not None and not self.region.is_empty:
            self.start_row = _repaired_start(self.region, self.start_row, scaling)
        self.start = None if self.start_row is None else self._clip(scaling.encode(self.start_row))

    def _clip(self, points: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(points, self.lower), self.upper))

    def canonical(self, points: Array) -> Array:
        """What would really be evaluated: points in the box, levels at their centres, reals as rounded.

        An inactive coordinate has one fixed place, in the middle of its range or at the first choice.
        """
        if self.is_rounded:
            rows = self.scaling.to_rows(np.atleast_2d(points))
            moved = self._rounded | ~self._active(rows) if self.is_conditional else self._rounded
            points = np.where(moved, self.scaling.encode(rows), points).reshape(points.shape)
        return self._clip(points)

    def active(self, points: Array) -> NDArray[np.bool_]:
        """For each coordinate of a point, or of several: False where `when` has switched it off."""
        if not self.is_conditional:
            return np.ones(points.shape, dtype=bool)
        rows = self.scaling.to_rows(np.array(points, ndmin=2, order="C"))
        return self._active(rows).reshape(points.shape)

    def _active(self, rows: Array) -> NDArray[np.bool_]:
        return self.scaling.space.activity.of(rows)[:, self.scaling.free]

    def resolution(self, point: Array) -> Array:
        """How far apart, in each coordinate, the canonical points near this one are. 0 if not rounded."""
        return self.scaling.spacing(point) if self.is_rounded else np.zeros(self.dim)

    def contains(self, points: Array) -> NDArray[np.bool_]:
        """Whether each point lies in the box and keeps the rules."""
        inside = (self._clip(points) == points).all(axis=1)
        if self.region is not None:
            inside[inside] = self.region.rules.violations(self.rows(points[inside])) == 0
        return np.asarray(inside)

    def rows(self, points: Array) -> Array:
        """The points in the user's units, with the start exactly as it was given."""
        rows = self.scaling.to_rows(points)
        if self.start is not None:
            rows[(points == self.start).all(axis=1)] = self.start_row
        return rows

    def rule_levels(self, points: Array) -> Array:
        """A row per point: an inequality is kept at or below 0, and an equality at 0. Infinite if unknown."""
        if self.region is None:
            return np.zeros((len(points), 0))
        return self.region.rules.levels(self.rows(points))

    def repair(self, points: Array, anchor: Array | None) -> Array:
        """Canonical points near these that keep the rules. `anchor`, if any, is known to keep them."""
        points, region = self.canonical(points), self.region
        if region is None or region.is_empty or not self.dim:
            return points
        rows = self.rows(points)
        doubtful = region.repair.doubtful(rows)
        if self.start is not None and doubtful.any():
            doubtful &= (points != self.start).any(axis=1)
        if doubtful.any():
            known = None if anchor is None else self.rows(anchor[np.newaxis])[0]
            mended = np.array([region.mend_one(row, known) for row in rows[doubtful]])
            # A variable that did not move keeps its coordinate to the last digit.
            moved = (mended != rows[doubtful])[:, self.scaling.free]
            points[doubtful] = self._checked(np.where(moved, self._encode(mended), points[doubtful]), anchor)
        return points

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Canonical points from all over the home box that keep the rules."""
        if self.region is None or self.region.is_empty or not (self.dim and count):
            shares = rng.random((count, self.dim))
            return self.canonical(self.home_lower + shares * (self.home_upper - self.home_lower))
        return self._checked(self._encode(self.region.sample(rng, count)), None)

    def _encode(self, rows: Array) -> Array:
        return self._clip(self.scaling.encode(rows))

    def _checked(self, points: Array, anchor: Array | None) -> Array:
        """On its way to coordinates and back, a row at the very edge of a rule may have crossed it."""
        assert self.region is not None
        crossed = (self.rule_levels(points)[:, ~self.rule_is_equality] > 0).any(axis=1)
        if crossed.any():
            points[crossed] = self._encode(self.region.centre) if anchor is None else anchor
        return points


def _repaired_start(region: Region, start: Array, scaling: Scaling) -> Array:
    if region.rules.violations(start[np.newaxis])[0] == 0:
        return start
    repaired = region.mend_one(start, None)
    warnings.warn(
        f"x0 breaks a constraint that has keep_feasible=True ({region.rules.describe_breach(start)}), so the "
        f"run starts from {brief(scaling.space.present(repaired))} instead.",
        stacklevel=2,
    )
    return repaired
