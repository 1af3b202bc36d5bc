"""Finding the table of numbers among a file's titles, counts and notes."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from runtumble._text import read_text
from runtumble.airfoil.files.lines import Line, side_named, split_lines
from runtumble.airfoil.files.rows import FEWEST_ROWS, doubtful_notes, find_rows
from runtumble.engine.buffers import Array

MOST_BYTES = 2_000_000
MOST_LINES = 20_000
# NACA's tables bracket the two ordinates of an open edge. A spreadsheet brackets every negative number.
MOST_BRACKETED = 2
_UNITS = re.compile(r"\((?:mm|cm|m|in|%|-|)\)|\[[^]]{0,9}]|^\W*variables\s*=|[\"'#!%]")


@dataclass(frozen=True)
class Table:
    """The rows of a file, each with the line it came from."""

    values: Array  # NaN for an empty cell
    lines: list[Line]
    sides: list[str | None]  # the surface that a label gives to each row
    headings: list[str]  # in lower case; empty strings if the columns have none
    notes: list[Line]  # every other line
    remarks: list[str]  # what the user is to be warned of; readers add to it

    @property
    def preamble(self) -> list[Line]:
        return [note for note in self.notes if note.number < self.lines[0].number]

    def column(self, pattern: str) -> int | None:
        """The first column whose whole heading matches."""
        return next((i for i, heading in enumerate(self.headings) if re.fullmatch(pattern, heading)), None)

    def with_columns(self, columns: list[int]) -> "Table":
        return replace(self, values=self.values[:, columns], headings=[self.headings[i] for i in columns])

    def without_constants(self) -> "Table":
        """Drop the constant columns, such as the z of a CAD export, as long as two others remain."""
        varying = [i for i, column in enumerate(self.values.T) if np.nanmax(column) > np.nanmin(column)]
        return self.with_columns(varying) if len(varying) > 1 else self

    def is_numbered(self) -> bool:
        """Whether the first column counts the rows, perhaps afresh for the second surface."""
        first = self.values[:, 0]
        restarts = int(np.count_nonzero(np.diff(first) != 1))
        return len(self.headings) > 2 and first[0] in (0, 1) and restarts <= 1


@contextmanager
def open_table(path: str | PathLike[str]) -> Iterator[Table]:
    """Read a file's table. Errors while it is in use, and then its remarks, carry the file's name."""
    text = read_text(path, limit=MOST_BYTES)
    try:
        if text.count("\n") > MOST_LINES:
            raise ValueError(f"the file has more than the limit of {MOST_LINES:,} lines")
        table = _tabulate(split_lines(text))
        yield table
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for remark in table.remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=4)  # past contextlib and the reader


def _tabulate(lines: list[Line]) -> Table:
    rows = find_rows(lines)
    bracketed = [row for row in rows if row.is_bracketed]
    if len(bracketed) > MOST_BRACKETED:
        raise bracketed[0].error("a number in brackets may or may not be negative; write it with its sign")
    numbers = {row.number for row in rows}
    notes = [line for line in lines if line.number not in numbers]
    values = _aligned(rows)
    headings = _headings([note for note in notes if note.number < rows[0].number], values.shape[1])
    remarks = [
        note.remark("this was passed over as a note, though it may be a mistyped point")
        for note in doubtful_notes(notes, rows)
    ]
    return Table(values, rows, _sides(lines, numbers), headings, notes, remarks)


def _aligned(rows: list[Line]) -> Array:
    """The rows as an array. Empty cells count only where delimiters show which column they are in."""
    widths = [len(row.values) for row in rows]
    if len({len(row.cells) for row in rows}) == 1:
        cells = np.array([row.cells for row in rows])
        filled = np.isfinite(cells).sum(axis=0)
        if filled[filled > 0].min() >= FEWEST_ROWS and (len(set(widths)) > 1 or filled[0] == len(rows)):
            return np.asarray(cells[:, filled > 0])
    # Side by side, one surface's pair of columns may stop before the other's.
    if widths == sorted(widths, reverse=True) and set(widths) == {4, 2} and widths.count(4) >= FEWEST_ROWS:
        return np.array(
            [_beside(row.values, rows[widths.count(4) - 1].values, rows[-1].values[0]) for row in rows]
        )
    usual = max(set(widths), key=widths.count)
    for row, width in zip(rows, widths, strict=True):
        if width != usual:
            raise row.error(f"it has {width} numbers, where the other rows have {usual}")
    return np.array([row.values for row in rows])


def _beside(values: list[float], last_full: list[float], end: float) -> list[float]:
    """Put a lone pair under the surface that has not yet reached the end."""
    if len(values) == 4:
        return values
    left = abs(end - last_full[0]) > abs(end - last_full[2])
    return [*values, np.nan, np.nan] if left else [np.nan, np.nan, *values]


def _headings(preamble: list[Line], width: int) -> list[str]:
    for line in preamble[:-4:-1]:
        text = _UNITS.sub(" ", line.text.lower())
        for delimiter in (r"[;|\t,]", r"\s\s+", r"\s"):
            words = [word.strip() for word in re.split(delimiter, text) if word.strip()]
            if len(words) == width and any(re.search(r"(?<![a-z])x", word) for word in words):
                return words
    return [""] * width


def _sides(lines: list[Line], rows: set[int]) -> list[str | None]:
    """A row is labelled by a word on its own line, or else by the last heading that names a surface."""
    sides, heading = [], None
    for line in lines:
        if line.number in rows:
            sides.append(side_named(line.text) or heading)
        else:
            heading = side_named(line.text) or heading
    return sides
