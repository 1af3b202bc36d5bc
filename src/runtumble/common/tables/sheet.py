"""A table with headings, as a person or a spreadsheet saves it."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from runtumble.common.tables.cells import Notation, is_missing, is_number, quoted
from runtumble.common.tables.headings import columns_headed, count_named, listed, with_units_joined
from runtumble.common.text import read_text

MAX_SHEET_BYTES = 50_000_000

_SPACES = " "
_ONE_COLUMN = "\x01"
# A last line that no file has. It ends up inside a cell if a quotation is never closed.
_END = "\x02"
# The header must be among this many lines that are not empty.
_SAMPLE = 100
_SAMPLE_CHARACTERS = 1_000_000
_COMMENT = re.compile(r"(?:#(?![A-Z/0]+[!?]|N/A)|%|//)\s*")
_RULE = re.compile(r"```\w*|:?[-=_]{3,}:?")
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average)\W*", re.IGNORECASE)
_UNIT = re.compile(r"|[\[(].*[\])]|(?:1/)?[^\d\s]\S{0,11}")


class Row(NamedTuple):
    """The cells of the row that begins on `line`, with no spaces round them."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """The rows under a header. Every error is a `ValueError` that names the file, the line and the text.

    Attributes
    ----------
    names
        The headings that the caller knows of.
    notes
        A sentence for each line below the header that was left out, such as a row of units or of totals.
    """

    path: str
    headings: list[str]
    rows: list[Row]
    delimiter: str
    notation: Notation
    names: frozenset[str]
    notes: list[str]

    def find(self, name: str) -> int | None:
        """The column with this heading, if need be in another case or with a unit after it."""
        found = columns_headed(name, self.headings, self.names)
        if len(found) > 1:
            places = " and ".join(str(at + 1) for at in found)
            raise ValueError(f"{self.path}: columns {places} are each headed {name}. Keep one")
        return found[0] if found else None

    def column(self, name: str) -> int:
        """As `find`, for a column that must be there."""
        if (found := self.find(name)) is None:
            raise ValueError(f"{self.path} has no column {name}. Its headings are: {listed(self.headings)}")
        return found

    def text(self, row: Row, column: int) -> str:
        """A cell, which is empty if the row ends before it. Fails if the row's cells may have shifted."""
        count, width = len(row.cells), len(self.headings)
        if count > width or (count < width and self.delimiter == _SPACES):
            advice = ". A decimal comma needs semicolons between the cells" * (self.delimiter == ",")
            raise self.error(
                row,
                f"{quoted(self.delimiter.join(row.cells))} has {count} cells, but there are {width} headings"
                + advice * (count > width),
            )
        return row.cells[column] if column < count else ""

    def number(self, row: Row, column: int) -> float:
        """A cell's number, or NaN if it is empty or marked as missing."""
        cell = self.text(row, column)
        try:
            return self.notation.number(cell)
        except ValueError as error:
            raise self.error(row, f"under {self.headings[column] or 'no heading'}, {error}") from None

    def numbers(self, column: int) -> NDArray[np.float64]:
        return np.array([self.number(row, column) for row in self.rows], dtype=np.float64)

    def error(self, row: Row, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {row.line}: {cause}")


def read_sheet(
    path: str | os.PathLike[str], names: Collection[str] = (), *, limit: int = MAX_SHEET_BYTES
) -> Sheet:
    """Read a table in any common encoding, with any common delimiter and decimal mark.

    `names` are headings that it may have, which tell its header from the titles above it. Empty rows,
    comments and a repeated header are passed over. A header with no rows is no error.
    """
    text = unicodedata.normalize("NFC", read_text(path, limit=limit))
    try:
        delimiter, header = _layout(text, names)
        records = [row for row in _records(text, delimiter) if row.line > header.line]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    rows = [row for row in records if not _is_remark(row, header)]
    rows, aside = _without_margins(rows, len(header.cells))
    notation = Notation.of(chain.from_iterable(row.cells for row in rows), "," * (delimiter == ";"))
    notes = [f"{path}, line {row.line}, was taken for {what} and left out." for row, what in aside]
    return Sheet(str(path), header.cells, rows, delimiter, notation, frozenset(names), notes)


def _records(text: str, delimiter: str) -> Iterator[Row]:
    """Each row that has any text, without the empty cells at its end."""
    lines = (line.strip().replace("\t", " ") if delimiter == _SPACES else line for line in io.StringIO(text))
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if record == [_END]:
                return
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells and cells[-1].endswith(_END):
                break
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f"line {line} has a quotation mark that is never closed, or a cell that is too long")


def _layout(text: str, names: Collection[str]) -> tuple[str, Row]:
    """The delimiter that shows most known headings, or else most of the numbers, and the header."""
    declared = re.match(r'"?sep=(.)"?$', text[:20].partition("\n")[0], re.IGNORECASE)
    best: tuple[tuple[int, ...], str, Row] | None = None
    for delimiter in declared[1] if declared else ("\t", ";", ",", "|", _SPACES, _ONE_COLUMN):
        rows: list[Row] = []
        with suppress(ValueError):
            rows.extend(islice(_records(text[:_SAMPLE_CHARACTERS], delimiter), bool(declared), _SAMPLE))
        if (header := _header(rows, delimiter, names)) is None:
            continue
        is_split = len(header.cells) > 1
        if not (is_split or declared or delimiter == _ONE_COLUMN):
            continue
        below = [row.cells for row in rows if row.line > header.line and len(row.cells) <= len(header.cells)]
        digits = sum(len(cell) for cells in below for cell in cells if is_number(cell))
        score = (count_named(names, header.cells), is_split and delimiter != _SPACES, digits)
        if best is None or score > best[0]:
            best = score, delimiter, header
    if best is None:
        raise ValueError(
            "its first row must give the columns' names" if text.strip() else "the file is empty"
        )
    return best[1:]


def _header(rows: list[Row], delimiter: str, names: Collection[str]) -> Row | None:
    """The row with most known names. With none, the first that is as full as any and has no number."""
    best, best_score = None, (0, False, 0)
    for line, cells in rows:
        if comment := _COMMENT.match(cells[0]):
            first = cells[0][comment.end() :]
            cells = [first, *cells[1:]] if first or delimiter != _SPACES else cells[1:]
        if delimiter == _SPACES:
            cells = with_units_joined(cells)
        named, is_text = count_named(names, cells), not any(map(is_number, cells))
        score = (named, is_text, sum(map(bool, cells)))
        if (named or is_text) and score > best_score:
            best, best_score = Row(line, cells), score
    return best


def _is_remark(row: Row, header: Row) -> bool:
    first = next(filter(None, row.cells))
    is_comment = _COMMENT.match(row.cells[0]) and (
        len(row.cells) != len(header.cells) or len(row.cells) == 1 or re.match(r"\W+\s|\W+$", first)
    )
    is_rule = _RULE.fullmatch(first) and all(map(_RULE.fullmatch, filter(None, row.cells)))
    return bool(is_comment or is_rule or row.cells == header.cells)


def _without_margins(rows: list[Row], width: int) -> tuple[list[Row], list[tuple[Row, str]]]:
    """Set aside a row of units under the header, and totals or notes under the data."""
    aside = []
    numeric = {at for row in rows[:_SAMPLE] for at, cell in enumerate(row.cells) if is_number(cell)}
    if len(rows) > 1 and all(map(_UNIT.fullmatch, cells := rows[0].cells)):
        words = [cell for at, cell in enumerate(cells) if at in numeric and not is_missing(cell)]
        if words and not any(map(is_number, cells)) and not any(each.startswith("#") for each in words):
            aside.append((rows.pop(0), "units"))
    while len(rows) > 1:
        first, *others = rows[-1].cells
        if _SUMMARY.fullmatch(first) and not any(row.cells[0] == first for row in rows[:-1]):
            aside.append((rows.pop(), "a summary"))
        elif width > 1 and not others and " " in first and not first[0].isdigit():
            aside.append((rows.pop(), "a note"))
        else:
            break
    return rows, aside
