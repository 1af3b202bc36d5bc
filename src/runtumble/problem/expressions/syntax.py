"""From the text of an expression to a syntax tree."""

import ast
import re
import unicodedata

from runtumble.problem.expressions.vocabulary import KEYWORDS, NAME

Token = re.Match[str]

MAX_CHARACTERS = 50_000
MAX_DEPTH = 100
TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
MAX_TERMS = 2000
_LONGEST_EXCERPT = 80

_TOKEN = re.compile(
    rf"""
    (?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+−]?[0-9]+)?)
  | (?:(?:math|np|numpy)\.)?(?P<name>{NAME})
  | ['"‘’“”](?P<text>[^'"’”\n]*)['"’”]
  | (?P<symbol>\*\*|//|[<>=!]=|=[<>]|&&|\|\||[-+*/%^(),<>=−–×·÷≤≥≠²³])
  | (?P<other>\S)
    """,
    re.VERBOSE,
)
_SPELLINGS = {
    "^": "**",
    "²": "** 2.0",
    "³": "** 3.0",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "÷": "/",
    "=": "==",
    "≠": "!=",
    "≤": "<=",
    "=<": "<=",
    "≥": ">=",
    "=>": ">=",
    "&&": "and",
    "||": "or",
}
_ADVICE = {
    "[": "Group with ( ), and give each variable a name of its own, such as x1",
    "{": "Write a variable's name bare; {{name}} is for commands and templates",
    "|": "Write abs(x) for a magnitude",
    ";": "Separate a function's arguments with commas",
    "'": "Close the quotation",
    '"': "Close the quotation",
}


def tokenise(text: str) -> list[Token]:
    """Split an expression, or raise a `ValueError` with the cause and the likely fix."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"it is longer than the limit of {MAX_CHARACTERS:,} characters")
    tokens = list(_TOKEN.finditer(unicodedata.normalize("NFC", text)))
    _check_tokens(tokens)
    return tokens


def parse(tokens: list[Token]) -> ast.expr:
    """Make the syntax tree, or raise a `ValueError` that says where it fails.

    Python's parser sees only tokens written here. Names go in as `_0`, `_1`, ... and are put back
    afterwards, since it would refuse `lambda` and respell `µ`.
    """
    # With one token a line, a line number finds the token.
    lines = [_python(token, index) for index, token in enumerate(tokens)]
    try:
        tree = ast.parse("(" + "\n".join(lines) + ")", mode="eval").body
    except SyntaxError as error:
        token = tokens[min((error.lineno or 1), len(tokens)) - 1]
        raise ValueError(f"something is missing or misplaced {_near(token)}") from None
    except (RecursionError, MemoryError):
        raise ValueError(f"{TOO_DEEP}, or has over {MAX_TERMS:,} terms in a row") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = tokens[int(node.id[1:])]["name"]
    return tree


def excerpt(tokens: list[Token], node: ast.expr) -> str:
    """A part of the tree as the user wrote it, cut short if it is long."""
    first, last = tokens[node.lineno - 1], tokens[(node.end_lineno or node.lineno) - 1]
    text = " ".join(first.string[first.start() : last.end()].split())
    return text if len(text) <= _LONGEST_EXCERPT else f"{text[:_LONGEST_EXCERPT]}..."


def _python(token: Token, index: int) -> str:
    if token["number"]:
        number = float(re.sub("[dD]", "e", token[0]).replace("−", "-"))
        if number == float("inf"):
            raise ValueError(f"{token[0][:30]} is too large a number")
        return repr(number)
    if token["name"]:
        return token["name"] if token["name"] in KEYWORDS else f"_{index}"
    return ascii(token["text"]) if token["text"] is not None else _SPELLINGS.get(token[0], token[0])


def _check_tokens(tokens: list[Token]) -> None:
    if not tokens:
        raise ValueError("it is empty")
    depth = 0
    for previous, token in zip([None, *tokens], tokens, strict=False):
        if token["other"]:
            advice = f". {_ADVICE[token[0]]}" if token[0] in _ADVICE else ""
            raise ValueError(f"{token[0]!r} is not allowed, {_near(token)}{advice}")
        if previous and _lacks_operator(previous, token):
            advice = "Write a product as 2*x" + (", and 10k as 10e3" if previous["number"] else "")
            raise ValueError(f"an operator is missing {_near(token)}. {advice}")
        depth += (token[0] == "(") - (token[0] == ")")
        if depth < 0:
            raise ValueError(f"the ) {_near(token)} closes nothing")
        if depth > MAX_DEPTH:
            raise ValueError(TOO_DEEP)
    if depth:
        raise ValueError("a ( is never closed")


def _lacks_operator(previous: Token, token: Token) -> bool:
    if token[0] == "(":
        return bool(previous["number"]) or previous[0] in (")", "²", "³")
    return _is_operand(token) and (_is_operand(previous) or previous[0] in (")", "²", "³"))


def _is_operand(token: Token) -> bool:
    return token.lastgroup in ("number", "name", "text") and token["name"] not in KEYWORDS


def _near(token: Token) -> str:
    return f"near {token.string[max(0, token.start() - 12) : token.end() + 8].strip()!r}"
