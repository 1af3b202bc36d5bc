"""Where a printed table begins, and the form of its rows."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from runtumble.common.tables.cells import Notation, is_missing, is_number, quoted
from runtumble.common.tables.headings import columns_headed, listed, with_units_joined
from runtumble.evaluation.simulator.reading import COMMON_FACTOR, SCALED
from runtumble.evaluation.simulator.tables.lines import Line, Lines
from runtumble.evaluation.simulator.tables.splitting import (
    COMMENT,
    RULE,
    SPACES,
    cells_of,
    cut_like,
    delimiter_of,
    is_value,
    possible_headings,
)

_SAMPLE = 50
_LINES_ABOVE = 30
# A label with its value, as in `time = 0.5`, is no row.
_STATEMENT = re.compile(r"=|[^\W\d] ?:(?:\s|$)")
_MORE_THAN_A_COUNT = re.compile(r"[,;|\t*]|\d\.|\.\d|\d\D+\d|\b(?i:nan|inf)")
SUMMARY = re.compile(r"(?:totals?|sum|mean|average)\W*", re.IGNORECASE)


class LineError(ValueError):
    def __init__(self, line: Line, cause: str) -> None:
        super().__init__(f"line {line.number}: {cause}")


@dataclass(frozen=True)
class Layout:
    """The form of a table's rows.

    Attributes
    ----------
    numeric
        For each column, whether it holds numbers and not labels.
    model
        A row in which no fixed-width fields are taken for one.
    above
        The lines above the first row, nearest first.
    count
        The number of rows, if a line above them gives it.
    """

    delimiter: str
    numeric: tuple[bool, ...]
    model: str
    notation: Notation
    above: tuple[Line, ...] = ()
    count: int | None = None

    @property
    def width(self) -> int:
        return len(self.numeric)

    def cells(self, line: str) -> list[str]:
        cells = cells_of(line, self.delimiter)
        if len(cells) < self.width and self.delimiter == SPACES:
            return cut_like(line, self.model) or cells
        if len(cells) < self.width <= line.count(self.delimiter) + 1 - 2 * (self.delimiter == "|"):
            return cells + [""] * (self.width - len(cells))
        return cells

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether these are a whole row's cells."""
        if len(cells) != self.width or SUMMARY.fullmatch(cells[0]) or not any(map(is_value, cells)):
            return False
        return all(
            is_value(cell) or is_missing(cell) if numeric else self.delimiter != SPACES or not is_number(cell)
            for cell, numeric in zip(cells, self.numeric, strict=True)
        )

    def resembles(self, cells: Sequence[str]) -> bool:
        """Whether cells that do not fit are a damaged row's, and not a title's or a note's."""
        values = sum(map(is_value, cells))
        if not values or SUMMARY.fullmatch(cells[0]):
            return False
        if len(cells) == self.width and (self.delimiter != SPACES or is_value(cells[0])):
            return True
        return 2 * values > len(cells) or (self.delimiter != SPACES and is_value(cells[0]))

    def place(self, column: int | str, first: Line) -> int:
        """The index of a column, which is given by its number from 1 or by its heading."""
        if isinstance(column, int):
            if column > self.width:
                raise LineError(first, f"{quoted(first.text)} has no column {column}, only {self.width}")
            return column - 1
        doubt = None
        for line in self.above:
            ways = possible_headings(line.text, self.delimiter)
            for headings in ways:
                if not (found := columns_headed(column, headings)):
                    continue
                if len(headings) != self.width:
                    cause = (
                        f"the {len(headings)} headings {quoted(line.text)} stand above rows of {self.width}"
                    )
                    doubt = doubt or LineError(line, f"{cause} cells")
                elif len(found) > 1:
                    raise LineError(line, f"{len(found)} columns are headed {column}. Give one by its number")
                else:
                    return found[0]
        shown = next(self.headers(), None)
        hint = f"Its headings are: {listed(shown)}" if shown else "Give the column by its number, from 1"
        raise doubt or LineError(first, f"the table that begins here has no heading {column}. {hint}")

    def headers(self) -> Iterator[list[str]]:
        """Each set of as many headings as there are columns, nearest first."""
        for line in self.above:
            yield from (
                each for each in possible_headings(line.text, self.delimiter) if len(each) == self.width
            )


def find_table(lines: Lines, decimal: str, title: Line | None) -> tuple[Layout, Line] | None:
    """Read on to the first row of a table, and give it with the table's layout."""
    above = deque([title] if title else [], maxlen=_LINES_ABOVE)
    count = None
    for line in lines:
        if not line.text.strip() or RULE.fullmatch(line.text):
            continue
        if may_be_row(line.text) and not _is_prose(line.text):
            delimiter = _delimiter(line.text, decimal, above, lines)
            cells = cells_of(line.text, delimiter)
            below = _below(lines, cells)
            if _is_count(line.text, below, decimal) and count is None:
                count = int(line.text)
                continue
            if _is_row(line.text, cells, delimiter, below, above):
                layout = _layout(line.text, delimiter, below, decimal, above, count)
                _check_titles(layout, line, title)
                _check_line_above(layout, line, title)
                return layout, line
        above.appendleft(line)
        count = None
    return None


def may_be_row(line: str) -> bool:
    return bool(re.search(r"(?i)\d|nan|inf|\*\*", line)) and not COMMENT.match(line)


def _is_prose(line: str) -> bool:
    """A quick test, since a long log may stand above a table. One whole number among words is no row."""
    if _STATEMENT.search(line):
        return True
    return not _MORE_THAN_A_COUNT.search(line) and bool(re.search(r"[^\W\d]{2}", line))


def _below(lines: Lines, cells: list[str]) -> list[str]:
    """The next lines, as far as they may be rows. Looking costs time, which a line of words is not worth."""
    found: list[str] = []
    for each in lines.peek(
        _SAMPLE if all(map(is_value, cells)) or len(cells) < 2 * sum(map(is_value, cells)) else 8
    ):
        if may_be_row(each):
            found.append(each)
        elif each.strip() and not (RULE.fullmatch(each) or COMMENT.match(each)):
            break
    return found


def _delimiter(line: str, decimal: str, above: Sequence[Line], lines: Lines) -> str:
    """`1,5` and `1,250.5` are two numbers each, unless they stand in a column of such under one heading."""
    delimiter = delimiter_of(line, decimal)
    if delimiter != SPACES or decimal == "," or not re.fullmatch(r"\s*[^\s,]+(?:,[^\s,]+)+\s*", line):
        return delimiter
    is_headed = bool(
        above and "," not in above[0].text and len(with_units_joined(above[0].text.strip("#").split())) == 1
    )
    is_headed = is_headed and above[0].number + 2 == lines.number
    return SPACES if is_headed and all(map(is_number, filter(may_be_row, lines.peek(_SAMPLE)))) else ","


def _is_count(line: str, below: list[str], decimal: str) -> bool:
    """A lone whole number above wider rows."""
    is_whole = bool(re.fullmatch(r"\s*[0-9]{1,9}\s*", line))
    return (
        is_whole
        and bool(below)
        and len(cells_of(below[0], delimiter_of(below[0], decimal))) > 1
        and len(below[0].rstrip()) != len(line.rstrip())
    )


def _is_row(line: str, cells: list[str], delimiter: str, below: list[str], above: Sequence[Line]) -> bool:
    """A line of numbers is a row. So is one with labels too, if it is like the next or has a header."""
    shape = [is_value(cell) or not cell for cell in cells]
    if not any(is_value(cell) and not re.fullmatch(r"\*+", cell) for cell in cells):
        return False
    if all(shape):
        return True
    if delimiter == SPACES and sum(shape) < 2 and not re.search(r"\d\.|\.\d", line):
        return False
    if below and [is_value(cell) or not cell for cell in cells_of(below[0], delimiter)] == shape:
        return True
    headings = possible_headings(above[0].text, delimiter) if above else []
    is_headed = any(len(each) == len(cells) and not any(map(is_value, each)) for each in headings)
    return is_headed and (delimiter != SPACES or not below)


def _layout(
    first: str, delimiter: str, below: list[str], decimal: str, above: Sequence[Line], count: int | None
) -> Layout:
    model, cells = first, cells_of(first, delimiter)
    sample = [cells_of(each, delimiter) for each in below]
    for line, others in zip(below, sample, strict=True):
        if delimiter == SPACES and len(others) > len(cells) and cut_like(first, line):
            model, cells = line, others
    if delimiter not in (SPACES, "|"):
        # The first row may end in cells that others fill.
        widest = max(
            (len(each) for each in (*sample, *(cells_of(each.text, delimiter) for each in list(above)[:1]))),
            default=0,
        )
        cells += [""] * (min(widest, first.count(delimiter) + 1) - len(cells))
    alike = [cells, *(each for each in sample if len(each) == len(cells))]
    numeric = tuple(
        is_value(column[0]) and (delimiter == SPACES or 2 * sum(map(is_value, column)) >= len(column))
        for column in zip(*alike, strict=True)
    )
    assumed = "," * (decimal == "," or (delimiter == ";" and "," in "".join([first, *below])))
    notation = Notation.of((cell for each in alike for cell in each), assumed)
    return Layout(delimiter, numeric, model, notation, tuple(above), count)


def _check_titles(layout: Layout, first: Line, title: Line | None) -> None:
    ending = words_in(title.text)[-3:] if title else []
    for line in layout.above:
        if COMMON_FACTOR.match(line.text):
            raise LineError(first, f"{quoted(first.text)} {SCALED}")
        # A second title of the same make means that the first one's table is empty.
        if (
            title
            and line != title
            and len(ending) == 3
            and words_in(line.text)[-3:] == ending
            and line.text != title.text
        ):
            raise LineError(title, f"no table of numbers follows {quoted(title.text)}")


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]{2,}", text.lower())


def _check_line_above(layout: Layout, first: Line, title: Line | None) -> None:
    """A damaged first row must not pass for a title."""
    line = layout.above[0] if layout.above else None
    if line is None or line == title or line.number + 1 < first.number or not may_be_row(line.text):
        return
    cells = layout.cells(line.text)
    if len(cells) == layout.width and layout.resembles(cells) and not _STATEMENT.search(line.text):
        raise LineError(
            line, f"{quoted(line.text)} is not a row of numbers. If it is a title, give some of it as `after`"
        )
