"""Reading a table's rows to its end. Each is whole, or the reading fails with its line."""

import math
import re
from array import array
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.common.tables.cells import Notation, is_number, quoted
from runtumble.common.tables.headings import columns_headed
from runtumble.engine.buffers import Array
from runtumble.evaluation.simulator.tables.layout import (
    SUMMARY,
    Layout,
    LineError,
    find_table,
    may_be_row,
    words_in,
)
from runtumble.evaluation.simulator.tables.lines import Line, Lines, check_size, last_match
from runtumble.evaluation.simulator.tables.splitting import BEFORE_SIGN, COMMENT, RULE, SPACES

# NumPy reads runs of plain rows, of up to so many at once.
_LONGEST_RUN = 4096
_SHORTEST_RUN = 16
_COMPLAINT = re.compile(r"\b(?:warning|error|fatal)\b", re.IGNORECASE)
_LABEL = re.compile(r"\s*(?!inf|nan)[a-z][\w.-]*\s*", re.IGNORECASE)
_EXPONENT = re.compile(r"\.\d+[eEdD][-+]\d\d+\s*$")


def read_columns(
    path: Path, name: str, columns: Sequence[int | str], after: str | None = None, decimal: str = "."
) -> list[Array]:
    """Read columns, by number from 1 or by heading, of the table after the last line that matches `after`.

    With no `after`, the file must have just one table, or one with the first heading that is asked for.
    Raises a `ValueError` that begins with the file's `name`.
    """
    try:
        check_size(path)
        if (start := 1 if after is None else last_match(path, after)) is None:
            raise ValueError(f"no line has {after!r}")
        heading = next((each for each in columns if isinstance(each, str) and after is None), None)
        with closing(Lines(path, start)) as lines:
            title = None if after is None else next(lines)
            if (found := _table_with(lines, heading, decimal, title)) is None:
                raise _absence(path, heading, decimal, title)
            reader = _Reader(lines, *found, columns, title)
            if (following := reader.read()) and title is None:
                _check_is_alone(lines, following, heading, decimal)
            return [np.frombuffer(each) for each in reader.values]
    except ValueError as error:
        raise ValueError(f"{name}{',' if isinstance(error, LineError) else ':'} {error}") from None


class _Reader:
    def __init__(
        self, lines: Lines, layout: Layout, first: Line, columns: Sequence[int | str], title: Line | None
    ) -> None:
        self._lines, self._layout, self._first, self._title = lines, layout, first, title
        self._places = [layout.place(each, first) for each in columns]
        self._titles = {each.text.strip() for each in layout.above}
        self._last = self._previous = first
        self._run, self._plain_from = _SHORTEST_RUN * 16, 0
        self.values = [array("d") for _ in columns]
        if layout.delimiter == "," and layout.width == 2 and self._places == [0] * len(columns):
            self._check_commas()
        self._take(first, layout.cells(first.text))

    def read(self) -> Line | None:
        """Read to the end of the table, and give the line that ended it."""
        lines, layout, following = self._lines, self._layout, None
        has_gap = has_page_break = False
        while following is None:
            if not has_gap and lines.number >= self._plain_from and self._take_plain_rows():
                continue
            if (line := next(lines, None)) is None:
                break
            text = line.text.strip()
            cells = layout.cells(line.text) if text else []
            has_page_break = has_page_break or "\f" in line.text
            if not (cells or COMMENT.match(text)) or RULE.fullmatch(text):
                has_gap = True
            elif has_page_break and text in self._titles:
                continue
            elif COMMENT.match(text):
                following = line if (self._title and has_gap) or self._is_titled_so(text) else None
            elif layout.fits(cells):
                self._take(line, cells)
                has_gap = has_page_break = False
            elif layout.resembles(cells):
                raise self._damage(line, cells)
            else:
                self._check_is_over(following := line, has_gap)
        self._check_is_complete(following)
        return following

    def _is_titled_so(self, text: str) -> bool:
        """Whether a line is like one above the table, but for its numbers, and so begins another."""
        return bool(words := words_in(text)) and words in map(words_in, self._titles)

    def _take(self, line: Line, cells: list[str]) -> None:
        for place, values in zip(self._places, self.values, strict=True):
            try:
                if math.isnan(value := self._layout.notation.number(cells[place])):
                    raise ValueError("there is no number")
            except ValueError as error:
                is_doubtful = (
                    "," in cells[place] and is_number(cells[place]) and not self._layout.notation.decimal
                )
                advice = '; or set decimal = "," under [simulator]' * is_doubtful
                raise LineError(
                    line, f"in column {place + 1} of {quoted(line.text)}, {error}{advice}"
                ) from None
            values.append(value)
        self._previous, self._last = self._last, line

    def _take_plain_rows(self) -> bool:
        """Read a run of rows at once if they are all plain numbers. If not, they are read one by one."""
        texts = self._lines.peek(self._run)
        with suppress(ValueError):
            texts = texts[: texts.index("")]
        table = _as_table(texts, self._layout) if len(texts) > 1 else None
        if table is None or np.isnan(table := table[:, self._places]).any():
            if len(texts) <= _SHORTEST_RUN:
                self._plain_from = self._lines.number + len(texts)
            self._run = max(len(texts) // 4, _SHORTEST_RUN)
            return False
        for values, column in zip(self.values, table.T, strict=True):
            values.frombytes(column.tobytes())
        self._lines.skip(len(texts))
        self._previous, self._last = (Line(self._lines.number - back, texts[-back]) for back in (2, 1))
        self._run = min(2 * self._run, _LONGEST_RUN)
        return True

    def _damage(self, line: Line, cells: list[str]) -> LineError:
        width = self._layout.width
        if len(cells) == width:
            return LineError(line, f"{quoted(line.text)} is not a row of numbers like those above it")
        return LineError(
            line, f"{quoted(line.text)} has {len(cells)} cells, but the rows above it have {width}"
        )

    def _check_is_over(self, line: Line, has_gap: bool) -> None:
        """Text ends a table, unless the rows plainly go on below it."""
        layout = self._layout
        below = next((layout.cells(each) for each in self._lines.peek(4) if each.strip()), [])
        if not layout.fits(below):
            return
        is_next = False
        with suppress(ValueError):
            previous, last = (layout.cells(each.text)[0] for each in (self._previous, self._last))
            before, now, then = map(layout.notation.number, (previous, last, below[0]))
            is_next = (then - now) * (now - before) > 0
        if _COMPLAINT.search(line.text) or (is_next and not has_gap and not self._is_titled_so(line.text)):
            raise LineError(line, f"{quoted(line.text)} interrupts the table")

    def _check_is_complete(self, following: Line | None) -> None:
        count, last = self._layout.count, self._last
        if count is not None and count != len(self.values[0]):
            raise LineError(
                last, f"the table ends after {len(self.values[0]):,} rows, but {count:,} were announced"
            )
        others = self._first.text.rstrip(), self._previous.text.rstrip()
        is_last = following is None and self._lines.is_unfinished and last.number + 1 == self._lines.number
        is_alike = len(others[0]) == len(others[1]) and all(map(_EXPONENT.search, others))
        if is_last and is_alike and not _EXPONENT.search(last.text):
            raise LineError(last, f"the file ends in the middle of {quoted(last.text)}")

    def _check_commas(self) -> None:
        """With no header, lines such as `1,5` may be one column or two."""
        sample = [self._first.text, *filter(may_be_row, self._lines.peek(_SHORTEST_RUN))]
        is_either = all(re.fullmatch(r"\s*[-+]?\d+,\d+(?:[eEdD][-+]?\d+)?\s*", each) for each in sample)
        if is_either and not any("," in each.text for each in self._layout.above[:1]):
            raise LineError(
                self._first,
                f'{quoted(self._first.text)} may be one number or two. If it is one, set decimal = "," under '
                "[simulator]; if two, declare column 2 as an output too",
            )


def _as_table(texts: list[str], layout: Layout) -> Array | None:
    text, delimiter = "\n".join(texts), layout.delimiter
    if not text.isascii() or "\f" in text or '"' in text:
        return None
    labels: Any = {at: _check_label for at, numeric in enumerate(layout.numeric) if not numeric}
    if layout.notation == Notation(frozenset(",")) and delimiter != "," and "." not in text:
        text = text.replace(",", ".")
    elif "," in layout.notation.decimal or layout.notation.thousands:
        return None
    text = text.replace("D+", "E+").replace("D-", "E-")
    if delimiter != SPACES:
        text = f"{text}\n".replace(f"{delimiter}\n", "\n")[:-1]
    for attempt in range(1 + (delimiter == SPACES)):
        rows = (BEFORE_SIGN.sub(r" \g<0>", text) if attempt else text).split("\n")
        with suppress(ValueError):
            if rows[0].strip():
                table = np.loadtxt(
                    rows,
                    delimiter=delimiter.strip(" ") or None,
                    comments=None,
                    ndmin=2,
                    converters=labels or None,
                    encoding=None,
                )
                return table if table.shape == (len(texts), layout.width) else None
    return None


def _check_label(cell: str) -> float:
    """NaN for a plain label, so that asking for its column fails. Anything else needs a closer look."""
    if not _LABEL.fullmatch(cell) or SUMMARY.fullmatch(cell.strip()):
        raise ValueError(cell)
    return math.nan


def _table_with(
    lines: Lines, heading: str | None, decimal: str, title: Line | None
) -> tuple[Layout, Line] | None:
    """The next table or, given a heading, the next one below a line that has it as a word."""
    if heading is None:
        return find_table(lines, decimal, title)
    pattern = re.compile(rf"(?<![^\W_]){re.escape(heading).replace('_', '[_ ]')}(?![^\W_])", re.IGNORECASE)
    mention = next(
        (line for line in chain([title] if title else [], lines) if pattern.search(line.text)), None
    )
    return find_table(lines, decimal, mention) if mention else None


def _absence(path: Path, heading: str | None, decimal: str, title: Line | None) -> ValueError:
    if title is not None:
        return LineError(title, f"no table of numbers follows {quoted(title.text)}")
    with closing(Lines(path, 1)) as lines:
        if heading is not None and (found := find_table(lines, decimal, None)):
            found[0].place(heading, found[1])
    return ValueError("it has no table of numbers" if path.stat().st_size else "it is empty")


def _check_is_alone(lines: Lines, following: Line, heading: str | None, decimal: str) -> None:
    if other := _table_with(lines, heading, decimal, following):
        layout, first = other
        if heading is None or any(columns_headed(heading, each) for each in layout.headers()):
            raise LineError(first, "a second table begins here. Say which is meant with `after`")
