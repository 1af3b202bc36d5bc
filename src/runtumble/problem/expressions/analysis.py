"""What can be told of a formula without evaluating it: whether it is an array, whole, or linear."""

import ast
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import TypeAlias

import numpy as np

from runtumble.problem.expressions.arrays import REDUCTIONS
from runtumble.problem.expressions.syntax import Token, excerpt
from runtumble.problem.expressions.vocabulary import ARITHMETIC, CONSTANTS, function_named

#: The coefficient of each variable, and under `CONSTANT` the constant term.
LinearForm: TypeAlias = dict[str, float]
CONSTANT = ""

_ALWAYS_WHOLE = ("round", "floor", "ceil", "sign")
_KEEP_WHOLE = ("abs", "min", "max")


def is_array(tree: ast.expr, tokens: list[Token], arrays: Collection[str]) -> bool:
    """Whether it gives an array if these names do. Raises `ValueError` for a reduction of a lone number."""
    found: dict[ast.expr, bool] = {}
    for node in _from_the_leaves(tree):
        match node:
            case ast.Name(id=name):
                found[node] = name in arrays
            case ast.Call(func=ast.Name(id=name), args=arguments) if name in ("interp", "integral") or (
                name in REDUCTIONS and len(arguments) == 1
            ):
                for each in arguments[name == "interp" :]:
                    if not found[each]:
                        raise ValueError(
                            f"{name} needs an array, but {excerpt(tokens, each)} is one number. "
                            "An output is an array if it has a `column`"
                        )
                found[node] = name == "interp" and found[arguments[0]]
            case _:
                found[node] = any(found[each] for each in _operands(node))
    return found[tree]


def is_whole(tree: ast.expr, tokens: list[Token], wholes: Collection[str]) -> bool:
    """Whether it is sure to give a whole number if these names do."""
    found: dict[ast.expr, bool] = {}
    for node in _from_the_leaves(tree):
        match node:
            case ast.Name(id=name):
                whole = name in wholes
            case ast.Constant():
                whole = not re.search("[.eEdD]", tokens[node.lineno - 1][0])
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()) | ast.BinOp(op=ast.FloorDiv()):
                whole = True
            case ast.BinOp(op=ast.Div()):
                whole = False
            case ast.BinOp(op=ast.Pow(), left=base, right=power):
                whole = found[base] and found[power] and isinstance(power, ast.Constant)
            case ast.IfExp(body=body, orelse=orelse):
                whole = found[body] and found[orelse]
            case ast.Call(func=ast.Name(id=name)) if name not in _KEEP_WHOLE:
                whole = name in _ALWAYS_WHOLE
            case _:
                whole = all(found[each] for each in _operands(node))
        found[node] = whole
    return found[tree]


def linear_form(tree: ast.expr, known: Mapping[str, LinearForm | None]) -> LinearForm | None:
    """Its coefficients, given those of its names. None if it is not plainly linear."""
    found: dict[ast.expr, LinearForm | None] = {}
    for node in _from_the_leaves(tree):
        match node:
            case ast.Name(id=name):
                found[node] = known[name] if name in known else {CONSTANT: CONSTANTS[name]}
            case ast.Constant(value=value):
                found[node] = {CONSTANT: value} if isinstance(value, float) else None
            case _:
                forms = [form for each in _operands(node) if (form := found.pop(each)) is not None]
                found[node] = _combined(node, forms) if len(forms) == len(_operands(node)) else None
    form = found[tree]
    return form if form is not None and all(map(math.isfinite, form.values())) else None


def _combined(node: ast.expr, forms: list[LinearForm]) -> LinearForm | None:
    constants = [np.float64(form[CONSTANT]) if form.keys() == {CONSTANT} else None for form in forms]
    is_constant = all(each is not None for each in constants)
    with np.errstate(all="ignore"):
        match node:
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if is_constant:
                return {CONSTANT: float(ARITHMETIC[type(op)](*constants))}
            case ast.Call(func=ast.Name(id=name)) if is_constant:
                return {CONSTANT: float(function_named(name).apply(*constants))}
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as op):
                return _scaled(forms[0], ARITHMETIC[type(op)](1.0))
            case ast.BinOp(op=ast.Add() | ast.Sub() as op):
                total, apply = dict(forms[0]), ARITHMETIC[type(op)]
                return total | {name: apply(total.get(name, 0.0), each) for name, each in forms[1].items()}
            case ast.BinOp(op=ast.Mult()) if constants[0] is not None:
                return _scaled(forms[1], constants[0])
            case ast.BinOp(op=ast.Mult() | ast.Div() as op) if constants[1] is not None:
                return _scaled(forms[0], ARITHMETIC[type(op)](1.0, constants[1]))
    return None


def _scaled(form: LinearForm, factor: float) -> LinearForm:
    return {name: float(each * factor) for name, each in form.items()}


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.Call):
        return node.args
    return [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]


def _from_the_leaves(tree: ast.expr) -> Iterator[ast.expr]:
    """Each node after its operands. A long sum is too deep for recursion."""
    nodes = [tree]
    for node in nodes:
        nodes += _operands(node)
    return reversed(nodes)
