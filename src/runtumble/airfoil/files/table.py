"""Finding the table of numbers among a file's titles, counts and notes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from runtumble.airfoil.files.headings import find_headings
from runtumble.airfoil.files.lines import Line, side_named, split_lines
from runtumble.airfoil.files.notes import doubtful_notes
from runtumble.airfoil.files.quantities import Heading, Kind
from runtumble.airfoil.files.rows import FEWEST_ROWS, checked_rows, likely_rows, relevant_lines
from runtumble.common.text import read_text
from runtumble.engine.buffers import Array

MOST_BYTES = 2_000_000
MOST_LINES = 20_000
# NACA's tables bracket the two ordinates of an open edge. A spreadsheet brackets every negative number.
MOST_BRACKETED = 2


@dataclass(frozen=True)
class Table:
    """The rows of a file, each with the line it came from."""

    values: Array  # NaN for an empty cell; a column headed -Cp holds Cp
    lines: list[Line]
    sides: list[str | None]  # the surface that a label gives to each row
    headings: list[Heading]  # blank if the columns have none
    header: Line | None  # the line that holds them
    notes: list[Line]  # every other line
    remarks: list[str]  # what the user is to be warned of; readers add to it

    @property
    def preamble(self) -> list[Line]:
        return [note for note in self.notes if note.number < self.lines[0].number]

    def columns(self, *kinds: Kind) -> list[int]:
        return [i for i, heading in enumerate(self.headings) if heading.kind in kinds]

    def error(self, cause: str) -> ValueError:
        """A refusal of the columns, which points at their headings."""
        return (self.header or self.lines[0]).error(cause)

    def with_kinds(self, kinds: dict[int, Kind]) -> "Table":
        headings = [replace(each, kind=kinds.get(i, each.kind)) for i, each in enumerate(self.headings)]
        return replace(self, headings=headings)

    def with_rows(self, kept: NDArray[np.bool_]) -> "Table":
        rows = np.flatnonzero(kept)
        lines, sides = [self.lines[i] for i in rows], [self.sides[i] for i in rows]
        return replace(self, values=self.values[rows], lines=lines, sides=sides)

    def without_empty(self, column: int) -> "Table":
        """Leave out the rows that have no value in a column, with a remark."""
        empty = np.isnan(self.values[:, column])
        for row in np.flatnonzero(empty)[:1]:
            others = f", as were {empty.sum() - 1} more" if empty.sum() > 1 else ""
            remark = self.lines[row].remark(f"this row has no value, and was left out{others}")
            self.remarks.extend({remark} - set(self.remarks))
        return self.with_rows(~empty)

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
        table = _tabulate(*split_lines(text))
        yield table
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for remark in table.remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=4)  # past contextlib and the reader


def _tabulate(lines: list[Line], numeric: list[bool]) -> Table:
    lines = relevant_lines(lines)
    rows = likely_rows(lines)
    preamble = [line for line in lines if line.number < rows[0].number]
    if not 0 < sum(numeric) >= len(rows[0].values):
        numeric = [True] * len(rows[0].values)
    kinds = [heading.kind for heading in find_headings(preamble, numeric)[0]]
    x = kinds.index("x") if "x" in kinds else 0
    rows = checked_rows(lines, rows, x)
    bracketed = [row for row in rows if row.is_bracketed]
    if len(bracketed) > MOST_BRACKETED:
        raise bracketed[0].error("a number in brackets may or may not be negative; write it with its sign")
    numbers = {row.number for row in rows}
    notes = [line for line in lines if line.number not in numbers]
    values = _aligned(rows)
    numeric = numeric if sum(numeric) == values.shape[1] else [True] * values.shape[1]
    headings, header = find_headings(preamble, numeric)
    for note in notes:
        if header and rows[0].number < note.number < rows[-1].number:
            _check_same_quantities(note, headings, numeric)
    x = min(x, values.shape[1] - 1)
    points = values[:, [x, (x + 1) % values.shape[1]]]
    remarks = [
        note.remark("this was passed over as a note, though it may be a mistyped point")
        for note in doubtful_notes(notes, rows, points)
        if header is None or note.number != header.number
    ]
    values = values * [heading.sign for heading in headings]
    return Table(values, rows, _sides(lines, numbers), headings, header, notes, remarks)


def _check_same_quantities(note: Line, first: list[Heading], numeric: list[bool]) -> None:
    """The second surface may have headings of its own, which must mean the same."""
    for old, new in zip(first, find_headings([note], numeric)[0], strict=True):
        if new.kind != old.kind if new.kind == "other" else new.kind == "cp" and new.sign != old.sign:
            raise note.error(f"the column {old.text!r} goes on as {new.text!r}; keep to one quantity")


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


def _sides(lines: list[Line], rows: set[int]) -> list[str | None]:
    """A row is labelled by a word on its own line, or else by the last heading that names a surface."""
    sides, heading = [], None
    for line in lines:
        if line.number in rows:
            sides.append(side_named(line.text) or heading)
        else:
            heading = side_named(line.text) or heading
    return sides
