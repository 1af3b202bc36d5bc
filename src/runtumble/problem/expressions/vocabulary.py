"""The allow-list: every operator, function and constant that an expression may use."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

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
    ast.And: lambda x, y: np.abs(np.sign(y)) * np.abs(np.sign(x)) if x else np.float64(0),
    ast.Or: lambda x, y: np.abs(np.sign(x if x else y)),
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


def _folded(pairwise: Callable[[Any, Any], Any]) -> Function:
    return Function(lambda *numbers: functools.reduce(pairwise, numbers), 2, math.inf)


_AS_IN_NUMPY = "abs sign floor ceil sqrt cbrt exp expm1 log log2 log10 log1p sin cos tan sinh cosh tanh"
_INVERSES = "sin cos tan sinh cosh tanh"
FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    **{f"a{name}": Function(getattr(np, f"arc{name}")) for name in _INVERSES.split()},
    "ln": Function(np.log),
    "round": Function(np.rint),
    "degrees": Function(np.degrees),
    "radians": Function(np.radians),
    "atan2": Function(np.arctan2, 2, 2),
    "pow": Function(operator.pow, 2, 2),
    "hypot": _folded(np.hypot),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
}


def check_name(name: str) -> None:
    """Refuse a name that an expression or a template could not refer to."""
    if not re.fullmatch(NAME, name) or name in KEYWORDS:
        raise ValueError(
            f"{name!r} cannot be a name. Use letters, digits and _, begin with a letter, "
            f"and avoid the words {', '.join(KEYWORDS)}"
        )
