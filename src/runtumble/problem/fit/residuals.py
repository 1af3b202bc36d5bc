"""The residuals of a fit: (model - measured) / sigma for each row of each data set."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runtumble.common.wording import counted
from runtumble.engine.buffers import Array
from runtumble.engine.fitting.loss import Loss
from runtumble.problem.expressions import Expression, Values
from runtumble.problem.expressions.arrays import OutsideCurveError
from runtumble.problem.identity import DATA, FIT_FORMULA


@dataclass(frozen=True, eq=False)
class DataSet:
    """One `[fit]` section with its file.

    Attributes
    ----------
    texts
        `data`, `x`, `measured`, `model` and `sigma`, as far as they were given.
    kept, columns
        For every row of the file: whether it has a measurement, and the columns that `model` uses.
    lines, x, measured, sigma
        For the kept rows.
    digest
        Of the numbers that are used, so that saving the file in another form changes nothing.
    """

    texts: Mapping[str, str]
    model: Expression
    kept: NDArray[np.bool_]
    columns: Mapping[str, Array]
    lines: NDArray[np.intp]
    x: Array | None
    measured: Array
    sigma: Array
    digest: str

    def residuals(self, values: Values) -> Array:
        file = self.texts["data"]
        for name in self.columns.keys() & values.keys():
            column = self.columns[name]
            if not any(np.array_equal(values[name], each) for each in (column, column[self.kept])):
                raise ValueError(f"the output {name} is a column of {file} too. Rename the output")
        try:
            predicted = self._predicted(values)
        except OutsideCurveError as error:
            raise ValueError(
                f"the data in {file} reach outside the simulated range: {error}. "
                "Simulate a wider range, or take those rows out"
            ) from None
        if len(bad := np.flatnonzero(~np.isfinite(predicted))):
            raise ValueError(
                f"the model of {file} is not finite\n"
                f"  {self.model.text} is {predicted[bad[0]]} for line {self.lines[bad[0]]}"
            )
        with np.errstate(over="ignore"):
            return np.asarray((predicted - self.measured) / self.sigma)

    def _predicted(self, values: Values) -> Array:
        """A model's arrays may have a number for each kept row, or for each row of the file."""
        count, rows = len(self.measured), len(self.kept)
        try:
            kept = {name: each[self.kept] for name, each in self.columns.items()}
            predicted = self.model.evaluate({**values, **kept})
        except OutsideCurveError:
            raise
        except ValueError as error:
            predicted = None
            with suppress(ValueError):
                predicted = self.model.evaluate({**values, **self.columns}) if count < rows else None
            if predicted is None:
                raise ValueError(f"in the model of {self.texts['data']}, {error}") from None
        if not isinstance(predicted, np.ndarray):
            return np.full(count, predicted)
        if len(predicted) not in (count, rows):
            raise ValueError(
                f"the model gives {counted(len(predicted), 'value')}, but {self.texts['data']} has "
                f"{counted(rows, 'row')}. Give one for each row at every point, as interp(x, xs, ys) does"
            )
        return predicted[self.kept] if len(predicted) == rows else predicted


@dataclass(frozen=True)
class Fit:
    """Stands where an objective's `Expression` does, and gives the residuals of all data sets in order."""

    sets: tuple[DataSet, ...]
    loss: Loss
    warnings: tuple[str, ...] = ()

    text = "cost"

    def __call__(self, values: Values) -> Array:
        return np.concatenate([each.residuals(values) for each in self.sets])

    @property
    def names(self) -> list[str]:
        """The variables, outputs, derived values and constants that the models mention."""
        return [name for each in self.sets for name in each.model.names if name not in each.columns]

    @property
    def compared(self) -> set[tuple[str, str]]:
        return {pair for each in self.sets for pair in each.model.compared}

    @property
    def identity(self) -> dict[str, str]:
        """What the residuals depend on, part by part."""
        parts = {}
        for number, each in enumerate(self.sets, 1):
            which = f" of data set {number}" * (number > 1)
            parts[f"{DATA}{which}"] = each.digest
            parts |= {
                f"{FIT_FORMULA}{key}{which}": each.texts.get(key, "1")
                for key in ("measured", "model", "sigma")
            }
        return parts

    @property
    def source(self) -> list[dict[str, Any]]:
        """Enough for a journal to show the fit over the data, with no data file."""
        return [
            {
                "texts": dict(each.texts),
                "left_out": int((~each.kept).sum()),
                **{name: getattr(each, name) for name in ("lines", "x", "measured", "sigma")},
            }
            for each in self.sets
        ]


def digest_of(columns: Mapping[int, Array], kept: NDArray[np.bool_]) -> str:
    """The order of the columns in the file does not count."""
    parts = [hashlib.sha256((each[kept] + 0.0).astype("<f8").tobytes()).digest() for each in columns.values()]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:32]
