"""Numbers as programs print them. Whatever could be read in two ways is refused."""

import math
import re
from contextlib import suppress

from runtumble.evaluation.simulator.reading import Site

MINUS = "\N{MINUS SIGN}\N{EN DASH}"
SIGN = f"[-+{MINUS}]"
_NOT_FINITE = r"nan(?:q|s|\(\w*\))?|inf(?:inity)?|1\.(?:\#[a-z]+\d*|\$)"
_NUMBER = re.compile(
    rf"""
    [^-+{MINUS}.,0-9a-z]*                  # brackets, quotes and stray bytes
    (?P<sign>{SIGN}?)\ *
    (?:
        (?P<special>{_NOT_FINITE})
      | (?P<digits>\d+\.?\d*|\.\d+)
        (?:
            [edq](?P<exponent>{SIGN}?\d+)
          | (?P<bare_exponent>[-+]\d\d\d)   # Fortran drops the letter to fit three digits
        )?
    )
    (?P<rest>\D*)
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_MULTIPLIER = re.compile("[fpnuµμmkFPNUKMGTg]")
_WITH_COMMA = re.compile(
    rf"{SIGN}?(?:(?:\d+|\d{{1,3}}(?:\.\d{{3}})+),\d+|\d{{1,3}}(?:,\d{{3}})+(?:\.\d+)?)(?:[edq]{SIGN}?\d+)?\D*",
    re.ASCII | re.IGNORECASE,
)
_HEXADECIMAL = re.compile(r"([-+]?0x[0-9a-f]+\.?[0-9a-f]*p[-+]?\d+)\W*", re.IGNORECASE)
_PRECISION_MARK = re.compile(r"(?<=[\d.])(?:`+[\d.]*|_(?:[48]|[dsw]p)\b)")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", " (){}")
#: An exponent that is not written as C writes it.
_OTHER_EXPONENT = rf"""(?:
      \*\^ (?P<mathematica>{SIGN}?\d+)
    | \ *(?:[*xX×·⋅]|\\times|\\cdot)\ *10
      (?: (?:\^|\*\*) (?P<power>{SIGN}?\d+|[({{]{SIGN}?\d+[)}}]) | (?P<superscript>[⁻⁺]?[⁰¹²³⁴-⁹]+) )
    | \ +(?:[eE]|[dD](?=.\d\d))\ ? (?P<spaced>{SIGN}\ ?\d+)
    | [ED] (?P<blank>{SIGN}\ \d{{1,2}}|\ \d{{2,3}}|\ \ \d) # old Fortran has a blank for + and for 0
    | f (?P<single>-?\d+)                                   # Julia
)(?!\d|\.\d)"""
_POWER_OF_TEN = re.compile(rf"(?<=[\d.]){_OTHER_EXPONENT}", re.VERBOSE)
#: A number with all that belongs to it, but for commas and what `check_is_whole` refuses.
TOKEN = re.compile(
    rf"""{SIGN}?(?:
        0[xX][0-9a-fA-F]+(?:\.[0-9a-fA-F]*)?(?:[pP][-+]?\d+)?
      | 1\.(?:\#[A-Z]+\d*|\$)
      | (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:`+[\d.]*)?
        (?: [eEdDqQ]{SIGN}?\d+ | {_OTHER_EXPONENT} | (?<=\.\d)[-+]\d{{3}}(?!\.?\d)
          | (?<=\d\d)[-+][1-3]\d\d(?!\.?\d) | [eED](?:{SIGN}|$) )?
    )""",
    re.VERBOSE | re.MULTILINE,
)
_REAL = r"[\d.]+(?:[eE][-+]?\d+)?"
_ONE_NUMBER = "Have the program print one plain number"
# What may stand just after a number, or just before it, that makes it part of something else.
_PARTS = (
    (r"['’_]\d{3}(?!\d)", r"\d['’_]", "has separators between its digits"),
    (rf" ?[-+] ?(?!0*\.?0*(?:e\+0+)?\*?[ijI]){_REAL}\*?(?:[ijI]|im)\b", None, "is a complex number"),
    (r"(?:[ij]|im)\b", None, "is a complex number"),
    (r"(?:\^|\*\*)[-+(]?\d|[⁻⁰¹²³⁴-⁹]", r"\d(?:\^|\*\*)[({]?", "is a power"),
    (r" ?[*×] ?10\b| [eE]\d+\b(?! *[=:]| +-?\d)|\(\d+\)[eE][-+]?\d", None, "has a doubtful exponent"),
    (r":\d\d(?!\d)", None, "is a time"),
)
_LONGEST = 64


def parse_number(text: str, decimal: str = ".") -> float:
    """Read one number, with any unit that does not scale it. Raises `ValueError` with the reason."""
    text = text.strip()
    shown = repr(text[:_LONGEST])
    if text.startswith("***"):
        raise ValueError(f"{shown} is a number that overflowed its Fortran format")
    if hexadecimal := _HEXADECIMAL.fullmatch(text):
        with suppress(OverflowError):
            return float.fromhex(hexadecimal[1])
    text = _POWER_OF_TEN.sub(_as_exponent, _PRECISION_MARK.sub("", text), count=1)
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
    if re.fullmatch(f"[edq]{SIGN}?", match["rest"], re.IGNORECASE):
        raise ValueError(f"{shown} is not a number: its exponent is missing")
    if _MULTIPLIER.match(match["rest"]):
        raise ValueError(f"{shown} ends in what may be a multiplier; have the program print a plain number")
    if re.match(r"[ij]\b|im\b|\.?[#$]", match["rest"]):
        raise ValueError(f"{shown} is not a number")
    sign = -1 if match["sign"] not in ("", "+") else 1
    if match["special"]:
        return sign * math.inf if "inf" in match["special"].lower() else math.nan
    exponent = re.sub(f"[{MINUS}]", "-", match["exponent"] or match["bare_exponent"] or "0")
    return sign * float(f"{match['digits']}e{exponent}")


def check_is_whole(site: Site) -> None:
    """Refuse a number that is only a part of what the program printed."""
    for after, before, reason in _PARTS:
        if re.match(after, site.after) or (before and re.search(rf"(?:{before})\Z", site.before[-8:])):
            raise site.refusal(f"{reason}, and is not a number as it stands. {_ONE_NUMBER}")


def has_comma_inside(word: str) -> bool:
    """Whether a comma may be a decimal one, or group thousands, rather than separate two numbers."""
    return bool(_WITH_COMMA.fullmatch(word))


def _as_exponent(match: re.Match[str]) -> str:
    return "e" + match[match.lastindex or 0].translate(_SUPERSCRIPTS)
