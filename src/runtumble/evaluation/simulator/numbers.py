"""Numbers as programs print them. Whatever could be read in two ways is refused."""

import math
import re

_MINUS = "\N{MINUS SIGN}\N{EN DASH}"
_SIGN = f"[-+{_MINUS}]"
_NOT_FINITE = r"nan(?:q|s|\(\w*\))?|inf(?:inity)?|1\.\#(?:inf|ind|qnan|snan)\d*"
_NUMBER = re.compile(
    rf"""
    [^-+{_MINUS}.,0-9a-z]*                  # brackets, quotes and stray bytes
    (?P<sign>{_SIGN}?)\ *
    (?:
        (?P<special>{_NOT_FINITE})
      | (?P<digits>\d+\.?\d*|\.\d+)
        (?:
            [edq](?P<exponent>{_SIGN}?\d+)
          | (?P<bare_exponent>[-+]\d\d\d)   # Fortran drops the letter to fit three digits
        )?
    )
    (?P<rest>\D*)
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_MULTIPLIER = re.compile("[fpnuµμmkFPNUKMGTg]")
_WORD = re.compile(
    rf"""
    (?<![\w.^])(?:
        {_SIGN}?\.?\d[-+{_MINUS}\w.,\#'µμ]*
      | {_SIGN}?(?:nan[qs]?|inf|infinity)\b
    )
    | (?<=[=:])[ \t]*\*{{3,}}               # a Fortran field that overflowed
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_WITH_COMMA = re.compile(
    rf"{_SIGN}?(?:(?:\d+|\d{{1,3}}(?:\.\d{{3}})+),\d+|\d{{1,3}}(?:,\d{{3}})+(?:\.\d+)?)(?:[edq]{_SIGN}?\d+)?\D*",
    re.ASCII | re.IGNORECASE,
)
_CONTINUATION = re.compile(
    rf"(?:[.,]\d+)*\.?(?:[edq]{_SIGN}?\d+|\#(?:inf|ind|qnan|snan))?", re.ASCII | re.IGNORECASE
)
_BEGINNING = re.compile(rf"{_SIGN}?(?:\d+,)+\Z", re.ASCII)
_LONGEST = 64


def parse_number(text: str, decimal: str = ".") -> float:
    """Read one number, with any unit that does not scale it. Raises `ValueError` with the reason."""
    text = text.strip()
    shown = repr(text[:_LONGEST])
    if text.startswith("***"):
        raise ValueError(f"{shown} is a number that overflowed its Fortran format")
    if decimal == ",":
        if re.search(r"\.\d", text):
            raise ValueError(f'{shown} has a point, but decimal = ","')
        text = text.replace(",", ".", 1)
    elif re.search(r",\d", text):
        raise ValueError(
            f'{shown} has a comma. If it is a decimal comma, set decimal = "," under [simulator]; '
            "if it separates numbers, give a pattern that includes it"
        )
    match = _NUMBER.fullmatch(text)
    if not match or (match["special"] and match["rest"][:1].isalpha() and match["rest"][0].isascii()):
        raise ValueError(f"{shown} is not a number")
    if match["bare_exponent"] and "." not in match["digits"]:
        raise ValueError(f"{shown} is not a number")
    if re.fullmatch(f"[edq]{_SIGN}?", match["rest"], re.IGNORECASE):
        raise ValueError(f"{shown} is not a number: its exponent is missing")
    if _MULTIPLIER.match(match["rest"]):
        raise ValueError(f"{shown} ends in what may be a multiplier; have the program print a plain number")
    sign = -1 if match["sign"] not in ("", "+") else 1
    if match["special"]:
        return sign * math.inf if "inf" in match["special"].lower() else math.nan
    exponent = re.sub(f"[{_MINUS}]", "-", match["exponent"] or match["bare_exponent"] or "0")
    return sign * float(f"{match['digits']}e{exponent}")


def last_number(text: str, start: int, end: int, decimal: str = ".") -> float | None:
    """Read the last number that begins in `text[start:end]`, or give None if there is none."""
    word = None
    for match in _WORD.finditer(text):
        if start <= match.start() < end:
            word = match[0].rstrip(".,-'")
    if word is None:
        return None
    if decimal == "." and not _WITH_COMMA.fullmatch(word):
        word = word.rpartition(",")[2]
    return parse_number(word, decimal)


def captured_number(match: re.Match[str], decimal: str = ".") -> float:
    r"""Read the number that a pattern captured, or matched if it has no group.

    A pattern such as `([\d.]+)` stops short in `1.5D-03` or `1,5`, so the text beside the match counts too.
    """
    group = _group_with_number(match)
    start, end = match.span(group)
    word = match[group]
    after = before = ""
    if end == match.end() and re.search(r"\d\.?\Z", word):
        continuation = _CONTINUATION.match(match.string, end, end + _LONGEST)
        after = continuation[0] if continuation else ""
    if start == match.start():
        beginning = _BEGINNING.search(match.string, max(0, start - _LONGEST), start)
        before = beginning[0] if beginning else ""
    if decimal == "." and not _WITH_COMMA.fullmatch(before + word + after):
        before, after = "", after.partition(",")[0]
    return parse_number(before + word + after, decimal)


def _group_with_number(match: re.Match[str]) -> int:
    found: list[int] = []
    for group, text in enumerate(match.groups(), start=1):
        is_nested = found and match.start(group) < match.end(found[-1])
        if text and not is_nested and _WORD.search(text):
            found.append(group)
    if len(found) > 1:
        raise ValueError("the pattern captures several numbers. Write (?:...) for each group but one")
    return found[0] if found else match.lastindex or 0
