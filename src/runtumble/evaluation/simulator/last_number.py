"""The last number that a program printed, where no pattern says which one is meant."""

import re

from runtumble.evaluation.simulator.numbers import (
    MINUS,
    SIGN,
    TOKEN,
    check_is_whole,
    has_comma_inside,
    parse_number,
)
from runtumble.evaluation.simulator.reading import NO_NUMBER, Reading, Site

_WORD = re.compile(
    rf"""
      (?P<skipped>
          (?<=[a-zA-Z)])(?:\^|\*\*)[({{]?{SIGN}?\d+   # the power of a unit
        | (?<=[a-zA-Z])(?<!\)e)-[1-4](?![\w.])        # the same, as in m s-1
        | (?<=[ \[(])1/[a-zA-Z]
        | '[a-z]+:\d+'                                # a tensor's device
      )
    | (?<![\w.])(?:
          (?=\.?\d|{SIGN}\.?\d){TOKEN.pattern}(?:[-+{MINUS}\w.,\#'µμ]*\d)?(?P<tail>[-+\w\#µμ]*)
        | (?i:{SIGN}?(?:nan[qs]?|inf|infinity)\b)
      )
    | (?<=[=:])[ \t]*\*{{3,}}                         # a Fortran field that overflowed
    """,
    re.ASCII | re.VERBOSE | re.MULTILINE,
)
_ENDS_OF_OTHER_THINGS = (
    (r"(?:\d ?//?|(?:Fraction|Rational)\(-?\d+,) ?", r".*", "ends in a fraction"),
    (r"(?<![\d.])\d+:", r"\d\d(?:\.\d+)?", "ends in a time"),
    (r"\d ?(?:±|\+/?-) ?|\d ?\+/", r".*", "ends in an uncertainty"),
    (r"\.\d+\((?:\d+\)[eE][-+]?)?", r"\d+", "ends in an uncertainty"),
    (r"[A-Za-z]-", r"\d*\.\d.*", "has a hyphen that may be a minus sign"),
)
_GROUPS = re.compile(rf"(?<![\w.,]){SIGN}?[1-9]\d{{0,2}}(?P<more>(?: \d{{3}})*) \Z")
_COUNTER = re.compile(
    r"(?i)(?:\b(?:it|iter\w*|step|cycle|epoch|node|mode|run|case|point|[ikn])[ .#=:]*|\d\s+)\Z"
)
_TROUBLE = re.compile(
    r"(?i)error|exception|fatal|fail|abort|warning|traceback|diverg|cannot|could not|unable"
)
_PLACE = re.compile(
    r"(?i)(?:\b(?:line|row|column|code|status|errno|signal|step|increment|iteration|element|node|rank|unit)"
    r"[ :#=]*|\bafter |\.\w+:)\Z"
)


def read_last_number(text: str, start: int, end: int, decimal: str = ".") -> Reading | None:
    """Read the last number that begins in `text[start:end]`, or give None if there is none."""
    match = None
    for each in _WORD.finditer(text):
        if start <= each.start() < end and not each["skipped"]:
            match = each
    if match is None:
        return None
    word, first = match[0].rstrip("-") if match["tail"] else match[0], match.start()
    if decimal == "." and not has_comma_inside(word):
        first += word.rfind(",") + 1
        word = word.rpartition(",")[2]
    site = Site(text, first, max(match.start("tail"), first) if match["tail"] else match.end())
    if re.search(rf"[=:] *[-{MINUS}] +\Z", site.before):
        word = f"-{word}"
    value = parse_number(word, decimal)
    check_is_whole(site)
    _check_beginning(site)
    _check_meaning(site)
    return site.reading(value)._replace(label=site.label)


def _check_beginning(site: Site) -> None:
    number = site.text[site.start : site.end]
    for before, digits, reason in _ENDS_OF_OTHER_THINGS:
        if re.search(rf"(?:{before})\Z", site.before[-40:]) and re.fullmatch(digits, number):
            raise site.refusal(
                f"{reason}, so it is not a number as it stands. Give a pattern under `outputs`"
            )
    if re.match(r"\d{3}(?![\deE])", number) and (groups := _GROUPS.search(site.before)):
        label = site.before[: groups.start()]
        is_row = not label.strip() or bool(_COUNTER.search(label))
        if number[0] == "0" or (groups["more"] and not number.isdigit()) or not is_row:
            raise site.refusal(
                "is not a number as it stands: a space may group its thousands. If these are columns, "
                "give a pattern under `outputs`"
            )


def _check_meaning(site: Site) -> None:
    """Refuse a number that is in a message, or that stands in for a result which is not a number."""
    before, number = site.before, site.text[site.start : site.end]
    if number.isdigit() and _TROUBLE.search(before) and _PLACE.search(before):
        raise site.refusal("has the last number, but is a message. Give the result's pattern under `outputs`")
    if site.line_above.endswith("=") and "=" not in before and not re.search("[a-zA-Z]{2}", before):
        site.check_stands_alone(site.line_above)
    if "*" not in before and re.match(r" *\*{3,} *$", site.after):
        raise site.refusal("ends in a number that overflowed its Fortran format")
    # The same line again, with something else in the number's place.
    label = r"[ \t]*".join(re.sub(r"\d+", r"\\d+", re.escape(word)) for word in before.split())
    width = len(before + number)
    nothing = r"|$" if before.rstrip().endswith("=") else ""
    again = rf"^[ \t]*{label}[ \t]*(?:{NO_NUMBER}{nothing}).*" if label else rf"^(?=.{{{width}}}$) *\*{{3,}}$"
    rest = site.text[site.end + len(site.after) :]
    if rest.strip() and (later := re.search(again, rest.strip("\n"), re.MULTILINE)):
        raise site.refusal(f"is followed by {later[0].strip()[:80]!r}, which is not a number")
