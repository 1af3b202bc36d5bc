"""The constraints that are kept: the objective is never called where one is broken."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.constraints import Constraint
from runtumble.engine.outcome import Shape, constraint_values
from runtumble.engine.space import Space


class Rule:
    """The kept values of one constraint. Level i is ``signs[i] * (values[components[i]] - limits[i])``."""

    def __init__(self, constraint: Constraint, space: Space, number: int) -> None:
        self.constraint, self._space, self.number = constraint, space, number
        self.is_linear = constraint.fun is None
        #: What the function raised last, if it has never returned.
        self.error: Exception | None = None
        self.has_returned = self.is_linear
        self._lay_out(len(space) if self.is_linear and constraint.matrix is None else constraint.size)

    def _lay_out(self, size: int) -> None:
        constraint, self.size = self.constraint, size
        lower, upper = np.resize(constraint.lower, size), np.resize(constraint.upper, size)
        keep = np.resize(constraint.keep, size)
        below, above = (
            keep & (-math.inf < lower) & (lower < upper),
            keep & (lower < upper) & (upper < math.inf),
        )
        groups = [np.flatnonzero(each) for each in (below, above, keep & (lower == upper))]
        counts = list(map(len, groups))
        self.components = np.concatenate(groups)
        self.limits = np.concatenate([lower[groups[0]], upper[groups[1]], lower[groups[2]]])
        self.signs, self.equal = np.repeat([-1.0, 1.0, 1.0], counts), np.repeat([False, False, True], counts)

    @property
    def normals(self) -> Array:
        """A linear rule's gradients."""
        matrix = np.eye(self.size) if self.constraint.matrix is None else self.constraint.matrix
        return np.asarray(self.signs[:, np.newaxis] * matrix[self.components])

    def levels(self, rows: Array) -> Array:
        values = self.constraint.linear_values(rows) if self.is_linear else self._call(rows)
        return np.asarray(self.signs * (values[:, self.components] - self.limits))

    def _call(self, rows: Array) -> Array:
        """Where the function raises, its values are NaN."""
        found = {}
        for at, row in enumerate(rows):
            try:
                returned = self.constraint.call(self._space, row)
            except Exception as error:
                self.error = None if self.has_returned else error
                continue
            found[at] = self._checked(returned, row)
        values = np.full((len(rows), self.size), math.nan)
        for at, each in found.items():
            values[at] = each
        return values

    def _checked(self, returned: object, row: Array) -> Array | float:
        # One NaN may stand for all the values, so it says nothing of their number.
        if isinstance(returned, float) and ((self.has_returned and self.size == 1) or math.isnan(returned)):
            return returned
        values = constraint_values(returned, self._space.present(row)).ravel()
        if not self.has_returned and self.size == 1:
            self._lay_out(values.size)
        self.has_returned, self.error = True, None
        if values.size != self.size:
            raise ValueError(
                f"Constraint {self.number} should have {self.size} values, but has {values.size} at "
                f"x = {self._space.present(row)}."
            )
        return values


class Rules:
    """Levels of all the rules, side by side, in the user's units.

    An inequality is kept at or below 0. An equality, which is always linear, is kept at 0, and its level is
    exactly 0 wherever it holds to rounding error. Where a rule raises or returns NaN, its level is infinite.
    A function's number of levels is known once it has returned.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules = tuple(rules)

    @classmethod
    def of(cls, constraints: Sequence[Constraint], space: Space) -> Rules:
        return cls([Rule(each, space, number) for number, each in enumerate(constraints, 1) if each.kept])

    @property
    def linear(self) -> Rules:
        return Rules([each for each in self.rules if each.is_linear])

    @property
    def equal(self) -> NDArray[np.bool_]:
        return np.concatenate([each.equal for each in self.rules] or [np.zeros(0, dtype=bool)])

    def levels(self, rows: Array) -> Array:
        parts = [each.levels(rows) for each in self.rules] or [np.zeros((len(rows), 0))]
        levels = parts[0] if len(parts) == 1 else np.hstack(parts)
        levels[np.isnan(levels)] = math.inf
        return levels

    def violations(self, rows: Array) -> Array:
        """By how much each row breaks the rule that it breaks most."""
        levels = self.levels(rows)
        return np.asarray(np.where(self.equal, np.abs(levels), levels).max(axis=1, initial=0.0))

    def layout(self, constraints: Sequence[Constraint]) -> tuple[Shape, ...]:
        """How many levels each constraint gives, as far as that is known without calling the others."""
        sizes = {each.number: each.size for each in self.rules}
        masks = [each.kept_levels(sizes.get(number, each.size)) for number, each in enumerate(constraints, 1)]
        return tuple((len(inequalities), len(equalities)) for inequalities, equalities in masks)

    def describe_breach(self, row: Array) -> str:
        """Which constraints a row breaks, by their places among all that were given."""
        findings = []
        for rule in self.rules:
            violation = Rules([rule]).violations(row[np.newaxis])[0]
            if rule.error is not None:
                findings.append(f"constraint {rule.number} raises {type(rule.error).__name__}: {rule.error}")
            elif violation == math.inf:
                findings.append(f"constraint {rule.number} has no finite value")
            elif violation > 0:
                findings.append(f"constraint {rule.number} is missed by {violation:.3g}")
        return "; ".join(findings)
