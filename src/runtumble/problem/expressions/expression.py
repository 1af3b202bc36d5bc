"""Expressions, built from a syntax tree as nested functions.

All arithmetic is in IEEE doubles, and on arrays element by element. An undefined result is NaN.
"""

import ast
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import numpy as np

from runtumble.engine.checks import brief, unknown
from runtumble.engine.outcome import as_numbers
from runtumble.problem.expressions import analysis
from runtumble.problem.expressions.arrays import check_alike
from runtumble.problem.expressions.syntax import MAX_DEPTH, MAX_TERMS, TOO_DEEP, excerpt, parse, tokenise
from runtumble.problem.expressions.vocabulary import ARITHMETIC, COMPARISONS, CONSTANTS, function_named

Values = Mapping[str, Any]
Term = Callable[[Values], Any]

_NAN = np.float64("nan")

#: Stands among the values for a variable that `when` has switched off, and for what is derived from it.
INACTIVE = object()


class InactiveError(ValueError):
    """A formula needs a value that is `INACTIVE`."""


class Formula:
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
        self._tree = parse(self._tokens)
        self.names: list[str] = []
        self.numeric: set[str] = set()
        self.compared: set[tuple[str, str]] = set()

    def __reduce__(self) -> tuple[type[Self], tuple[str]]:
        return type(self), (self.text,)

    def is_array(self, arrays: Collection[str]) -> bool:
        """Whether it gives an array if these names do. Raises `ValueError` if it reduces a lone number."""
        return analysis.is_array(self._tree, self._tokens, arrays)

    def always_needs(self) -> set[str]:
        """The names that stand outside the branches of every `a if test else b`."""
        names, nodes = set(), list[ast.AST]([self._tree])
        while nodes:
            if isinstance(node := nodes.pop(), ast.Name):
                names.add(node.id)
            nodes += [node.test] if isinstance(node, ast.IfExp) else ast.iter_child_nodes(node)
        return names.intersection(self.names)

    def _build(self, node: ast.expr, depth: int = 0) -> Term:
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

    def _term(self, node: ast.expr, depth: int) -> Term:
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
                steps = [(ARITHMETIC[ast.And], self._comparison(*link, depth)) for link in links(node)]
                return _fold(steps[0][1], steps[1:])
            case ast.IfExp(test=test, body=body, orelse=orelse):
                return _conditional(*(self._build(part, depth) for part in (test, body, orelse)))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, depth)
            case ast.Tuple(elts=[_, *_]):
                raise ValueError("a comma stands outside a function. Write decimals with a point, as in 1.5")
        raise ValueError(f"{excerpt(self._tokens, node)!r} is not arithmetic")

    def _chain(self, node: ast.expr, depth: int) -> Term:
        """Build a + b + c + ... as a loop, so that a long sum is not a deep one."""
        links: list[tuple[Callable[..., Any], ast.expr]] = []
        while isinstance(node, ast.BinOp) and not (links and isinstance(node.op, ast.Pow)):
            links.append((ARITHMETIC[type(node.op)], node.right))
            node = node.left
        if len(links) >= MAX_TERMS:
            raise ValueError(f"it has more than the limit of {MAX_TERMS:,} terms in a row")
        first = self._build(node, depth)
        return _fold(first, [(apply, self._build(right, depth)) for apply, right in reversed(links)])

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Term:
        function = function_named(name)
        if not function.fewest <= len(arguments) <= function.most:
            takes = f"{function.fewest}{' or more' if function.most > function.fewest else ''}"
            advice = ". Write decimals with a point" if len(arguments) > function.most else ""
            raise ValueError(f"{name} is given {len(arguments)} arguments, but takes {takes}{advice}")
        terms = [self._build(argument, depth) for argument in arguments]
        return lambda values: function.apply(*[term(values) for term in terms])

    def _comparison(self, left: ast.expr, op: ast.cmpop, right: ast.expr, depth: int) -> Term:
        _, holds = COMPARISONS[type(op)]
        if isinstance(op, ast.Eq | ast.NotEq) and (pair := name_and_text(left, right)):
            name, text = pair
            self.names.append(name)
            self.compared.add(pair)
            return lambda values: np.float64(holds(_look_up(name, values), text))
        first, second = self._build(left, depth), self._build(right, depth)

        def compare(values: Values) -> Any:
            a, b = first(values), second(values)
            if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
                check_alike(a, b)
                return np.where(np.isnan(a) | np.isnan(b), _NAN, holds(a, b))
            return _NAN if math.isnan(a) or math.isnan(b) else np.float64(holds(a, b))

        return compare


class Expression(Formula):
    """A formula, to be called with the values of its names."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._root = self._build(self._tree)

    def __call__(self, values: Values) -> float:
        if isinstance(value := self.evaluate(values), np.ndarray):
            raise ValueError(
                f"{brief(self.text, 60)} gives {len(value):,} numbers. Reduce them to one, as max(...) does"
            )
        return float(value)

    def evaluate(self, values: Values) -> Any:
        """A float, or an array of them."""
        with np.errstate(all="ignore"):
            value = self._root(values)
        return value if isinstance(value, np.ndarray) else float(value)

    def is_whole(self, wholes: Collection[str]) -> bool:
        return analysis.is_whole(self._tree, self._tokens, wholes)

    def linear_form(self, known: Mapping[str, analysis.LinearForm | None]) -> analysis.LinearForm | None:
        return analysis.linear_form(self._tree, known)


def links(node: ast.Compare) -> list[tuple[ast.expr, ast.cmpop, ast.expr]]:
    """Split a < b < c into a < b and b < c."""
    sides = [node.left, *node.comparators]
    # The middle is built twice, so chains within chains would take exponential time.
    for middle in sides[1:-1]:
        if any(isinstance(inner, ast.Compare) and len(inner.ops) > 1 for inner in ast.walk(middle)):
            raise ValueError("a chain such as a < b < c stands inside another. Join comparisons with `and`")
    return [(left, op, right) for (left, right), op in zip(itertools.pairwise(sides), node.ops, strict=True)]


def name_and_text(*sides: ast.expr) -> tuple[str, str] | None:
    match sides:
        case (ast.Name(id=name), ast.Constant(value=str(text))):
            return name, text
        case (ast.Constant(value=str(text)), ast.Name(id=name)):
            return name, text
    return None


def _fold(first: Term, steps: list[tuple[Callable[..., Any], Term]]) -> Term:
    def fold(values: Values) -> Any:
        total = first(values)
        for apply, term in steps:
            operand = term(values)
            if isinstance(operand, np.ndarray):
                check_alike(total, operand)
            total = apply(total, operand)
        return total

    return fold


def _conditional(test: Term, if_true: Term, if_false: Term) -> Term:
    def choose(values: Values) -> Any:
        verdict = test(values)
        if isinstance(verdict, np.ndarray):
            branches = if_true(values), if_false(values)
            check_alike(verdict, *branches)
            return np.where(np.isnan(verdict), _NAN, np.where(verdict, *branches))
        return _NAN if math.isnan(verdict) else (if_true if verdict else if_false)(values)

    return choose


def _look_up(name: str, values: Values) -> Any:
    if name in values:
        if values[name] is INACTIVE:
            raise InactiveError(f"{name} is needed, but `when` has switched it off at this point")
        return values[name]
    if name in CONSTANTS:
        return CONSTANTS[name]
    raise ValueError(unknown("variable or output", name, values))


def _as_number(name: str, value: Any) -> Any:
    if isinstance(value, int | float):
        return np.float64(value)
    is_ready = isinstance(value, np.ndarray) and value.dtype == np.float64
    if (array := value if is_ready else as_numbers(value)) is None or not array.size:
        raise ValueError(f"{name} is {brief(value, 60)}, which is not a number")
    return array.ravel() if array.ndim else array[()]
