"""Objects that a program prints: JSON, what nearly is, and a dict as Python or JavaScript shows it."""

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from runtumble.evaluation.simulator.numbers import parse_number

_STRING = r""" "(?:[^"\\\n]|\\.)*+" | (?<!\w)'(?:[^'\\\n]|\\.)*+' """
_OPENING = re.compile(r"""\{\s*(?:"(?![^"\n]*"\s*[,}])|'[^'\n]*'\s*:|:?[^\W\d]\w*\s*(?::\s|=(?!=)))""")
_BRACES = re.compile(rf"{_STRING}|[{{}}]|\n(?=\{{)", re.VERBOSE)
_STRUCTURE = re.compile(rf"{_STRING}|[][(){{}},]", re.VERBOSE)
_MEMBER = re.compile(rf"\s*(?P<key>{_STRING}|:?[\w.]+)\s*(?:=>|[:=])(?P<value>.*)", re.VERBOSE | re.DOTALL)
_QUOTED = re.compile(_STRING, re.VERBOSE)
_WRAPPED = re.compile(r"(?:(?:np|numpy)\.\w+|array|Array|tensor|Decimal)\(([^,()]*)(?:,\s*\w+=[^()]*)?\)")
_CONSTANTS = {"true": True, "false": False, "true_": True, "false_": False, "null": None, "none": None}
_REST_OF_AN_OBJECT = re.compile(r""".*(?:\n[ \t"'\]}].*)*""")
_END_OF_AN_OBJECT = re.compile(r"""[\d"'\]}el]\s*\}[ \t]*(?:[,\]}]|$)""", re.MULTILINE)
_MOST_FALSE_STARTS = 100
_LONG_SEARCHES = 3
_SHORT_SEARCH = 10_000


class Unreadable(NamedTuple):
    """A member whose value cannot be used. It matters only if it is wanted."""

    reason: str


class Printed(NamedTuple):
    """An outermost object, at `text[start:end]`."""

    text: str
    start: int
    end: int

    @property
    def source(self) -> str:
        return self.text[self.start : self.end]

    @property
    def is_json(self) -> bool:
        return self.text[self.start + 1 : self.start + 200].lstrip().startswith('"')

    def members(self) -> dict[str, Any]:
        """Its numbers and texts, by key. Raises `ValueError` if it is damaged."""
        try:
            members = json.loads(self.source, strict=False)
        except (ValueError, RecursionError):
            members = _lenient_members(self.source)
        return {
            _composed(key): _composed(_number_if_quoted(value))
            for key, value in members.items()
            if isinstance(value, int | float | str | Unreadable)
        }


def find_objects(text: str, end: int) -> Iterator[Printed]:
    """Find the outermost objects that begin before `end`, damaged ones too."""
    decoder = json.JSONDecoder(strict=False)
    position = invalid = unclosed = 0
    while (opening := _OPENING.search(text, position)) and (start := opening.start()) < end:
        closing = None
        # Each failure costs time in proportion to the text, so both kinds are rationed.
        if invalid < _MOST_FALSE_STARTS:
            try:
                closing = decoder.raw_decode(text, start)[1]
            except (ValueError, RecursionError):
                invalid += 1
        if closing is None and unclosed < _MOST_FALSE_STARTS:
            closing = _closing(text, start, len(text) if unclosed < _LONG_SEARCHES else start + _SHORT_SEARCH)
            unclosed += closing is None
        if closing is None and not re.search("[\"']", opening[0]):
            position = opening.end()
            continue
        rest = _REST_OF_AN_OBJECT.match(text, start) if closing is None else None
        position = closing or (rest.end() if rest else opening.end())
        yield Printed(text, start, position)


def closes_an_earlier_object(text: str, start: int, end: int, objects: list[Printed]) -> bool:
    """Whether an object ends in `text[start:end]` that began before `text` does."""
    edges = [0, *(edge for each in objects for edge in (each.start, each.end)), len(text)]
    depth = 0
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        for brace in re.compile("[{}]").finditer(text, first, last):
            depth += 1 if brace[0] == "{" else -1
            if depth < 0:
                depth, at = 0, brace.start()
                if start <= at < end and _END_OF_AN_OBJECT.search(text, max(at - 200, 0), at + 200):
                    return True
    return False


def _closing(text: str, start: int, end: int) -> int | None:
    depth = 0
    for piece in _BRACES.finditer(text, start, end):
        if piece[0] == "\n":
            return None
        depth += (piece[0] == "{") - (piece[0] == "}")
        if depth == 0:
            return piece.end()
    return None


def _lenient_members(source: str) -> dict[str, Any]:
    """C and Fortran programs print what JSON does not allow: .5, 1.5D-03, nan, a last comma, C:\\Users."""
    members = {}
    for item in filter(str.strip, _items(source)):
        if not (member := _MEMBER.fullmatch(item)):
            hint = ", perhaps because of a decimal comma" if item.strip()[0].isdigit() else ""
            raise ValueError(f"{item.strip()[:40]!r} has no key{hint}")
        key = member["key"]
        members[_unquoted(key) if key[0] in "\"'" else key.lstrip(":")] = _value(member["value"].strip())
    return members


def _items(source: str) -> Iterator[str]:
    depth, position = 0, 1
    for piece in _STRUCTURE.finditer(source):
        depth += (piece[0] in ("{", "[", "(")) - (piece[0] in ("}", "]", ")"))
        if depth == 0 or (depth == 1 and piece[0] == ","):
            yield source[position : piece.start()]
            position = piece.end()
        if depth == 0:
            break
    if depth or position < len(source):
        raise ValueError("its brackets or quotes are not closed")


def _value(text: str) -> Any:
    if wrapped := _WRAPPED.fullmatch(text):
        text = re.sub(r"\A\[([^][]*)\]\Z", r"\1", wrapped[1].strip())
    if _QUOTED.fullmatch(text):
        return _unquoted(text)
    if (word := text.lower().removeprefix("np.")) in _CONSTANTS:
        return _CONSTANTS[word]
    if re.match(r"[\w.]*[\[{(]", text) and not re.match(r"-?nan\(", text):
        return None
    try:
        number = _number(text)
    except ValueError as error:
        return Unreadable(str(error))
    is_plain = re.search(r"(?i)(?:[\d.]|nan\S*|inf|infinity|#\w+)\Z", text)
    return number if is_plain else Unreadable(f"{text[:40]!r} is not a plain number")


def _unquoted(text: str) -> str:
    with suppress(ValueError):
        return str(json.loads(text, strict=False))
    # Python doubles a backslash. A program that wrote invalid JSON meant each one as it stands.
    return re.sub(r"\\([\\'])", r"\1", text[1:-1]) if text[0] == "'" else text[1:-1]


def _composed(value: Any) -> Any:
    """An accent may be a character of its own, but a problem file's text is always composed."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _number_if_quoted(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"[-+.\deEdDqQ ]+|-?nan|-?inf", value, re.IGNORECASE):
        with suppress(ValueError):
            return _number(value)
    return value


def _number(text: str) -> float:
    """A count stays a whole number, as it does in valid JSON."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,15}", text) else parse_number(text)
