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
        columns = {at: sheet.numbers(at) for at in measured}
        kept = np.asarray(~np.isnan(list(columns.values())).any(axis=0))
        if not kept.any():
            raise ValueError(f"no row of {self.label} has a measurement")
        for at in others:
            if at not in columns:
                columns[at] = np.array([self._cell(k, at, keep) for k, keep in enumerate(kept.tolist())])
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

    def _cell(self, index: int, column: int, is_needed: bool) -> float:
        row = self.sheet.rows[index]
        try:
            value = self.sheet.number(row, column)
        except ValueError:
            if is_needed:
                raise
            return np.nan
        if is_needed and np.isnan(value):
            raise self.sheet.error(
                row,
                f"it has a measurement, but nothing under {self.sheet.headings[column]}. "
                "Fill that in, or empty the measurement to leave the row out",
            )
        return value
