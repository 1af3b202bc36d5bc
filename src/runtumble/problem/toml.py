"""A TOML file as people write it, with the likely fix for a line that is not valid."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runtumble.common.code_pages import is_ambiguous, is_credible
from runtumble.common.text import read_guessing

MAX_FILE_BYTES = 1_000_000

# What word processors and web pages put in place of plain characters.
TYPOGRAPHY = str.maketrans("“”„‘’−–\N{NO-BREAK SPACE}\N{IDEOGRAPHIC SPACE}", '"""\'\'--  ', "\u200b\ufeff")
_LIKELY_FIXES = (
    (r'"[^"]*\\', "Put text that has a backslash in 'single quotes'"),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in lower case"),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point, as in 1.5"),
    (r"[\s=\[,][-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on each side of its point: 0.5, 5.0"),
    (r"=\s*\(.*,", "Write a list in square brackets"),
    (r"=\s*[-+\d.eE]+\s*(:|\.\.|to)\s*[-+\d]", "Write a range as [low, high]"),
    (r"^(timeout|max_time)\s*=\s*[\d.]+ ?[a-z]", "Give seconds, with no unit"),
    (r"[=\[,]\s*[-+]?[\d.]+[fpnuµμmkKMGT]\b", 'Put a number with a suffix in quotes, as in "10k"'),
    (r"[=\[,]\s*[-+]?[\d.]+ ?(?![eE][-+]?\d)[^\W\d_]", "Write a plain number with no unit: 10e3 for 10k"),
    (r"^```", "Remove the ``` lines"),
    (r"^\s*(;|//|%)", "A comment begins with #"),
    (r"^[^=\"']*[^\x00-\x7f][^=]*=", 'Put a name that has accents or Greek letters in quotes: "é" = ...'),
    (r"^\s*[\w-]+\s*:|\{[^=}]*:", "Write key = value, with = in place of the colon"),
    (r"=\s*\{[^}]*$", "Keep everything between { and } on one line"),
    (r"=\s*\[?\s*(?!true|false|inf)[^\W\d]|=\s*\(", 'Put text and expressions in "quotes"'),
    (r";", "Separate items with commas"),
)


def read_toml(path: Path) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Give the file's content, and a warning if its text rests on a guess at the encoding."""
    text, code_page = read_guessing(path, limit=MAX_FILE_BYTES)
    if code_page is None:
        return _parse(path, text), ()
    try:
        content = _parse(path, text)
    except ValueError as error:
        if is_credible(text, text, code_page):
            raise
        raise ValueError(f"{error}\nThe file's encoding may be the cause: save it as UTF-8.") from None
    # Comments may be in any code page, since nothing depends on them.
    texts = [each for each in dict.fromkeys(_texts(content)) if not each.isascii()]
    for each in texts:
        if not is_credible(each, text, code_page):
            line = text.count("\n", 0, max(text.find(each), 0)) + 1
            raise ValueError(
                f"{path}: line {line} has letters in a code page that cannot be told for certain. "
                "Save the file as UTF-8"
            )
    doubtful = next((each for each in texts if is_ambiguous(each, code_page)), None)
    advice = f"{path} was read as {code_page}, which gives {doubtful!r}. If that is wrong, save it as UTF-8."
    return content, (advice,) if doubtful else ()


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(each)


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = text.translate(TYPOGRAPHY)
            return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"{path}: {_explain(str(error), text)}") from None
    except RecursionError:
        raise ValueError(f"{path}: its brackets are nested too deeply") from None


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
