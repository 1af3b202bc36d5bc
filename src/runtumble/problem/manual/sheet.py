"""The CSV file of a study by hand: writing its trials, and reading its rows back."""

import csv
import io
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runtumble.common.spreadsheet import text_cell
from runtumble.common.tables import Row, Sheet, read_sheet
from runtumble.common.tables.cells import is_missing
from runtumble.common.tables.sheet import MAX_SHEET_BYTES
from runtumble.common.text import read_text
from runtumble.engine.variables import Choice
from runtumble.prior.tables import bare_reason, read_point, variable_columns
from runtumble.problem.earlier import check_unit, read_output
from runtumble.problem.manual.section import Manual
from runtumble.problem.problem import Problem

_FAILED = re.compile(r"\W*(?:fail(?:ed|ure)?|error|aborted|broken?)\b.*|nan", re.IGNORECASE | re.DOTALL)
_YES = ("x", "y", "yes", "true", "1")
_DIGITS = re.compile(r"(\d[\d.,]*|[.,]\d+)(?:e([-+]?\d{1,3}))?$", re.IGNORECASE)


@dataclass(frozen=True)
class Experiment:
    """A row in which something was filled in.

    Attributes
    ----------
    number
        The trial that it names, if any.
    rounding
        For each number among the `settings` and `outputs`, half a unit in its last written place.
    lacking
        The outputs that are yet to be filled in.
    """

    line: int
    number: int | None
    settings: dict[str, Any]
    outputs: dict[str, Any]
    rounding: dict[str, float]
    error: str | None
    lacking: list[str]

    def shows(self, name: str, value: Any) -> bool:
        """Whether a cell holds this value, perhaps rounded."""
        written = (self.settings | self.outputs)[name]
        if name in self.rounding and isinstance(value, int | float):
            return bool(abs(written - value) <= self.rounding[name] * (1 + 1e-9) + 1e-14 * abs(value))
        return repr(written) == repr(value)


def outputs_of(problem: Problem) -> tuple[str, ...]:
    assert isinstance(problem.objective.model, Manual)
    return problem.objective.model.outputs


def number_heading(problem: Problem) -> str:
    heading = "trial"
    while heading in {each.casefold() for each in (*problem.variables.bounds, *outputs_of(problem))}:
        heading += "_number"
    return heading


def write_trials(path: Path, problem: Problem, trials: Mapping[int, Mapping[str, Any]]) -> None:
    names, outputs, text = list(problem.variables.bounds), outputs_of(problem), io.StringIO()
    writer = csv.writer(text)
    writer.writerow([number_heading(problem), *names, *outputs])
    for number, point in trials.items():
        writer.writerow([number, *(_cell(point.get(name, "")) for name in names), *[""] * len(outputs)])
    # Without the mark, Excel reads accents in the local code page.
    path.write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _cell(value: Any) -> str:
    return text_cell(value) if isinstance(value, str) else str(value).removesuffix(".0")


def may_hold_results(path: Path, problem: Problem) -> bool:
    """Whether it is a file of this study in which anything was written beside the settings."""
    settings = [number_heading(problem), *problem.variables.bounds]
    try:
        sheet = _open(path, problem)
        given = {sheet.find(name) for name in settings} - {None}
        is_ours = given or any(sheet.find(name) is not None for name in outputs_of(problem))
    except ValueError:
        with suppress(ValueError):
            return not set(outputs_of(problem)).isdisjoint(
                re.findall(r"\w+", read_text(path, limit=MAX_SHEET_BYTES))
            )
        return True
    cells = (cell for row in sheet.rows for at, cell in enumerate(row.cells) if at not in given)
    return bool(is_ours) and any(cells)


def _open(path: Path, problem: Problem) -> Sheet:
    return read_sheet(path, [number_heading(problem), *problem.variables.bounds, *outputs_of(problem)])


class ResultsFile:
    """Raises `ValueError` for a file that lacks a column.

    Attributes
    ----------
    faults
        By line, why a row cannot be read.
    is_numbered
        Whether it still has the column of trial numbers.
    """

    def __init__(self, path: Path, problem: Problem) -> None:
        self._problem, self._sheet = problem, (sheet := _open(path, problem))
        self._variables = variable_columns(sheet, problem.variables.bounds)
        self._outputs = {name: sheet.column(name) for name in outputs_of(problem)}
        self._number = sheet.find(number_heading(problem))
        for name, at in (self._variables | self._outputs).items():
            check_unit(sheet, name, at, problem.objective.source["units"].get(name))
        goal = problem.objective.goal
        self._needed = goal.derived.behind(goal.names)
        self.is_numbered, self.notes = self._number is not None, sheet.notes
        self.experiments: list[Experiment] = []
        self.faults: dict[int, str] = {}
        for row in sheet.rows:
            try:
                self.experiments += filter(None, [self._read(row)])
            except ValueError as error:
                self.faults[row.line] = bare_reason(sheet, row, error)

    def _read(self, row: Row) -> Experiment | None:
        sheet, bounds, goal = self._sheet, self._problem.variables.bounds, self._problem.objective.goal
        cells = {name: sheet.text(row, at) for name, at in self._outputs.items()}
        error = self._failure(row)
        if error is None and all(map(is_missing, cells.values())):
            return None
        outputs = {}
        for name, text in cells.items():
            try:
                if not is_missing(text):
                    outputs[name] = read_output(sheet, row, self._outputs[name], name, goal)
            except ValueError as fault:
                if error is None:
                    raise ValueError(
                        f"{bare_reason(sheet, row, fault)}. If the run failed, write failed"
                    ) from None
        settings = read_point(sheet, row, self._variables, bounds)
        rounding = {
            name: _rounding(sheet.text(row, (self._variables | self._outputs)[name]), each)
            for name, each in (settings | outputs).items()
            if isinstance(each, int | float) and not isinstance(bounds.get(name), Choice)
        }
        lacking = [
            name for name, text in cells.items() if not text or (name in self._needed - outputs.keys())
        ]
        number = "" if self._number is None else sheet.text(row, self._number)
        trial = re.fullmatch(r"(\d{1,9})(?:[.,]0*)?", number)
        return Experiment(
            row.line,
            int(trial[1]) if trial else None,
            settings,
            outputs,
            rounding,
            error,
            [] if error else lacking,
        )

    def _failure(self, row: Row) -> str | None:
        """A mark counts under an output, `status` or `failed`; in a remark, only if results are missing."""
        sheet, goal = self._sheet, self._problem.objective.goal
        formulas = (goal.expression, *goal.constraints, *goal.derived.formulas.values())
        meant = {(self._outputs.get(name), text) for each in formulas for name, text in each.compared}
        is_whole = not any(is_missing(sheet.text(row, at)) for at in self._outputs.values())
        for at, (heading, text) in enumerate(zip(sheet.headings, row.cells, strict=False)):
            if at in self._variables.values() or at == self._number or (at, text) in meant:
                continue
            if at in self._outputs.values():
                is_marked = bool(_FAILED.fullmatch(text))
            elif heading.casefold() == "failed" and text.casefold() in _YES:
                is_marked, text = True, "failed"
            else:
                counts = heading.casefold() in ("status", "failed") or not is_whole
                is_marked = counts and not is_missing(text) and bool(_FAILED.fullmatch(text))
            if is_marked:
                return f"The experiment is marked: {text}"
        return None


def _rounding(text: str, value: float) -> float:
    if not (found := _DIGITS.search(text)) or not math.isfinite(value):
        return 0.0
    # The digits, read as one whole number, tell their last place whatever marks stand between them.
    digits = int(re.sub(r"\D", "", text[: found.end(1)]))
    if digits:
        return abs(value) / digits / 2
    return 10.0 ** min(int(found[2] or 0) - len(re.sub(r"^\d*\D?", "", found[1])), 0) / 2
