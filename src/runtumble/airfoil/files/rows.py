"""Telling a table's rows from the titles, counts, other curves and notes around them."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from runtumble.airfoil.files.lines import DECIMAL, Line
from runtumble.engine.buffers import Array

FEWEST_ROWS = 5
# A step along the chord longer than this is a fresh start on the other surface.
JUMP = 0.6
UNREADABLE = "this seems to be one of the points, but a number is missing or cannot be read"
_OTHER_CURVE = re.compile(r"\W*(mean|camber|mean camber|chord|thickness) ?(line|distribution)\W*", re.I)
_NUM_COORDS = re.compile(r"""\s*(\d+|@"[^"]*"|@\S+)\W+NumCoords\b""", re.I)


def relevant_lines(lines: list[Line]) -> list[Line]:
    """The lines without those whose numbers are known not to be points of the surface."""
    if not lines:
        raise ValueError("the file is empty")
    lines = _without_reference_point(_without_polars(lines))
    return [line for line in _without_other_curves(lines) if not line.is_placeholder] or lines


def likely_rows(lines: list[Line]) -> list[Line]:
    """The lines that seem to hold the table."""
    rows = [line for line in lines if len(line.values) > 1]
    if len(rows) < FEWEST_ROWS:
        raise (rows or lines)[0].error(f"the file has {len(rows)} rows of two or more numbers: too few")
    return _without_strays(_of_usual_width(rows))


def checked_rows(lines: list[Line], rows: list[Line], column: int) -> list[Line]:
    """The rows of one section, with x in `column`. A damaged one is an error, not a line to skip."""
    x = np.array([row.values[min(column, len(row.values) - 1)] for row in rows])
    rows = _of_one_section(rows, x)
    _check_interruptions(lines, rows, x[: len(rows)])
    _check_neighbours(lines, rows)
    return rows


def _without_polars(lines: list[Line]) -> list[Line]:
    """AeroDyn's airfoil file has its shape after NumCoords, and then more settings and tables."""
    for at, line in enumerate(lines):
        if found := _NUM_COORDS.match(line.text):
            if found[1].startswith("@"):
                raise line.error(f"the coordinates are in the file {found[1][1:]}; give that one")
            if line.values == [0]:
                raise line.error("this AeroDyn file holds no coordinates")
            ends = (i for i in range(at, len(lines)) if re.search(r"\s(BL_file|NumTabs)\b", lines[i].text))
            return lines[at : next(ends, None)]
    return lines


def _without_reference_point(lines: list[Line]) -> list[Line]:
    """AeroDyn's count includes a first point off the surface, about which the moment is taken."""
    rows = [line for line in lines if len(line.values) > 1]
    if len(rows) <= FEWEST_ROWS or len(rows[0].values) != 2 or _are_counts(rows[0]):
        return lines
    is_announced = any(
        line.values == [len(rows)] or _NUM_COORDS.match(line.text) or "airfoil reference" in line.text.lower()
        for line in lines[: lines.index(rows[0])]
    )
    reference, *x = (row.values[0] for row in rows)
    is_apart = abs(reference - x[0]) > max(3 * abs(x[1] - x[0]), 0.1 * np.ptp(x))
    if is_announced and is_apart and min(x) - 0.02 * np.ptp(x) <= reference < max(x):
        return [line for line in lines if line is not rows[0]]
    return lines


def _without_other_curves(lines: list[Line]) -> Iterator[Line]:
    """Leave out each table that is headed 'Camber line' or the like."""
    skipping = has_rows = False
    for line in lines:
        if _OTHER_CURVE.fullmatch(line.text):
            skipping, has_rows = True, False
        elif line.values:
            has_rows = True
        elif has_rows:
            skipping = False
        if not skipping:
            yield line


def _of_usual_width(rows: list[Line]) -> list[Line]:
    """From the first to the last row of the usual width, and any that adjoin them with cells left empty."""
    width = Counter(len(row.values) for row in rows).most_common(1)[0][0]
    usual = [i for i, row in enumerate(rows) if len(row.values) == width]

    def extends(row: Line, edge: Line) -> bool:
        alike = len(row.cells) == len(edge.cells) or (width == 4 and len(row.values) == 2)
        return alike and abs(row.number - edge.number) == 1 and not row.rest and not _are_counts(row)

    first, last = usual[0], usual[-1]
    while first > 0 and extends(rows[first - 1], rows[first]):
        first -= 1
    while last + 1 < len(rows) and extends(rows[last + 1], rows[last]):
        last += 1
    return rows[first : last + 1]


def _without_strays(rows: list[Line]) -> list[Line]:
    """Drop the titles, dates and counts of points that happen to be as wide as a row."""
    low, high = np.quantile([row.values[0] for row in rows], [0.15, 0.85], method="nearest")

    def is_stray(row: Line, inner: Line) -> bool:
        apart = abs(row.number - inner.number) > 1 or bool(row.rest) or _are_counts(row)
        return apart and high > low and not 2 * low - high <= row.values[0] <= low + 4 * (high - low)

    while len(rows) > FEWEST_ROWS and is_stray(rows[0], rows[1]):
        rows = rows[1:]
    while len(rows) > FEWEST_ROWS and is_stray(rows[-1], rows[-2]):
        rows = rows[:-1]
    while len(rows) > FEWEST_ROWS and _is_header(rows[0], rows[1:]):
        rows = rows[1:]
    return rows


def _are_counts(row: Line) -> bool:
    return all(value.is_integer() and value > 1 for value in row.values)


def _is_header(row: Line, rest: list[Line]) -> bool:
    """Whether the first row is a title or counts, even wrong ones, and cannot be the first point."""
    if not (_are_counts(row) or row.rest) or len(row.values) != 2:
        return False
    points = np.array([line.values[:2] for line in rest])
    step = np.abs(np.diff(points[:4], axis=0)).max(axis=0)
    distance = np.abs(row.values - points[0])
    if row.rest:
        return bool(distance[0] > max(3 * step[0], 0.01 * np.ptp(points[:, 0])))
    adds_up = sum(row.values) == len(rest) and row.values[0] < 0.98 * points[:, 0].max()
    return bool(adds_up or distance.max() > 3 * step.max())


def _of_one_section(rows: list[Line], x: Array) -> list[Line]:
    """Stop at the first break after the rows have run the chord's length twice."""
    spacing = np.median(np.diff([row.number for row in rows]))
    step = np.diff(x, prepend=x[0])
    chord = np.maximum.accumulate(x) - np.minimum.accumulate(x)
    longest = np.maximum.accumulate(np.abs(step))
    travel = np.cumsum(np.abs(step)) - np.where(longest > JUMP * chord, longest, 0)
    for end in range(2 * FEWEST_ROWS, len(rows)):
        last = end - 1
        after_break = rows[end].number > rows[last].number + spacing
        carries_on = step[end] * step[last] > 0 and abs(step[end]) < 0.15 * chord[last]
        if after_break and 1.8 * chord[last] < travel[last] < 3 * chord[last] and not carries_on:
            more = x[end:][np.abs(x[end:] - x[:end].mean()) < 2 * chord[last]]
            is_wake = x[end] >= x[:end].max() - 0.01 * chord[last] and (step[end + 1 :] > 0).all()
            if len(more) >= 2 * FEWEST_ROWS and not is_wake:
                raise rows[end].error("a second set of points begins here; keep one section to a file")
            return rows[:end]
    return rows


def _check_interruptions(lines: list[Line], rows: list[Line], x: Array) -> None:
    """Words may stand between rows, and between the surfaces a count may too. Other numbers may not."""
    at_an_end = np.minimum(x - x.min(), x.max() - x) <= 0.02 * np.ptp(x)
    numbers = np.array([row.number for row in rows])
    titles = {line.text for line in lines if line.number < numbers[0]}
    for line in lines:
        after = int(np.searchsorted(numbers, line.number))
        if not 0 < after < len(rows) or numbers[after] == line.number or line.text in titles:
            continue
        is_count = bool(line.values) and _are_counts(line)
        between_surfaces = at_an_end[after - 1] and at_an_end[after] and (is_count or not line.values)
        if line.is_valueless or (not between_surfaces and (line.values or DECIMAL.search(line.rest))):
            raise line.error(UNREADABLE)


def _check_neighbours(lines: list[Line], rows: list[Line]) -> None:
    """A line that adjoins the table may be a title or a note, but not a damaged row."""
    by_number = {line.number: line for line in lines}
    chord = float(np.ptp([row.values[0] for row in rows]))
    for edge, outwards in ((rows[0], -1), (rows[-1], 1)):
        beyond = [by_number.get(edge.number + outwards * distance) for distance in (1, 2, 3)]
        table_goes_on = all(line and line.values and not _are_counts(line) for line in beyond)
        if beyond[0] and (table_goes_on or _resembles(beyond[0], edge, chord)):
            raise beyond[0].error(UNREADABLE)


def _resembles(line: Line, row: Line, chord: float) -> bool:
    """Whether the line has a spoilt or empty cell, and otherwise would be the row's neighbour."""
    if line.has_failed_cell and line.word_count == len(row.values):
        return True
    if not line.values:
        return bool(DECIMAL.search(line.rest)) and line.is_valueless
    is_count = line.number < row.number and len(line.cells) == 1 and not line.rest
    if is_count or _are_counts(line) or " " in line.rest or len(line.values) > len(row.values) + 1:
        return False
    return (
        len(line.cells) == len(row.cells) > len(line.values)
        or abs(line.values[0] - row.values[0]) < 0.1 * chord
    )
