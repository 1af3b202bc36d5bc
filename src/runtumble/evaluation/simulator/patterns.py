"""The number that a user's pattern points to: all of it, and only if nothing later takes its place."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from runtumble.evaluation.simulator.numbers import (
    MINUS,
    SIGN,
    TOKEN,
    check_is_whole,
    has_comma_inside,
    parse_number,
)
from runtumble.evaluation.simulator.reading import NO_NUMBER, Reading, Site

_SYNTAX = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|\((?:\?P<\w+>|\?)?|\)", re.DOTALL)
_SPACE = r"(?:(?:\\[st]| |\[(?: |\\t)+\])[*+?]*)"
_ANYTHING = r"(?:\.|\\[DSWw]|\[\^[^\]]*\])[*+]\??"
_ENDS_LOOSELY = re.compile(rf"(?:\A(?:\(\?\w+\))?|(?<!\\){_ANYTHING}|\\b){_SPACE}*\Z")
_BEGINS_AS_A_NUMBER_GOES_ON = re.compile(r"(?:\((?:\?:)?)*(?:,|:|/|\\[.d(]|[eEdD]|\[[^^]|\.\{)")
_HAS_A_NUMBER = re.compile(r"(?i)(?<![\w.^])\.?\d|\b(?:nan[qs]?|inf|infinity)\b")
_ANY_NUMBER = rf"{SIGN}?\.?\d[\d.,]*+(?:[eEdD]?[-+]\d+|[eEdD]\d+)?+"
_COMMAS_AFTER = re.compile(rf"(?:[.,]\d+)*(?:[eEdDqQ]{SIGN}?\d+)?")
_COMMAS_BEFORE = re.compile(rf"{SIGN}?(?:\d+,)+\Z", re.ASCII)
_NOT_FINITE = r"(?i:[-+]?(?:nan|inf|infinity)\b)|\*{3,}"
_LONGEST = 64


class _Parts(NamedTuple):
    """A pattern's source, cut before and after the group that holds the number."""

    prefix: str
    group: str
    suffix: str


def read_match(match: re.Match[str], decimal: str = ".") -> Reading:
    r"""Read the number that a pattern captured, or matched if it has no group.

    A pattern such as `([\d.]+)` may catch just a part of `-1.5e-3`. The rest is added, unless the pattern
    itself accounts for it.
    """
    group = group_with_number(match)
    parts, text = _parts(match.re.pattern, group), match.string
    start, end = match.span(group)
    open_left = start == match.start() or bool(_ENDS_LOOSELY.search(parts.prefix))
    open_right = end == match.end() or not _BEGINS_AS_A_NUMBER_GOES_ON.match(parts.suffix)
    start, end = _widen(Site(text, start, end), open_left, open_right, "{" in parts.group, decimal)
    value = parse_number(text[start:end], decimal)

    # The capture may also hold brackets and a unit.
    digits = TOKEN.search(text, start, end)
    site = Site(text, *(digits.span() if digits else (start, end)))
    if decimal == "," and (fraction := _COMMAS_AFTER.match(text, site.end, end)):
        site = site._replace(end=fraction.end())
    if open_right:
        check_is_whole(site)
        _check_end(site, match, parts, open_left)
    _check_label(site, text[match.start() : site.start], parts)
    return site.reading(value)


def later_value(pattern: re.Pattern[str], text: str, start: int, end: int, group: int = 1) -> str | None:
    """Find a line in `text[start:end]` that the pattern would match, but for what stands as its number."""
    for rival in _rivals(pattern, min(group, pattern.groups)):
        for match in rival.finditer(text, start) if sieve(rival).search(text, start) else ():
            if match.start() >= end:
                break
            site = Site(text, match.start(), match.end())
            is_in_a_word = re.fullmatch(r"\w\w", text[max(site.start - 1, 0) : site.start + 1])
            is_banner = "***" in match[0] and ("*" in site.before or not re.search(r"[^*\s]", match[0]))
            if not (is_in_a_word or is_banner):
                return site.line
    return None


def sieve(pattern: re.Pattern[str]) -> re.Pattern[str]:
    """A quicker pattern that matches wherever this one does. A leading ^ stops the engine from skipping."""
    return re.compile(re.sub(r"\A\^(?=\w)", "", pattern.pattern), pattern.flags)


def group_with_number(match: re.Match[str]) -> int:
    found: list[int] = []
    for group, text in enumerate(match.groups(), start=1):
        is_nested = found and match.start(group) < match.end(found[-1])
        if text and not is_nested and _HAS_A_NUMBER.search(text):
            found.append(group)
    if len(found) > 1:
        raise ValueError("the pattern captures several numbers. Write (?:...) for each group but one")
    return found[0] if found else match.lastindex or 0


def _widen(site: Site, open_left: bool, open_right: bool, counted: bool, decimal: str) -> tuple[int, int]:
    text, start, end = site
    for token in _tokens_over(site):
        # Columns of a fixed width may touch, so there digits alone do not go on with a number.
        if counted and not re.search(r"[^\d.]", text[end : token.end()] + text[token.start() : start]):
            continue
        touches = re.match(r"\.\d", text[token.end() : token.end() + 2]) and decimal == "."
        if open_right and token.end() > end and not (counted and touches):
            end = token.end()
        is_hyphen = re.fullmatch(rf"[\w-][-+{MINUS}]", text[max(token.start() - 1, 0) : token.start() + 1])
        if open_left:
            start = min(start, token.start() + bool(is_hyphen))
    word = text[start:end]
    before = after = ""
    if open_right and re.search(r"\d\Z", word) and (more := _COMMAS_AFTER.match(text, end, end + _LONGEST)):
        after = "" if counted and more[0][:1] == "." else more[0]
    if open_left and (earlier := _COMMAS_BEFORE.search(text, max(0, start - _LONGEST), start)):
        before = earlier[0]
    if decimal == "." and not has_comma_inside(before + word + after):
        before, after = "", after.partition(",")[0]
    return start - len(before), end + len(after)


def _tokens_over(site: Site) -> Iterator[re.Match[str]]:
    for token in TOKEN.finditer(site.text, site.start - len(site.before), site.end + len(site.after)):
        if token.start() < site.end and token.end() > site.start:
            yield token


def _check_end(site: Site, match: re.Match[str], parts: _Parts, open_left: bool) -> None:
    number = site.text[site.start : site.end]
    takes_more = match.end() > site.end + 1 and not re.match(rf"{_SPACE}*\.[*+]", parts.suffix)
    is_labelled = re.search(r"[^\W\d]|[=:]", site.text[match.start() : site.start])
    goes_on = re.fullmatch(rf"{SIGN}?[1-9]\d{{0,2}}", number) and re.match(r" \d{3}(?![\deE])", site.after)
    goes_back = re.match(r"\d{3}(?![\deE])", number) and re.search(
        r"(?:[=:] *-?|\b\d{1,3} (?=\d{3}))\d{1,3}(?: \d{3})* \Z", site.before
    )
    if (goes_on and not takes_more and (is_labelled or site.after[1] == "0")) or (goes_back and open_left):
        raise site.refusal(
            "is not a number as it stands: a space may group its thousands. If these are columns, "
            "let the pattern match both"
        )
    # A pattern that asks for a whole number may be after the 3 of "step 3/10".
    if re.match(r"//?\d", site.after) and number.lstrip("-").isdigit() and parts.group != r"(\d+)":
        raise site.refusal("has a fraction. Have the program print one plain number")


def _check_label(site: Site, label: str, parts: _Parts) -> None:
    """White space and wildcards can carry a pattern past a missing value, to some other number."""
    is_loose = re.search(rf"(?<!\\){_ANYTHING}{_SPACE}*\Z", parts.prefix)
    if is_loose and (instead := re.match(rf"[^=:\n]*[=:][ \t]*{NO_NUMBER}(?![^\n]*[=:])", label)):
        raise ValueError(f"{instead[0].strip()!r} is not a number")
    if is_loose and re.search(r"[^\W\d]\Z", site.before) and re.match(r"\(|\w* *[=:]", site.after):
        raise site.refusal("has digits in a name, and the pattern took those for the number")
    first, line_break, _ = label.lstrip().partition("\n")
    if line_break and r"\n" not in parts.prefix and "\n" not in parts.prefix:
        only_space = not label.lstrip()[len(first) :].strip() and re.search(r"\\s[*+]\??\Z", parts.prefix)
        if only_space or (is_loose and first.rstrip().endswith("=")):
            site.check_stands_alone(first)


@lru_cache(maxsize=256)
def _parts(source: str, group: int) -> _Parts:
    opened: list[tuple[int, int]] = []
    count = 0
    for piece in _SYNTAX.finditer(source):
        if piece[0] == ")" and opened:
            number, start = opened.pop()
            if number == group:
                return _Parts(source[:start], source[start : piece.end()], source[piece.end() :])
        elif piece[0][0] == "(" and not piece[0].startswith("(?#"):
            count += piece[0] != "(?"
            opened.append((-1 if piece[0] == "(?" else count, piece.start()))
    return _Parts("", source, "")


@lru_cache(maxsize=256)
def _rivals(pattern: re.Pattern[str], group: int) -> list[re.Pattern[str]]:
    """The pattern again, with its group replaced by what that may have failed to match."""
    prefix, _, suffix = _parts(pattern.pattern, group)
    has_label = re.search(r"[^\W\d]", re.sub(rf"{_SYNTAX.pattern}|\(\?\w+[:)]", "", prefix))
    # The value must be on the label's line, unless the label ends in =, as MATLAB's does.
    tight = re.sub(rf"{_SPACE}+\Z", "", prefix)
    gap = r"\s*" if tight.endswith("=") and r"\s" in prefix[len(tight) :] else r"[ \t]*"
    if re.search(rf"(?<!\\){_ANYTHING}\Z", tight):
        tight, gap = re.sub(rf"{_ANYTHING}\Z", "", tight), r"[^\d\n]*?(?<![a-zA-Z])"
    elif not has_label:
        tight, gap = prefix, r"(?<![a-zA-Z])"
        # With nothing to place it, NaN may be a word in a sentence.
        suffix = suffix if prefix or suffix else r"(?! +[a-z]{2})"
    sources = [rf"{tight}{gap}(?:{NO_NUMBER if has_label else _NOT_FINITE}){suffix}"]
    if has_label:
        sources.append(rf"{tight}{gap}{NO_NUMBER}")
        unit = re.sub(rf"\A{_SPACE}+(?=[^\W\d])", "", suffix)
        multiple = rf"[ \t]*[pnuµμmckKMG]?{unit}" if unit[:1].isalpha() else suffix
        if unit[1:2].isalpha() and unit[0] in "pnuµμmckKMG":
            multiple = rf"[ \t]*[pnuµμmckKMG]?{unit[1:]}"
        sources.append(rf"{tight}[ \t]*{_ANY_NUMBER}{multiple}")
        sources.append(rf"{tight}(?<=[=:])[ \t]*[\w.]*[(\[]+{_ANY_NUMBER}")
        sources.append(rf"{tight}[ \t]*=[ \t]*(?m:$)")
        if tight.endswith("="):
            sources.append(rf"{tight}[ \t]*(?:[^\s\d]+[ \t]*)?(?m:$)")
    return list(_compiled(sources, pattern.flags))


def _compiled(sources: list[str], flags: int) -> Iterator[re.Pattern[str]]:
    for source in dict.fromkeys(sources):
        # Cutting a pattern can leave it invalid, as with a reference to the group.
        with suppress(re.error):
            yield re.compile(source, flags)
