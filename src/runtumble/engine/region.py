"""The part of the box that keeps the rules: a first point in it, and points from all over it."""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation
from runtumble.engine.repair import Repair
from runtumble.engine.rules import Rules
from runtumble.engine.scaling import Scaling

_FIRST_DRAWS, _MOST_DRAWS = 32, 2000
_MOST_STARTS = 20
_POINTS_FOR_CENTRE = 8
# Below about one hit in this many draws, repairing a point is cheaper than drawing on.
_DRAWS_PER_POINT = 16


class Region:
    """Works on rows. It has chance of its own for its first point, so that no seed changes the verdict.

    Attributes
    ----------
    centre : ndarray
        A row that keeps the rules, well inside if the region is convex. If `is_empty`, the nearest miss.
    """

    def __init__(self, rules: Rules, scaling: Scaling, start: Array | None) -> None:
        self.rules, self._scaling = rules, scaling
        rng = np.random.default_rng(0)
        rows = self._draw(rng, _FIRST_DRAWS)
        rows = rows if start is None else np.vstack([start, rows])
        misses = rules.violations(rows)
        if misses.min() > 0 and len(rules.linear.rules) < len(rules.rules):
            rows = np.vstack([rows, self._draw(rng, _MOST_DRAWS)])
            # A function may have values only where the linear rules hold, and draws may never land there.
            if (
                rules.linear.rules
                and scaling.dim
                and not (within := Region(rules.linear, scaling, None)).is_empty
            ):
                rows = np.vstack([rows, within.sample(rng, _FIRST_DRAWS)])
            misses = rules.violations(rows)
        self.repair = Repair(rules, scaling)
        self.onto_equalities = Repair(rules, scaling, equalities_only=True) if rules.equal.any() else None
        self.centre = rows[misses.argmin()]
        first = self.centre if misses.min() == 0 else self._find_one(rows, misses)
        self.is_empty: bool = first is None
        if first is not None and scaling.dim:
            self.centre = self._middle(rows[:_POINTS_FOR_CENTRE], first)

    def _draw(self, rng: np.random.Generator, count: int) -> Array:
        scaling = self._scaling
        return scaling.to_rows(rng.uniform(scaling.home_lower, scaling.home_upper, (count, scaling.dim)))

    def _find_one(self, rows: Array, misses: Array) -> Array | None:
        linear = self.rules.linear
        if not self._scaling.dim:
            return None
        if linear.rules:
            # For linear rules alone, one failure settles it, unless values are rounded to a grid.
            found = Repair(linear, self._scaling).mend(self.centre, None)
            is_all = len(linear.rules) == len(self.rules.rules)
            if (found is None and not self._scaling.space.grids) or (found is not None and is_all):
                return found
        starts = [at for at in np.argsort(misses, kind="stable")[:_MOST_STARTS] if misses[at] < math.inf]
        return next((found for at in starts if (found := self.repair.nearest(rows[at])) is not None), None)

    def _middle(self, rows: Array, first: Array) -> Array:
        mended = self.mend(rows, first)
        mean = (mended / len(mended)).sum(axis=0)
        return np.asarray(self.mend(self.repair.between(mean, mean, 0.0)[np.newaxis], first)[0])

    def nearest_miss(self) -> Evaluation:
        levels, equal = self.rules.levels(self.centre[np.newaxis])[0], self.rules.equal
        return Evaluation(math.nan, tuple(levels[~equal].tolist()), tuple(levels[equal].tolist()))

    def explain_emptiness(self) -> str:
        return (
            "No point was found within the bounds that meets the constraints with keep_feasible=True, so "
            f"nothing was evaluated. At the nearest point, {self.rules.describe_breach(self.centre)}. "
            "Check that they can all be met; if they can, give such a point as x0."
        )

    def mend(self, rows: Array, anchor: Array | None = None) -> Array:
        """The rows, with each that breaks a rule moved to a nearby one that does not."""
        rows = rows.copy()
        for at in np.flatnonzero(self.repair.doubtful(rows)):
            rows[at] = self.mend_one(rows[at], anchor)
        return rows

    def mend_one(self, row: Array, anchor: Array | None) -> Array:
        mended = self.repair.mend(row, self.centre if anchor is None else anchor)
        assert mended is not None
        return mended

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Uniform if the region is a fair share of the box. Otherwise between its centre and its boundary."""
        hits = np.empty((0, len(self.centre)))
        for draws in (
            (count, 3 * count, (_DRAWS_PER_POINT - 4) * count) if self.onto_equalities is None else ()
        ):
            rows = self._draw(rng, draws)
            hits = np.vstack([hits, rows[~self.repair.doubtful(rows)]])
            if len(hits) >= count:
                return hits[:count]
        drawn = self._draw(rng, count - len(hits))
        edge = self.mend(drawn)
        # A variable that no rule involves keeps its draw.
        shares = np.where((edge != drawn) | self.repair.involved, np.sqrt(rng.random((len(edge), 1))), 1.0)
        return np.vstack([hits, self.mend(self.repair.between(self.centre, edge, shares))])
