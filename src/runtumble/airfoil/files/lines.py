"""Splitting the lines of a file into cells and numbers, whatever the delimiter and decimal mark."""

import math
import re
import unicodedata
from dataclasses import dataclass

# Also as a suffix, as in Cp_upper, cpl or yu.
SIDE = re.compile(
    r"(?<![a-z/])(?:c_?p|[xy])?"
    r"(?:(?P<upper>upper|up|u|top|extrados|oberseite|oben)"
    r"|(?P<lower>lower|low?|l|bot(?:tom)?|intrados|unte(?:n|rseite)))"
    r"(?![a-z.])",
    re.IGNORECASE,
)

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}", re.ASCII)
# Fortran's fixed columns leave no space before a minus sign.
_RUN_TOGETHER = re.compile(r"(\.\d+(?:[eEdD][-+]\d+)?)(?=-\d*\.\d)")
_ERROR_CELL = re.compile(r"#(?:N/[AV]|[A-Z/0]+[!?])(?![A-Za-z])")  # a spreadsheet's, such as #REF!
_COMMENT = re.compile(r"#|!|//|(?<!\S)%")
_UNIT = re.compile(r"(?<=[\d.]) ?(?:mm|cm|in|m)\b")  # as in a CAD program's curve file
_QUOTED_THOUSANDS = re.compile(r'"-?\d{1,3}(?:,\d{3})+\.\d+"')
_DOTS = re.compile(r"\.{2,}|-{2,}")
_BRACKETED = re.compile(rf"\(\s*([-+]?{_UNSIGNED})\s*\)")
_DASHES = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff\xad"))
_NOT_A_NUMBER = re.compile(r"[-+]?(?:nan|inf|infinity)|n/a|null", re.I)
# These also serve as rules and units.
_NO_VALUE = re.compile(rf"{_NOT_A_NUMBER.pattern}|na|none|\*+|-|\?", re.I)
_LONGEST_CELL = 64


@dataclass(frozen=True)
class Line:
    """One line that is not blank. It is a row if it begins with numbers."""

    number: int
    text: str
    cells: tuple[float, ...]  # NaN for an empty cell
    rest: str  # what follows the numbers
    later: tuple[float, ...]  # the numbers in that

    @property
    def values(self) -> list[float]:
        return [cell for cell in self.cells if not math.isnan(cell)]

    @property
    def is_placeholder(self) -> bool:
        """Old NACA tables print dots where a station has no ordinate."""
        return len(self.values) == 1 and bool(_DOTS.fullmatch(self.rest))

    @property
    def is_valueless(self) -> bool:
        """Whether it begins with a spreadsheet's or a program's mark for a missing number."""
        return not self.values and bool(_NO_VALUE.fullmatch(self.rest.partition(" ")[0]))

    @property
    def has_failed_cell(self) -> bool:
        return any(map(_NOT_A_NUMBER.fullmatch, self.rest.split()))

    @property
    def word_count(self) -> int:
        return len(self.values) + len(self.rest.split())

    @property
    def is_bracketed(self) -> bool:
        return bool(_BRACKETED.search(self.text))

    def remark(self, text: str) -> str:
        shown = "".join(filter(str.isprintable, " ".join(self.text.split())))
        return f"line {self.number} ({shown[:60]!r}): {text}"

    def error(self, cause: str) -> ValueError:
        return ValueError(self.remark(cause))


def split_lines(text: str) -> list[Line]:
    """Parse each line that holds anything."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    texts = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;|\"'\f\v")]
    decimal_comma = _has_decimal_commas([line for _, line in texts if re.search(r'[^"],\d', line)])
    return [_parse(number, line, decimal_comma) for number, line in texts]


def _has_decimal_commas(lines: list[str]) -> bool:
    """'0,5;0,1' is a row under either reading, but '0.5,0.1' only if the comma is a delimiter."""
    with_commas, with_points = (
        sum(len(_parse(0, line, mark).values) > 1 for line in lines) for mark in (True, False)
    )
    return 2 * with_commas > with_points


def sides_named(text: str) -> list[str]:
    """The surfaces that the text names, 'upper' and 'lower', in order of first mention."""
    return list(dict.fromkeys(str(match.lastgroup) for match in SIDE.finditer(text)))


def side_named(text: str) -> str | None:
    """The surface that the text names, unless it names both."""
    sides = sides_named(text)
    return sides[0] if len(sides) == 1 else None


def _parse(number: int, text: str, decimal_comma: bool) -> Line:
    words = _words(_COMMENT.split(_ERROR_CELL.sub("n/a", text), 1)[0], decimal_comma)
    if words and SIDE.match(words[0]) and all(_number(word, decimal_comma) is not None for word in words[1:]):
        words = words[1:]  # a label in the first column
    cells = []
    for word in words:
        value = _number(word, decimal_comma) if word else math.nan
        if value is None:
            break
        cells.append(value)
    rest = list(filter(None, words[len(cells) :]))
    later = (_number(word, decimal_comma) for word in rest)
    return Line(number, text, tuple(cells), " ".join(rest), tuple(each for each in later if each is not None))


def _words(text: str, decimal_comma: bool) -> list[str]:
    """The cells, with an empty string for each empty one."""
    text = _UNIT.sub("", text)
    if decimal_comma:
        text = re.sub(r'(?<="),|,(?=")', ";", text)
    else:
        text = _QUOTED_THOUSANDS.sub(lambda match: match[0].replace(",", ""), text)
    text = _RUN_TOGETHER.sub(r"\1 ", re.sub(r"""["'()\[\]{}]""", " ", text))
    delimiters = r"[;|\t]" if decimal_comma else r"[;|\t,]"
    return [word for cell in re.split(delimiters, text) for word in cell.split() or [""]]


def _number(word: str, decimal_comma: bool) -> float | None:
    if len(word) > _LONGEST_CELL:
        return None
    if decimal_comma and "," in word:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d+", word):
            word = word.replace(".", "")
        word = word.replace(",", ".")
    digits = word.removesuffix("%")
    if not _NUMBER.fullmatch(digits):
        return None
    value = float(digits.lower().replace("d", "e")) / (1 if digits == word else 100)
    return value if abs(value) < 1e100 else None
