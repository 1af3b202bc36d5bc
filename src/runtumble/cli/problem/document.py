"""A TOML file as people write it, read with messages that give the key, the cause and the likely fix."""

import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from runtumble._text import read_text
from runtumble.engine.checks import unknown

MAX_FILE_BYTES = 1_000_000

# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = str.maketrans("“”„‘’−–\N{NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}", '"""\'\'--  ', "\u200b\ufeff")
_LIKELY_FIXES = (
    (r'"[^"]*\\', "Put text that has a backslash in 'single quotes'"),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in lower case"),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, as in 1.5"),
    (r"[\s=\[,][-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on each side of its point: 0.5, 5.0"),
    (r"=\s*\(.*,", "Write a list in square brackets"),
    (r"[=\[,]\s*[-+]?[\d.]+ ?(?![eE][-+]?\d)[^\W\d_]", "Write a plain number with no unit: 10e3 for 10k"),
    (r"^```", "Remove the ``` lines"),
    (r"^\s*(;|//|%)", "A comment begins with #"),
    (r"^[^=\"']*[^\x00-\x7f][^=]*=", 'Put a name that has accents or Greek letters in quotes: "é" = ...'),
    (r"^\s*[\w-]+\s*:|\{[^=}]*:", "Write key = value, with = in place of the colon"),
    (r"=\s*\{[^}]*$", "Keep everything between { and } on one line"),
    (r"=\s*\[?\s*(?!true|false|inf)[^\W\d]|=\s*\(", 'Put text and expressions in "quotes"'),
    (r";", "Separate items with commas"),
)
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class ProblemError(ValueError):
    """A mistake in a problem, whose message already says where it is."""


class Table:
    """A table of the file, with typed access to its keys. A key that is absent gives None."""

    def __init__(self, content: dict[str, Any], place: str = "") -> None:
        self._content = {unicodedata.normalize("NFC", key).strip(): value for key, value in content.items()}
        self._place = place

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __len__(self) -> int:
        return len(self._content)

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def error(self, key: str, cause: str) -> ProblemError:
        place = self._name(key)
        return ProblemError(f"{place}: {cause}" if place else cause)

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        """Name `key` in any error about a value."""
        try:
            yield
        except ProblemError:
            raise
        except (ValueError, TypeError) as error:
            raise self.error(key, str(error)) from None

    def allow(self, *keys: str) -> None:
        for key in self._content:
            if key not in keys:
                raise self.error("", unknown("key" if self._place else "section", key, keys))

    def table(self, key: str) -> "Table":
        content = self._content.get(key, {})
        if not isinstance(content, dict):
            advice = "{ key = value }" if self._place else f"[{key}] on a line of its own, in single brackets"
            raise self.error(key, f"expected a table, not {brief(content)}. Write {advice}")
        return Table(content, self._name(key))

    def text(self, key: str) -> str | None:
        with self.blame(key):
            return as_text(self[key]) if key in self else None

    def texts(self, key: str) -> list[str]:
        with self.blame(key):
            return [as_text(item) for item in self.items(key)]

    def items(self, key: str) -> list[Any]:
        """Give a list. One item may stand for a list of one."""
        value = self._content.get(key, [])
        return value if isinstance(value, list) else [value]

    def number(self, key: str) -> float | None:
        with self.blame(key):
            return as_number(self[key]) if key in self else None

    def flag(self, key: str) -> bool:
        value = self._content.get(key, False)
        truth = _TRUTHS.get(str(value).strip().lower())
        if truth is None:
            raise self.error(key, f"expected true or false, not {brief(value)}")
        return truth

    def _name(self, key: str) -> str:
        return ".".join(filter(None, (self._place, key)))


def read_document(path: Path) -> Table:
    text = read_text(path, limit=MAX_FILE_BYTES)
    try:
        try:
            return Table(tomllib.loads(text))
        except tomllib.TOMLDecodeError:
            text = text.translate(_TYPOGRAPHY)
            return Table(tomllib.loads(text))
    except ValueError as error:
        raise ValueError(f"{path}: {_explain(str(error), text)}") from None
    except RecursionError:
        raise ValueError(f"{path}: its brackets are nested too deeply") from None


def as_number(value: object) -> float:
    """Read a number, quoted or not. A whole number stays an `int`, since a seed needs every digit."""
    if isinstance(value, str):
        text = value.translate(_TYPOGRAPHY).strip()
        if re.search(r"\d,\d", text):
            raise ValueError(
                f"{brief(value)} has a comma. Write decimals with a point, and thousands with none"
            )
        if re.fullmatch(r"[-+]?\d{1,100}", text):
            return int(text)
        try:
            value = float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text))
        except ValueError:
            raise ValueError(f"{brief(value)} is not a number. Write it with no unit: 10e3 for 10k") from None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {brief(value)}")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError("the number is too large")
    if math.isnan(value):
        raise ValueError("expected a number, not nan")
    return value


def number_if_it_is_one(text: str) -> float | str:
    with suppress(ValueError):
        return as_number(text)
    return text


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected text in quotes, not {brief(value)}")
    return value


def as_path(text: str, folder: Path) -> Path:
    """Find a path from the problem's folder, whichever system it was written on."""
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError(f"{text!r} has a backslash that was read as an escape. Use / or 'single quotes'")
    path = Path(text.strip().replace("\\", "/"))
    return normalised(folder / (path.expanduser() if text.startswith("~/") else path))


def normalised(path: Path) -> Path:
    """Make a path absolute and free of `..`, without following links."""
    return Path(os.path.normpath(path.absolute()))


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _explain(error: str, text: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", error)
    if not place:
        return error
    lines = text.rstrip().split("\n")
    number = min(int(place[1] or len(lines)), len(lines))
    line, cause = lines[number - 1].strip()[:200], error[: place.start()]
    fix = next((fix for pattern, fix in _LIKELY_FIXES if re.search(pattern, line)), None)
    if re.search("overwrite|twice|Duplicate", cause):
        fix = "This name is given twice; remove one"
    elif "Unclosed" in cause and not fix:
        fix = "Look for a missing comma or bracket, here or on the line above"
    return f"line {number} is not valid TOML ({cause[0].lower()}{cause[1:]}):\n    {line}" + (
        f"\n{fix}." if fix else ""
    )
