"""A fit as the terminal and the report give it: errors, correlations, and the data beside the model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runtumble.analysis.terms import DIGITS, Terms
from runtumble.common.wording import counted, rounded, shown, with_unit
from runtumble.engine.buffers import Array
from runtumble.engine.result import Result, background_of
from runtumble.engine.variables import bound_reached


@dataclass(frozen=True)
class Parameter:
    """One variable in words. It has an `error`, a `remark` on why not, or both. A `doubt` needs attention."""

    name: str
    value: str
    error: str = ""
    remark: str = ""
    doubt: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """One data set at the best point. Residuals from a Python function have no data, and so no `texts`."""

    residuals: Array
    texts: Mapping[str, str]
    left_out: int = 0
    lines: NDArray[np.intp] | None = None
    x: Array | None = None
    measured: Array | None = None
    sigma: Array | None = None

    @property
    def name(self) -> str:
        return self.texts.get("data", "residuals")

    @property
    def across(self) -> tuple[str, Array]:
        """The label and the values that place each residual."""
        if self.x is not None:
            return self.texts["x"], self.x
        if self.lines is not None:
            return "line", self.lines.astype(np.float64)
        return "index", np.arange(float(len(self.residuals)))

    @property
    def fitted(self) -> Array | None:
        return (
            None
            if self.measured is None or self.sigma is None
            else self.measured + self.sigma * self.residuals
        )

    @property
    def chi_square(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def size(self) -> str:
        empty = f", and {self.left_out:,} with no measurement left out" * bool(self.left_out)
        return counted(len(self.residuals), "row" if self.texts else "value") + empty


class FitSummary:
    """Of a result that has residuals. While a run goes on, there are no errors."""

    def __init__(self, result: Result, terms: Terms) -> None:
        assert terms.loss is not None
        background = background_of(result)
        self._terms, self._row, self._found = terms, background.row, background.uncertainty
        self.loss, self.series = terms.loss, list(_series(result.fun, terms.source))
        self.chi_square = sum(each.chi_square for each in self.series)
        space = terms.space
        free = [each.low < each.high for each in space.variables] & np.asarray(space.activity.of(self._row))
        self.dof = self._found.dof if self._found else max(len(result.fun) - int(free.sum()), 0)
        self.reduced_chi_square = self.chi_square / self.dof if self.dof else math.nan
        self._errors = np.sqrt(np.diag(result.cov))
        self.parameters = [self._parameter(*each) for each in enumerate(terms.values(self._row))]
        known = np.flatnonzero(np.isfinite(self._errors) & (self._errors > 0))
        self.correlated = [space.labels[index] for index in known]
        errors = self._errors[known]
        self.correlation = np.clip(result.cov[np.ix_(known, known)] / errors / errors[:, np.newaxis], -1, 1)
        np.fill_diagonal(self.correlation, 1.0)
        rival = self._found.rival if self._found else None
        #: Each variable's value at a different fit that is about as good.
        self.second = [] if rival is None else terms.values(rival)
        self.second_cost = self._found.rival_cost if self._found else math.nan

    @property
    def about_errors(self) -> str:
        if self._found is None:
            return "Errors are measured when the run ends."
        scale = "with sigma taken as true" if self.loss.absolute_sigma else "scaled by the residuals' scatter"
        rough = "" if self._found.measured else " They are rough, since the Jacobian was not measured."
        return f"Errors are one standard deviation, {scale}.{rough}"

    @property
    def about_loss(self) -> str:
        return f"{self.loss.name}, with f_scale {self.loss.f_scale:g}" if self.loss.is_robust else ""

    def pairs(self) -> list[tuple[str, str, float]]:
        """Every correlation, the strongest first."""
        names, (rows, columns) = self.correlated, np.triu_indices(len(self.correlated), 1)
        pairs = [
            (names[i], names[j], float(self.correlation[i, j])) for i, j in zip(rows, columns, strict=True)
        ]
        return sorted(pairs, key=lambda pair: -abs(pair[2]))

    def fields(self) -> dict[str, Any]:
        """For `--json`."""
        found, space = self._found, self._terms.space
        second = None
        if found and found.rival is not None:
            second = {"x": space.present(found.rival), "cost": found.rival_cost}
        return {
            "chi_square": self.chi_square,
            "dof": self.dof,
            "reduced_chi_square": self.reduced_chi_square,
            "correlation": {
                name: dict(zip(self.correlated, row, strict=True))
                for name, row in zip(self.correlated, self.correlation.tolist(), strict=True)
            },
            "undetermined": [space.labels[index] for index in (found.undetermined if found else ())],
            "on_bound": [space.labels[index] for index in (found.on_bound if found else ())],
            "second_fit": second,
            "data": [
                {
                    "file": each.name,
                    "rows": len(each.residuals),
                    "left_out": each.left_out,
                    "chi_square": each.chi_square,
                    **{key: getattr(each, key) for key in ("x", "measured", "sigma", "fitted", "residuals")},
                }
                for each in self.series
                if each.texts
            ],
        }

    def _parameter(self, index: int, value: str) -> Parameter:
        space, found = self._terms.space, self._found
        name, variable = space.labels[index], space.variables[index]
        at, error, unit = float(self._row[index]), float(self._errors[index]), self._terms.unit(name)
        if not space.activity.of(self._row)[index]:
            return Parameter(name, value)
        if variable.low == variable.high:
            return Parameter(name, value, remark="fixed")
        amount = ""
        if math.isfinite(error):
            amount = with_unit(shown(error, 3), unit) + (
                f" ({rounded(100 * error / abs(at), 2)} %)" if error < abs(at) else ""
            )
        if found and index in found.undetermined:
            return Parameter(name, value, amount, "not determined", True)
        side = bound_reached(variable, at)
        if (found and index in found.on_bound) or side:
            return Parameter(name, value, amount, f"at its {side} bound" if side else "at a bound", True)
        if not amount:
            return Parameter(
                name, value, remark="discrete, so no error" if found and variable.is_discrete else ""
            )
        # The value needs at least the digits that its error leaves certain.
        if 0 < error < abs(at) * 10.0 ** (2 - DIGITS) and not variable.is_discrete:
            value = with_unit(shown(at, min(math.ceil(math.log10(abs(at) / error)) + 2, 16)), unit)
        return Parameter(name, value, amount)


def summarise_fit(result: Result, terms: Terms) -> FitSummary | None:
    """None if the run is no fit, or has no residuals."""
    return FitSummary(result, terms) if terms.loss is not None and len(result.fun) else None


def _series(residuals: Array, source: Mapping[str, Any]) -> Iterator[Series]:
    sets, first = source.get("fit", ()), 0
    if sum(len(each["measured"]) for each in sets) != len(residuals):
        yield Series(residuals, {})
        return
    for each in sets:
        yield Series(residuals[first : (first := first + len(each["measured"]))], **each)
