"""Finding the notes beside a table that may really be its rows, spoilt."""

import re

import numpy as np
from numpy.typing import NDArray

from runtumble.airfoil.files.lines import DECIMAL, Line, side_named
from runtumble.airfoil.files.rows import JUMP
from runtumble.engine.buffers import Array

_LONG_DECIMAL = re.compile(r"[.,]\d{3}")
_ZONE = re.compile(r"\s*(?:\(\(xy/key|\)\s*$|zone\b)", re.IGNORECASE)  # Fluent's and Tecplot's


def doubtful_notes(notes: list[Line], rows: list[Line], points: Array) -> list[Line]:
    """The notes that look like a row, or stand where one is missing. `points` is x and one more column."""
    numbers = np.array([row.number for row in rows])
    titles = {note.text for note in notes if note.number < numbers[0]}
    breaks = _uneven_steps(points)

    def replaces_row(note: Line) -> bool:
        after = int(np.searchsorted(numbers, note.number))
        if note.values or side_named(note.text) or _ZONE.match(note.text):
            return False
        if 0 < after < len(rows):
            return bool(breaks[after - 1]) and note.text not in titles
        if re.search(r"\d|```", note.text):
            return False
        if after == 0:  # the first line is a title
            return note is not notes[0] and note.number == numbers[0] - 1 and _lacks_first(points[:, 0])
        return bool(note.number == numbers[-1] + 1) and _lacks_first(points[::-1, 0])

    spoilt = _resembling_rows(notes, rows)
    return [note for note in notes if note.number in spoilt or replaces_row(note)]


def _uneven_steps(points: Array) -> NDArray[np.bool_]:
    """For each step between rows, whether it is out of keeping with those on either side.

    Points are spaced smoothly either in length or in the angle of cosine spacing. A lost one doubles both.
    """
    chord = np.nanmax(points[:, 0]) - np.nanmin(points[:, 0]) or 1
    x, y = (points[:, 0] - np.nanmin(points[:, 0])) / chord, np.nan_to_num(points[:, 1]) / chord
    length = np.hypot(np.diff(x), np.diff(y) if np.ptp(y) < 0.7 else 0)
    is_step = (np.abs(np.diff(x)) < JUMP) & np.diff(points, axis=0).any(axis=1)  # not a restart or a repeat
    uneven = is_step.copy()
    for steps in (length[is_step], np.abs(np.diff(np.arccos(1 - 2 * x)))[is_step]):
        if len(steps) > 2:
            beside = np.pad(steps, 1, mode="reflect")
            usual = (beside[:-2] + beside[2:]) / 2
            uneven[is_step] &= (steps > 1.3 * usual) | (steps < 0.6 * usual)
    return uneven


def _lacks_first(x: Array) -> bool:
    """Whether the rows begin about one station short of the edge that they reach elsewhere."""
    short = min(np.nanmax(x) - x[0], x[0] - np.nanmin(x))
    return bool(0.2 * abs(x[1] - x[0]) < short < 1.5 * abs(x[1] - x[0]))


def _resembling_rows(notes: list[Line], rows: list[Line]) -> set[int]:
    """The line numbers of short notes with numbers, among the rows or adjoining them."""
    width = min(len(row.values) for row in rows)
    reach = 0.15 * np.ptp([row.values[:width] for row in rows], axis=0)
    edges = {rows[0].number - 1: rows[0], rows[-1].number + 1: rows[-1]}

    def is_doubtful(note: Line) -> bool:
        if note.is_placeholder or note.word_count > 2 * width or re.search("[=:]", note.text):
            return False
        if note.number not in edges:
            return rows[0].number < note.number < rows[-1].number and bool(DECIMAL.search(note.rest))
        if note.rest and len(_LONG_DECIMAL.findall(note.text)) == width:
            return True
        # Titles have numbers too, so these must be near the adjoining row's.
        numbers = np.array([*note.values, *note.later])
        near = (np.abs(numbers[:, None] - edges[note.number].values[:width]) <= reach).any(axis=1)
        fits = len(numbers) >= width - 1 and note.word_count <= width + 1 and near.all()
        return bool(fits and (DECIMAL.search(note.text) or 0 in numbers))

    return {note.number for note in notes if is_doubtful(note)}
