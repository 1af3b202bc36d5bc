"""Moving a row to a nearby one that keeps the rules.

Each step solves  min |d|  subject to  g + G D d <= -m  (= 0 for an equality) and the bounds, for the row
x + D d. Here g are the levels, G their gradients in the user's units, D the length of a coordinate's unit at
x, and m a margin. For linear rules on reals, one step gives the nearest point. Others are linearised again.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.rules import Rules
from runtumble.engine.scaling import Scaling
from runtumble.numerics.box_projection import shortest_step
from runtumble.numerics.lattice import mend_on_lattice, nearest_with_integers

_EPSILON = float(np.finfo(float).eps)
_MOST_STEPS = 16
# Newton's method nears a convex set from outside, so it aims inside by this share of the violation.
_OVERSHOOT = 0.02
_BISECTIONS = 16
_DIFFERENCE = 1e-7


class Repair:
    """For rules whose numbers of levels are known. With `equalities_only`, inequalities are left broken."""

    def __init__(self, rules: Rules, scaling: Scaling, *, equalities_only: bool = False) -> None:
        self._rules = rules = rules.linear if equalities_only else rules
        self._scaling, self._space, self._free = scaling, scaling.space, scaling.free
        self._wanted = rules.equal if equalities_only else np.ones(len(rules.equal), dtype=bool)
        self._equal = rules.equal[self._wanted]
        width = len(self._space)
        normals = [
            each.normals if each.is_linear else np.zeros((len(each.signs), width)) for each in rules.rules
        ]
        self._normals = np.vstack(normals)[self._wanted]
        self._curved_rules = Rules([each for each in rules.rules if not each.is_linear])
        self._curved = np.concatenate([np.full(len(each.signs), not each.is_linear) for each in rules.rules])[
            self._wanted
        ]
        self._rounded = scaling.integer | np.isin(self._free, list(self._space.grids))
        # A sum of whole numbers has no rounding error, and must be free to reach its limit.
        self._needs_margin = ~self._equal & (
            self._normals[:, self._free[~self._rounded]].any(axis=1) | self._curved
        )
        self._linear = Repair(rules.linear, scaling) if self._curved.any() and rules.linear.rules else None
        #: Which variables the linear rules involve.
        self.involved = np.asarray(self._normals.any(axis=0))

    def doubtful(self, rows: Array) -> NDArray[np.bool_]:
        """Which rows break a rule, or might by another order of summation."""
        levels = self._rules.levels(rows)[:, self._wanted]
        margins = self._needs_margin * (self._errors(rows) @ np.abs(self._normals).T)
        return np.asarray(np.where(self._equal, levels != 0, levels > -margins / 2).any(axis=1))

    def mend(self, row: Array, anchor: Array | None) -> Array | None:
        """A row near this one that keeps the rules. If there is an `anchor`, which does, one is found."""
        found = self.nearest(row)
        if found is None and self._keeps(self._levels(row)):
            return row
        if found is None and not self._curved.any() and (anchor is None or self._equal.any()):
            found = self._by_branch_and_bound(row)
        if found is not None or anchor is None:
            return found
        # The linear rules hold all along the way if they hold at both ends.
        outside = None if self._linear is None else self._linear.mend(row, anchor)
        return self._bisect(anchor, row if outside is None else outside)

    def nearest(self, row: Array) -> Array | None:
        levels = self._levels(row)
        for attempt in range(_MOST_STEPS):
            if levels.max() == math.inf:
                return None
            gradients = self._gradients(row, levels)
            margins = 2.0 ** (attempt + 1) * self._needs_margin * (np.abs(gradients) @ self._errors(row))
            limits = -np.maximum(levels + margins, -1e300) - _OVERSHOOT * self._curved * np.maximum(levels, 0)
            moved = self._step(row, gradients[:, self._free], limits)
            if moved is None:
                return None
            moved, levels = self._back_to_finite(row, moved)
            if self._keeps(levels):
                return moved
            if np.array_equal(moved, row) and self._rounded.any():
                return None
            row = moved
        return None

    def _levels(self, row: Array) -> Array:
        return np.asarray(self._rules.levels(row[np.newaxis])[0, self._wanted])

    def _keeps(self, levels: Array) -> bool:
        return not np.where(self._equal, levels != 0, levels > 0).any()

    def _errors(self, rows: Array) -> Array:
        """A bound on what rounding does to each value, in a sum or on its way to coordinates and back."""
        scaling, sizes = self._scaling, np.abs(rows)
        free = sizes[..., self._free]
        if scaling.log.any():
            logarithms = np.abs(np.log(np.where(scaling.log, free, 1.0)))
            free = np.where(scaling.log, free * (1 + logarithms + np.abs(scaling.centre)), free)
        sizes[..., self._free] = free + np.abs(scaling.centre) * ~scaling.log
        return np.asarray((4 + math.sqrt(len(self._free))) * _EPSILON * sizes)

    def _units(self, row: Array) -> Array:
        return np.asarray(self._scaling.scale * np.where(self._scaling.log, row[self._free], 1.0))

    def _gradients(self, row: Array, levels: Array) -> Array:
        """Forward differences for the nonlinear rules, backward where that fails. A level is one step."""
        if not self._curved.any():
            return self._normals
        gradients, free, values = self._normals.copy(), self._free, row[self._free]
        lengths = _DIFFERENCE * np.maximum(np.abs(values), np.minimum(self._units(row), 1.0))
        if self._rounded.any():
            lengths = np.maximum(lengths, self._space.spacing(row)[free])
        unknown = np.arange(len(free))
        for sign in (1.0, -1.0):
            probes = np.tile(row, (len(unknown), 1))
            probes[np.arange(len(unknown)), free[unknown]] += sign * lengths[unknown]
            probes = self._settle(probes)
            moves = probes[np.arange(len(unknown)), free[unknown]] - values[unknown]
            with np.errstate(all="ignore"):
                slopes = (self._curved_rules.levels(probes) - levels[self._curved]) / moves[:, np.newaxis]
            slopes[(moves != 0)[:, np.newaxis] & (levels[self._curved] == -math.inf)] = 0
            known = np.isfinite(slopes).all(axis=1)
            gradients[np.ix_(self._curved, free[unknown[known]])] = slopes[known].T
            if not len(unknown := unknown[~known]):
                break
        return gradients

    def _step(self, row: Array, gradients: Array, limits: Array) -> Array | None:
        everything = np.ones(len(self._free), dtype=bool)
        # Far from a curved rule, its tangent may miss the box. Part of the way is then better than none.
        for share in (1.0, 0.5, 0.1) if self._curved.any() else (1.0,):
            eased = np.where(self._curved & (limits < 0), share * limits, limits)
            if (moved := self._project(row, gradients, eased, everything)) is not None:
                break
        if moved is None or not self._rounded.any():
            return moved
        left = eased - gradients @ (moved - row)[self._free]
        if (exact := self._project(moved, gradients, left, ~self._rounded)) is not None:
            return exact
        free, scaling = self._free, self._scaling
        spacing = self._space.spacing(moved)[free]
        room = scaling.low - moved[free], scaling.high - moved[free]
        moved[free] += mend_on_lattice(gradients, left, self._equal, *room, spacing, self._units(moved))
        return self._settle(moved)

    def _project(
        self, row: Array, gradients: Array, limits: Array, moving: NDArray[np.bool_]
    ) -> Array | None:
        scaling, units, values = self._scaling, self._units(row), row[self._free]
        with np.errstate(all="ignore"):
            lower, upper = (scaling.low - values) / units, (scaling.high - values) / units
            normals = gradients * (units * moving)
            step = shortest_step(normals, limits, self._equal, np.minimum(lower, 0), np.maximum(upper, 0))
            if step is None or not np.isfinite(step).all():
                return None
            moved = row.copy()
            moved[self._free] = np.where(
                step <= lower, scaling.low, np.where(step >= upper, scaling.high, values + step * units)
            )
        return self._settle(moved)

    def _settle(self, rows: Array) -> Array:
        """The nearest rows that can be evaluated."""
        scaling, values = self._scaling, rows[..., self._free]
        values = np.where(scaling.integer, np.rint(values) + 0.0, values)
        rows[..., self._free] = np.minimum(np.maximum(values, scaling.low), scaling.high)
        space = self._space
        return space.with_defaults(np.apply_along_axis(space.rounded, -1, rows) if space.grids else rows)

    def _back_to_finite(self, row: Array, moved: Array) -> tuple[Array, Array]:
        levels = self._levels(moved)
        for _ in range(4):
            if levels.max() < math.inf:
                break
            moved = self._settle(row / 2 + moved / 2)
            levels = self._levels(moved)
        return moved, levels

    def _by_branch_and_bound(self, row: Array) -> Array | None:
        scaling, free = self._scaling, self._free
        if not (scaling.integer & self.involved[free]).any():
            return None
        room = scaling.low - row[free], scaling.high - row[free]
        problem = self._normals[:, free], -self._levels(row), self._equal, *room
        if (step := nearest_with_integers(*problem, scaling.integer, self._units(row))) is None:
            return None
        moved = row.copy()
        moved[free] += step
        moved = self._settle(moved)
        # That solver's tolerance is far above rounding error.
        return moved if self._keeps(self._levels(moved)) else self.nearest(moved)

    def _bisect(self, inside: Array, outside: Array) -> Array:
        found, low, high = inside, 0.0, 1.0
        for _ in range(_BISECTIONS):
            share = (low + high) / 2
            trial = self.between(inside, outside, share)
            if self._keeps(self._levels(trial)):
                found, low = trial, share
            else:
                high = share
        return found

    def between(self, one: Array, other: Array, share: float | Array) -> Array:
        return self._settle((1 - share) * one + share * other)
