"""A fit as rows of the terminal's table."""

import math
from collections.abc import Sequence

import numpy as np

from runtumble.analysis.fit_summary import FitSummary, Series
from runtumble.common.wording import counted, shown

_MOST_PAIRS = 10
_MOST_ROWS = 12
# The characters on each side of a residual's bar.
_BAR = 8

Rows = list[Sequence[str]]


def parameter_rows(fit: FitSummary) -> Rows:
    return [
        (
            f"  {each.name}",
            each.value,
            ", ".join(filter(None, (each.error and f"+/- {each.error}", each.remark))),
        )
        for each in fit.parameters
    ]


def quality_rows(fit: FitSummary, cost: float) -> Rows:
    freedom = f"{counted(fit.dof, 'degree')} of freedom"
    reduced = f"{shown(fit.reduced_chi_square, 4)}, for {freedom}" if fit.dof else f"none, with {freedom}"
    rows: Rows = [("chi-square", shown(fit.chi_square, 6)), ("reduced chi-square", reduced)]
    return rows + [("loss", fit.about_loss), ("cost", shown(cost, 6))] * fit.loss.is_robust


def correlation_rows(fit: FitSummary) -> Rows:
    pairs = fit.pairs()
    rows: Rows = [(f"  {one}, {other}", f"{value:+z.3f}") for one, other, value in pairs[:_MOST_PAIRS]]
    more = [("  ...", f"{len(pairs) - _MOST_PAIRS:,} weaker ones")] * (len(pairs) > _MOST_PAIRS)
    return [("correlations", ""), *rows, *more] if rows else []


def second_fit_rows(fit: FitSummary) -> Rows:
    rows = [(f"  {each.name}", value) for each, value in zip(fit.parameters, fit.second, strict=False)]
    return [("second fit", f"about as good, with cost {shown(fit.second_cost, 6)}"), *rows] if rows else []


def data_heading(series: Series) -> Sequence[str]:
    sample = f"; {len(_sample(series))} are shown, with the worst" * (len(series.residuals) > _MOST_ROWS)
    return series.name, f"{series.size}, chi-square {shown(series.chi_square, 6)}{sample}"


def data_rows(series: Series) -> Rows:
    """The fit beside the data, and each residual as a number and a bar."""
    (label, across), residuals = series.across, series.residuals
    columns = {"measured": series.measured, "fitted": series.fitted}
    given = {name: each for name, each in columns.items() if each is not None}
    worst = float(np.abs(residuals).max()) or math.inf
    rows: Rows = [(f"  {label}", *given, "residual", "")]
    for at in _sample(series):
        length = round(_BAR * float(residuals[at]) / worst)
        bar = f"{'#' * -length:>{_BAR}}|{'#' * length}"
        numbers = (shown(float(each[at]), 6) for each in given.values())
        rows.append((f"  {shown(float(across[at]))}", *numbers, f"{residuals[at]:+z.3g}", bar))
    return rows


def _sample(series: Series) -> list[int]:
    """Rows spread evenly along the data, and the one with the largest residual."""
    order = np.argsort(series.across[1], kind="stable")
    if len(order) <= _MOST_ROWS:
        return list(order.tolist())
    spread = np.linspace(0, len(order) - 1, _MOST_ROWS - 1).round().astype(int)
    return list(order[np.union1d(spread, np.abs(series.residuals[order]).argmax())].tolist())
