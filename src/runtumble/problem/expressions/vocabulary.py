"""The allow-list: every operator, function and constant that an expression may use."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from runtumble.engine.checks import unknown
from runtumble.problem.expressions.arrays import REDUCTIONS, check_alike, integral, interp

NAME = r"[^\W\d²³][^\W²³]*"
KEYWORDS = ("and", "or", "not", "if", "else")
CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}

ARITHMETIC: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: lambda x: 1 - np.abs(np.sign(x)),
    ast.And: lambda x, y: np.where(x, np.abs(np.sign(y)) * np.abs(np.sign(x)), 0.0)[()],
    ast.Or: lambda x, y: np.abs(np.sign(np.where(x, x, y))),
}
COMPARISONS: dict[type[ast.AST], tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
}


class Function(NamedTuple):
    apply: Callable[..., Any]
    fewest: int = 1
    most: float = 1


def _folded(
    pairwise: Callable[[Any, Any], Any], most: float, alone: Callable[[Any], Any] | None = None
) -> Function:
    """A function of several arguments, element by element. It may reduce an array given `alone`."""

    def apply(*operands: Any) -> Any:
        if alone and len(operands) == 1:
            return alone(*operands)
        check_alike(*operands)
        return functools.reduce(pairwise, operands)

    return Function(apply, 1 if alone else 2, most)


_AS_IN_NUMPY = "abs sign floor ceil sqrt cbrt exp expm1 log log2 log10 log1p sin cos tan sinh cosh tanh"
_INVERSES = "sin cos tan sinh cosh tanh"
FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    **{f"a{name}": Function(getattr(np, f"arc{name}")) for name in _INVERSES.split()},
    "ln": Function(np.log),
    "round": Function(np.rint),
    "degrees": Function(np.degrees),
    "radians": Function(np.radians),
    "atan2": _folded(np.arctan2, 2),
    "pow": _folded(operator.pow, 2),
    "hypot": _folded(np.hypot, math.inf),
    **{name: Function(reduction) for name, reduction in REDUCTIONS.items()},
    "min": _folded(np.minimum, math.inf, REDUCTIONS["min"]),
    "max": _folded(np.maximum, math.inf, REDUCTIONS["max"]),
    "interp": Function(interp, 3, 3),
    "integral": Function(integral, 2, 2),
}


def function_named(name: str) -> Function:
    if (function := FUNCTIONS.get(name.replace("arc", "a", 1))) is None:
        raise ValueError(f"{unknown('function', name, FUNCTIONS)} For a product, write {name}*(...)")
    return function


def check_name(name: str) -> None:
    """Refuse a name that an expression or a template could not refer to."""
    if not re.fullmatch(NAME, name) or name in KEYWORDS:
        raise ValueError(
            f"{name!r} cannot be a name. Use letters, digits and _, begin with a letter, "
            f"and avoid the words {', '.join(KEYWORDS)}"
        )
