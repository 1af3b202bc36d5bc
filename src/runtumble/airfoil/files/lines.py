"""Splitting the lines of a file into cells and numbers, whatever the delimiter and decimal mark."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

# Also as a suffix, as in Cp_upper, cpl or yu.
SIDE = re.compile(
    r"(?<![a-z/])(?:c_?p|[xy])?"
    r"(?:(?P<upper>upper|up|u|top|extrados|oberseite|oben|ss|suction(?:[ _-]?s(?:ide|urface)|$))"
    r"|(?P<lower>lower|low?|l|bot(?:tom)?|intrados|unte(?:n|rseite)|ps|pressure[ _-]?s(?:ide|urface)))"
    r"(?![a-z.])",
    re.IGNORECASE,
)
# The heading of a column that names or counts the rows.
LABEL = re.compile(
    r"(?:tap(?:ping)?|port|orifice|sensor|channel|point|node|cell|global|name|label|side|surface|zone|index"
    r"|id|no|nr|number|[in]|[\W_])+",
    re.IGNORECASE,
)
DECIMAL = re.compile(r"(?:\d[.,]|(?<!\w)\.)\d")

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
_SUMMARY = re.compile(r"total|sum|mean|average", re.I)  # a spreadsheet's last row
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


def split_lines(text: str) -> tuple[list[Line], list[bool]]:
    """Parse each line that holds anything, and tell which of a usual row's cells are columns of numbers."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    texts = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;|\"'\f\v")]
    decimal_comma = _has_decimal_commas([line for _, line in texts if re.search(r'[^"],\d', line)])
    cells = [_cells(line, decimal_comma) for _, line in texts]
    numeric, labels = _columns(cells, decimal_comma)
    lines = []
    for (number, line), row in zip(texts, cells, strict=True):
        kept = [cell for i, cell in enumerate(row) if i not in labels]
        has_labels = labels and len(row) == len(numeric)
        if has_labels and _SUMMARY.fullmatch(row[min(labels)]):
            continue
        is_row = has_labels and any(_number(cell, decimal_comma) is not None for cell in kept)
        lines.append(replace(_parse(number, ";".join(kept) if is_row else line, decimal_comma), text=line))
    return lines, numeric


def cells_of(text: str, delimiters: str = ";|\t,") -> list[str]:
    """Cut a line at each delimiter that is outside quotes and square brackets."""
    cells: list[list[str]] = [[]]
    for piece in re.findall(r'"[^"]*"|\[[^][]*]|[\w. -]+|.', text):
        if piece in set(delimiters):
            cells.append([])
        else:
            cells[-1].append(piece)
    return ["".join(cell).strip().strip('"').strip() for cell in cells]


def _cells(text: str, decimal_comma: bool) -> list[str]:
    text = _UNIT.sub("", re.split(r"(?<!\S)(?:#(?!\d)|!|//|%)", text, maxsplit=1)[0])
    if decimal_comma:
        text = re.sub(r'(?<="),|,(?=")', ";", text)
    cells = cells_of(text, ";|\t" if decimal_comma else ";|\t,")
    return cells if len(cells) > 1 else text.replace('"', " ").split()


def _columns(lines: list[list[str]], decimal_comma: bool) -> tuple[list[bool], set[int]]:
    """Which cells of the usual row hold numbers, and which hold labels, such as the names of tappings."""
    is_number = [[_number(cell, decimal_comma) is not None for cell in cells] for cells in lines]
    rows = [i for i, numbers in enumerate(is_number) if sum(numbers) > 1]
    if not rows:
        return [], set()
    width = Counter(len(lines[i]) for i in rows).most_common(1)[0][0]
    rows = [i for i in rows if len(lines[i]) == width]
    above = lines[rows[0] - 1] if rows[0] and len(lines[rows[0] - 1]) == width else [""] * width
    numeric, labels = [], set()
    for column, heading in enumerate(above):
        count = sum(is_number[i][column] for i in rows)
        others = [lines[i][column] for i in rows if lines[i][column] and not is_number[i][column]]
        names = list(filter(_is_name, others))
        is_headed_so = heading[:1].isalpha() and LABEL.fullmatch(heading) and all(above)
        if 2 * len(names) > len(rows) or (others and is_headed_so) or (names and not count):
            labels.add(column)
        numeric.append(count > 0 and column not in labels)
    return numeric, labels


def _is_name(cell: str) -> bool:
    """Whether a cell is text, and not a spoilt or missing number."""
    return not (re.fullmatch(r"[-+(]?\.?\d\S*", cell) or _NO_VALUE.fullmatch(cell))


def _has_decimal_commas(lines: list[str]) -> bool:
    """'0,5;0,1' is a row under either reading, but '0.5,0.1' only if the comma is a delimiter."""

    def is_row(line: str, mark: bool) -> bool:
        numbers = sum(_number(cell, mark) is not None for cell in _cells(line, mark))
        return numbers > 1 or len(_parse(0, line, mark).values) > 1

    with_commas, with_points = (sum(is_row(line, mark) for line in lines) for mark in (True, False))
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
