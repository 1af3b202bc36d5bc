"""Whether two texts are the same formula, however they are spaced and spelt."""

import ast
import re

from runtumble.problem.expressions.expression import links
from runtumble.problem.expressions.syntax import parse, tokenise
from runtumble.problem.expressions.vocabulary import CONSTANTS

_FUNCTIONS = {"ln": "log"}
_MIRRORED: dict[type[ast.cmpop], type[ast.cmpop]] = {ast.Gt: ast.Lt, ast.GtE: ast.LtE}
_SYNONYMS = {"π": "pi", "True": "true", "False": "false"}
# A semicolon that is not inside quoted text.
_FORMULA = re.compile(r"""(?:['"‘’“”][^'"’”\n]*['"’”]|[^;])+""")


def same_formulas(one: str, other: str, *, conditions: bool = False) -> bool:
    """Each text lists formulas between semicolons. Equal ones give the same numbers, to the last bit.

    A list of `conditions` is one of comparisons, whether `;`, `and` or a chain joins them.
    """
    known: dict[object, int] = {}
    try:
        return one == other or _forms(one, conditions, known) == _forms(other, conditions, known)
    except ValueError:
        return False


def _forms(text: str, conditions: bool, known: dict[object, int]) -> list[int]:
    trees = [parse(tokenise(each)) for each in _FORMULA.findall(text) if each.strip()]
    parts = [part for tree in trees for part in _comparisons(tree)] if conditions else trees
    return [_form(each, known) for each in parts]


def _comparisons(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BoolOp(op=ast.And(), values=parts):
            return [each for part in parts for each in _comparisons(part)]
        case ast.Compare():
            return [ast.Compare(left, [op], [right]) for left, op, right in links(node)]
    return [node]


def _form(tree: ast.expr, known: dict[object, int]) -> int:
    """A number for each distinct formula. A long sum is too deep for recursion, so the leaves go first."""
    forms: dict[ast.AST, int] = {}
    for node in reversed(list(ast.walk(tree))):
        key: tuple[object, ...]
        match node:
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                forms[node] = forms[operand]
                continue
            case ast.Constant(value=value):
                key = "constant", value
            case ast.Name(id=name):
                key = "name", _SYNONYMS.get(name, name) if name in CONSTANTS else name
            case ast.Call(func=ast.Name(id="pow"), args=[left, right]) | ast.BinOp(left, ast.Pow(), right):
                key = ast.Pow, forms[left], forms[right]
            case ast.Call(func=ast.Name(id=name), args=arguments):
                key = "call", _FUNCTIONS.get(name, name.replace("arc", "a", 1)), *map(forms.get, arguments)
            case ast.BinOp(left, ast.Add() | ast.Mult() as op, right):
                key = type(op), *sorted((forms[left], forms[right]))
            case ast.Compare(left, [sign], [right]):
                sides = (right, left) if type(sign) in _MIRRORED else (left, right)
                key = _MIRRORED.get(type(sign), type(sign)), *map(forms.get, sides)
            case _:
                key = type(node), *map(forms.get, ast.iter_child_nodes(node))
        forms[node] = known.setdefault(key, len(known))
    return forms[tree]
