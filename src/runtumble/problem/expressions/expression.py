"""Expressions and constraints, built from a syntax tree as nested functions.

All arithmetic is in IEEE doubles, so it is quick and never raises: an undefined result is NaN.
"""

import ast
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from runtumble.engine.checks import unknown
from runtumble.problem.expressions.syntax import MAX_DEPTH, MAX_TERMS, TOO_DEEP, excerpt, parse, tokenise
from runtumble.problem.expressions.vocabulary import ARITHMETIC, COMPARISONS, CONSTANTS, FUNCTIONS

Values = Mapping[str, Any]
_Term = Callable[[Values], Any]

_NAN = np.float64("nan")
# What `x < 4` is missed by at x = 4.
_LEAST_VIOLATION = 1e-12


class _Parsed:
    """What expressions and constraints share: their text, the names in it, and how a tree is built.

    Attributes
    ----------
    names
        Every variable, output and constant that is mentioned, in order.
    numeric
        Those that arithmetic is done on.
    compared
        Each name that is compared with a quoted text, and that text.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._tokens = tokenise(text)
        self.names: list[str] = []
        self.numeric: set[str] = set()
        self.compared: set[tuple[str, str]] = set()

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (self.text,)

    def _build(self, node: ast.expr, depth: int = 0) -> _Term:
        if depth > MAX_DEPTH:
            raise ValueError(TOO_DEEP)
        mentions = len(self.names)
        term = self._term(node, depth + 1)
        if len(self.names) > mentions:
            return term
        with np.errstate(all="ignore"):
            constant = term({})
        if not math.isfinite(constant):
            raise ValueError(f"{excerpt(self._tokens, node)} is too large a number, or is undefined")
        return lambda _: constant

    def _term(self, node: ast.expr, depth: int) -> _Term:
        match node:
            case ast.Constant(value=float(number)):
                return lambda _: np.float64(number)
            case ast.Constant(value=str(text)):
                raise ValueError(f"the text {text!r} can only be compared, with == or !=")
            case ast.Name(id=name):
                self.names.append(name)
                self.numeric.add(name)
                return lambda values: _as_number(name, _look_up(name, values))
            case ast.BinOp():
                return self._chain(node, depth)
            case ast.UnaryOp(op=op, operand=operand):
                apply, term = ARITHMETIC[type(op)], self._build(operand, depth)
                return lambda values: apply(term(values))
            case ast.BoolOp(op=op, values=[first, *others]):
                steps = [(ARITHMETIC[type(op)], self._build(other, depth)) for other in others]
                return _fold(self._build(first, depth), steps)
            case ast.Compare():
                steps = [(ARITHMETIC[ast.And], self._comparison(*link, depth)) for link in _links(node)]
                return _fold(steps[0][1], steps[1:])
            case ast.IfExp(test=test, body=body, orelse=orelse):
                return _conditional(*(self._build(part, depth) for part in (test, body, orelse)))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, depth)
            case ast.Tuple(elts=[_, *_]):
                raise ValueError("a comma stands outside a function. Write decimals with a point, as in 1.5")
        raise ValueError(f"{excerpt(self._tokens, node)!r} is not arithmetic")

    def _chain(self, node: ast.expr, depth: int) -> _Term:
        """Build a + b + c + ... as a loop, so that a long sum is not a deep one."""
        links: list[tuple[Callable[..., Any], ast.expr]] = []
        while isinstance(node, ast.BinOp) and not (links and isinstance(node.op, ast.Pow)):
            links.append((ARITHMETIC[type(node.op)], node.right))
            node = node.left
        if len(links) >= MAX_TERMS:
            raise ValueError(f"it has more than the limit of {MAX_TERMS:,} terms in a row")
        first = self._build(node, depth)
        return _fold(first, [(apply, self._build(right, depth)) for apply, right in reversed(links)])

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> _Term:
        function = FUNCTIONS.get(name.replace("arc", "a", 1))
        if function is None:
            raise ValueError(f"{unknown('function', name, FUNCTIONS)} For a product, write {name}*(...)")
        if not function.fewest <= len(arguments) <= function.most:
            takes = f"{function.fewest}{' or more' if function.most > function.fewest else ''}"
            advice = ". Write decimals with a point" if len(arguments) > function.most else ""
            raise ValueError(f"{name} is given {len(arguments)} arguments, but takes {takes}{advice}")
        terms = [self._build(argument, depth) for argument in arguments]
        return lambda values: function.apply(*[term(values) for term in terms])

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> _Term:
        _, holds = COMPARISONS[type(op)]
        if isinstance(op, ast.Eq | ast.NotEq) and (pair := _name_and_text(left, right)):
            name, text = pair
            self.names.append(name)
            self.compared.add(pair)
            return lambda values: np.float64(holds(_look_up(name, values), text))
        first, second = self._build(left, depth), self._build(right, depth)

        def compare(values: Values) -> Any:
            a, b = first(values), second(values)
            return _NAN if math.isnan(a) or math.isnan(b) else np.float64(holds(a, b))

        return compare


class Expression(_Parsed):
    """A formula, to be called with the values of its names."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._root = self._build(parse(self._tokens))

    def __call__(self, values: Values) -> float:
        with np.errstate(all="ignore"):
            return float(self._root(values))


class Constraint(_Parsed):
    """A condition, as amounts by which it is missed: inequalities met at or below 0, equalities at 0.

    `inequalities` and `equalities` hold each part's own words, with the function that gives its amount.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.inequalities: list[tuple[str, _Term]] = []
        self.equalities: list[tuple[str, _Term]] = []
        self._require(parse(self._tokens))

    def __call__(self, values: Values) -> tuple[list[float], list[float]]:
        with np.errstate(all="ignore"):
            return (
                [float(term(values)) for _, term in self.inequalities],
                [float(term(values)) for _, term in self.equalities],
            )

    def _require(self, node: ast.expr) -> None:
        match node:
            case ast.BoolOp(op=ast.And(), values=parts):
                for part in parts:
                    self._require(part)
            case ast.Compare():
                for left, op, right in _links(node):
                    self._require_link(left, op, right)
            case ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                self._require_true(excerpt(self._tokens, node), self._build(node))
            case _:
                self._build(node)
                words = excerpt(self._tokens, node)
                raise ValueError(f"a constraint needs a comparison, as in '{words} <= 0'")

    def _require_link(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> None:
        sign, _ = COMPARISONS[type(op)]
        words = f"{excerpt(self._tokens, left)} {sign} {excerpt(self._tokens, right)}"
        if isinstance(op, ast.NotEq) or _name_and_text(left, right):
            self._require_true(words, self._comparison(left, op, right, 0))
            return
        if isinstance(op, ast.Gt | ast.GtE):
            left, right = right, left
        lower, upper = self._build(left), self._build(right)
        at_equality = _LEAST_VIOLATION if isinstance(op, ast.Lt | ast.Gt) else 0.0
        parts = self.equalities if isinstance(op, ast.Eq) else self.inequalities
        parts.append((words, lambda values: (lower(values) - upper(values)) or at_equality))

    def _require_true(self, words: str, condition: _Term) -> None:
        self.inequalities.append((words, lambda values: 1 - condition(values)))


def _links(node: ast.Compare) -> list[tuple[ast.expr, ast.cmpop, ast.expr]]:
    """Split a < b < c into a < b and b < c."""
    sides = [node.left, *node.comparators]
    # The middle is built twice, so chains within chains would take exponential time.
    for middle in sides[1:-1]:
        if any(isinstance(inner, ast.Compare) and len(inner.ops) > 1 for inner in ast.walk(middle)):
            raise ValueError("a chain such as a < b < c stands inside another. Join comparisons with `and`")
    return [(left, op, right) for (left, right), op in zip(itertools.pairwise(sides), node.ops, strict=True)]


def _name_and_text(*sides: ast.expr) -> tuple[str, str] | None:
    match sides:
        case (ast.Name(id=name), ast.Constant(value=str(text))):
            return name, text
        case (ast.Constant(value=str(text)), ast.Name(id=name)):
            return name, text
    return None


def _fold(first: _Term, steps: list[tuple[Callable[..., Any], _Term]]) -> _Term:
    def fold(values: Values) -> Any:
        total = first(values)
        for apply, term in steps:
            total = apply(total, term(values))
        return total

    return fold


def _conditional(test: _Term, if_true: _Term, if_false: _Term) -> _Term:
    def choose(values: Values) -> Any:
        verdict = test(values)
        return _NAN if math.isnan(verdict) else (if_true if verdict else if_false)(values)

    return choose


def _look_up(name: str, values: Values) -> Any:
    if name in values:
        return values[name]
    if name in CONSTANTS:
        return CONSTANTS[name]
    raise ValueError(unknown("variable or output", name, values))


def _as_number(name: str, value: Any) -> np.float64:
    if not isinstance(value, int | float):
        raise ValueError(f"{name} is {value!r}, which is not a number")
    return np.float64(value)
