"""The columns of a data file, under the names that a fit's formulas give them."""

from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from runtumble.common.tables import read_sheet
from runtumble.common.tables.headings import listed
from runtumble.engine.buffers import Array


class DataFile:
    """`label` is the path as the problem file gives it."""

    def __init__(self, path: Path, label: str, names: Collection[str]) -> None:
        self.label = label
        if not path.is_file():
            raise ValueError(f"there is no file {path}. A path is relative to the problem file")
        self.sheet = read_sheet(path, names)
        if not self.sheet.rows:
            raise ValueError(f"{label} has no rows under its headings")
        self.lines = np.array([row.line for row in self.sheet.rows], dtype=np.intp)

    def find(self, name: str, *, exactly: bool) -> int | None:
        """A name that means something else too must match its heading `exactly`, but for a unit."""
        at = self.sheet.find(name)
        return None if at is None or (exactly and not self.sheet.headings[at].startswith(name)) else at

    def lacks(self, name: str) -> str:
        return f"{self.label} has no column {name}. Its headings are: {listed(self.sheet.headings)}"

    def read(
        self, measured: Iterable[int], others: Iterable[int]
    ) -> tuple[dict[int, Array], NDArray[np.bool_]]:
        """These columns, and which rows have a measurement. Such a row must have the other cells too."""
        sheet = self.sheet
        columns, kept = dict[int, Array](), np.ones(len(self.lines), dtype=bool)
        for at in measured:
            columns[at] = self._column(at, kept)
            kept = kept & ~np.isnan(columns[at])
        if not kept.any():
            raise ValueError(f"no row of {self.label} has a measurement")
        for at in others:
            columns[at] = self._column(at, kept)
            for index in np.flatnonzero(kept & np.isnan(columns[at])):
                raise sheet.error(
                    sheet.rows[index],
                    f"it has a measurement, but nothing under {sheet.headings[at]}. "
                    "Fill that in, or empty the measurement to leave the row out",
                )
        return columns, kept

    def check(self, formula: str, values: Array, kept: NDArray[np.bool_], *, positive: bool) -> None:
        """Refuse a formula's values for the kept rows, unless all are finite and, if need be, above 0."""
        fits = np.isfinite(values) & ((values > 0) | (not positive))
        if len(bad := np.flatnonzero(~fits)):
            more = f" and {len(bad) - 1:,} more" * (len(bad) > 1)
            raise ValueError(
                f"{formula} is {values[bad[0]]:g} in {self.label}, line {self.lines[kept][bad[0]]}{more}. "
                f"It must be {'above 0' if positive else 'finite'}. "
                "Mend the row, or empty its measurement to leave it out"
            )

    def _column(self, at: int, kept: NDArray[np.bool_]) -> Array:
        """A row that is left out may hold anything."""
        values = np.full(len(kept), np.nan)
        for index, row in enumerate(self.sheet.rows):
            try:
                values[index] = self.sheet.number(row, at)
            except ValueError:
                if kept[index]:
                    raise
        return values
