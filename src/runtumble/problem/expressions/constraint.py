"""Constraints, as the amounts by which each of their comparisons is missed."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from runtumble.problem.expressions.analysis import LinearForm, linear_form
from runtumble.problem.expressions.arrays import check_alike
from runtumble.problem.expressions.expression import (
    Formula,
    InactiveError,
    Term,
    Values,
    links,
    name_and_text,
)
from runtumble.problem.expressions.syntax import excerpt
from runtumble.problem.expressions.vocabulary import COMPARISONS, CONSTANTS

# What `x < 4` is missed by at x = 4.
_LEAST_VIOLATION = 1e-12
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}


class Limit(NamedTuple):
    """A condition at one point, as in `subject sign limit`. Of an array, it shows the worst element.

    One that is simply met or missed has no `sign`. Its value is then 1 or 0, and its limit 1.
    """

    text: str
    subject: str
    value: float
    sign: str
    limit: float


class _Side(NamedTuple):
    words: str
    names: list[str]
    term: Term
    tree: ast.expr


@dataclass(frozen=True)
class Condition:
    """One comparison, or with no `sign` anything that must be true."""

    words: str
    left: _Side
    sign: str = ""
    right: _Side | None = None

    @property
    def is_equality(self) -> bool:
        return self.sign == "=="

    @property
    def names(self) -> list[str]:
        return self.left.names + (self.right.names if self.right else [])

    def level(self, values: Values, tolerance: float = 0.0) -> float:
        """How far it is missed, at the worst element. An inequality is met at or below 0."""
        level = self._worst(values)[0]
        if not self.sign:
            # What is false is not nearly true, whatever the tolerance.
            return level * (1 + 2 * tolerance)
        return level or (_LEAST_VIOLATION if self.sign in ("<", ">") else 0.0)

    def limit(self, values: Values, fixed: Collection[str] = ()) -> Limit:
        """The limit is the right side, unless only the left one is made of numbers and `fixed` names."""
        _, left, right = self._worst(values)
        if self.right is not None and self.is_limit_first(fixed):
            return Limit(self.words, self.right.words, right, _MIRRORED[self.sign], left)
        return Limit(self.words, self.left.words, left, self.sign, right)

    def is_limit_first(self, fixed: Collection[str]) -> bool:
        constant = {*fixed, *CONSTANTS}
        return bool(
            self.right and constant.issuperset(self.left.names) > constant.issuperset(self.right.names)
        )

    def linear_form(self, known: Mapping[str, LinearForm | None]) -> LinearForm | None:
        """The coefficients of its level, if that is linear."""
        if self.right is None:
            return None
        lower, upper = (self.right, self.left) if ">" in self.sign else (self.left, self.right)
        return linear_form(ast.BinOp(lower.tree, ast.Sub(), upper.tree), known)

    def _worst(self, values: Values) -> tuple[float, float, float]:
        """The level, and the two sides. Where it needs an inactive variable it does not apply, and is met."""
        with np.errstate(all="ignore"):
            try:
                left: Any = self.left.term(values)
                right: Any = self.right.term(values) if self.right else 1.0
            except InactiveError:
                return 0.0 if self.is_equality else -1.0, np.nan, np.nan
            check_alike(left, right)
            level = right - left if ">" in self.sign or not self.sign else left - right
        if isinstance(level, np.ndarray):
            # The first NaN, if there is one.
            at = np.argmax(np.abs(level) if self.is_equality else level)
            level, left, right = (each[at] for each in np.broadcast_arrays(level, left, right))
        return float(level), float(left), float(right)


class Constraint(Formula):
    """Conditions that must all hold. Called, it gives the levels of its inequalities and equalities."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.conditions: list[Condition] = []
        self._require(self._tree)

    def __call__(self, values: Values, tolerance: float = 0.0) -> tuple[list[float], list[float]]:
        return (
            [each.level(values, tolerance) for each in self.conditions if not each.is_equality],
            [each.level(values) for each in self.conditions if each.is_equality],
        )

    def _require(self, node: ast.expr) -> None:
        match node:
            case ast.BoolOp(op=ast.And(), values=parts):
                for part in parts:
                    self._require(part)
            case ast.Compare():
                for left, op, right in links(node):
                    self._require_link(left, op, right)
            case ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                side = self._side(node)
                self.conditions.append(Condition(side.words, side))
            case _:
                words = self._side(node).words
                raise ValueError(f"a constraint needs a comparison, as in '{words} <= 0'")

    def _require_link(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> None:
        sign, _ = COMPARISONS[type(op)]
        words = f"{excerpt(self._tokens, left)} {sign} {excerpt(self._tokens, right)}"
        if isinstance(op, ast.NotEq) or name_and_text(left, right):
            mentions, term = len(self.names), self._comparison(left, op, right, 0)
            self.conditions.append(Condition(words, _Side(words, self.names[mentions:], term, left)))
        else:
            self.conditions.append(Condition(words, self._side(left), sign, self._side(right)))

    def _side(self, node: ast.expr) -> _Side:
        mentions, term = len(self.names), self._build(node)
        return _Side(excerpt(self._tokens, node), self.names[mentions:], term, node)
