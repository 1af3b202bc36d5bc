"""Earlier evaluations in a CSV file or a data frame: a row each, with a column for each variable."""

import json
import math
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.common.spreadsheet import text_cell
from runtumble.common.tables import Row, Sheet, read_sheet
from runtumble.common.tables.cells import Notation, is_missing, quoted
from runtumble.common.tables.headings import listed
from runtumble.common.wording import counted
from runtumble.engine.outcome import Evaluation
from runtumble.engine.space import Space
from runtumble.engine.tradeoff.directions import FEWEST_OBJECTIVES, MOST_OBJECTIVES
from runtumble.engine.variables import Choice, Integer, Variable
from runtumble.prior.objectives import bare_evaluation

_VALUES = ("value", "fun", "objective")
_SQLITE = b"SQLite format 3\0"
_MOST_REASONS = 5


@dataclass
class Usage:
    """How many rows of one source were used, and why the others were not."""

    source: str
    used: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    _first: dict[str, str] = field(default_factory=dict)

    def leave(self, reason: str, place: str = "") -> None:
        self.left_out[reason] += 1
        self._first.setdefault(reason, place)

    def __str__(self) -> str:
        total = self.used + self.left_out.total()
        lines = [f"Using {self.used:,} of {counted(total, 'row')} of {self.source}."]
        commonest = self.left_out.most_common(_MOST_REASONS)
        for reason, count in commonest:
            place = self._first[reason] and f" ({'first at ' * (count > 1)}{self._first[reason]})"
            lines.append(f"  {count:,} left out: {reason}{place}")
        if others := self.left_out.total() - sum(count for _, count in commonest):
            lines.append(f"  {others:,} left out for other reasons")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])


def is_table(source: object) -> bool:
    """Whether it is a data frame, or a file that is no journal."""
    if not isinstance(source, str | PathLike):
        return hasattr(source, "columns")
    path = Path(source).expanduser()
    if path.suffix == ".journal" or not path.is_file():
        return path.suffix.lower() in (".csv", ".tsv", ".txt")
    with path.open("rb") as file:
        return file.read(len(_SQLITE)) != _SQLITE


def open_table(source: Any, names: Collection[str]) -> Sheet:
    """`names` are the headings to look for. A data frame is read as its text, so one set of rules serves."""
    if isinstance(source, str | PathLike):
        return read_sheet(Path(source).expanduser(), names)
    if any(getattr(getattr(source, "index", None), "names", ())):
        source = source.reset_index(allow_duplicates=True)
    headings = [unicodedata.normalize("NFC", str(each)) for each in source.columns]
    table = source.astype(object).to_numpy() if hasattr(source, "astype") else source.rows()
    rows = [Row(line, list(map(_as_cell, cells))) for line, cells in enumerate(table, 1)]
    return Sheet("the data frame", headings, rows, "\t", Notation(frozenset(".")), frozenset(names), [])


def _as_cell(value: Any) -> str:
    if isinstance(value, np.ndarray | list):
        return json.dumps(np.asarray(value).tolist(), default=str)
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value).strip()


def bare_reason(sheet: Sheet, row: Row, error: ValueError) -> str:
    """An error about a row, without the file and the line, so that like ones can be counted."""
    return str(error).removeprefix(str(sheet.error(row, "")))


def variable_columns(sheet: Sheet, variables: Mapping[str, Variable]) -> dict[str, int]:
    """A fixed variable needs no column. `export` puts `x.` before a name that it has a use for itself."""
    columns = {}
    for name, variable in variables.items():
        if f"x.{name}" in sheet.headings:
            columns[name] = sheet.headings.index(f"x.{name}")
        elif variable.low < variable.high or sheet.find(name) is not None:
            columns[name] = sheet.column(name)
    return columns


def read_point(
    sheet: Sheet, row: Row, columns: Mapping[str, int], variables: Mapping[str, Variable]
) -> dict[str, Any]:
    point = {}
    for name, column in columns.items():
        variable, text = variables[name], sheet.text(row, column)
        if variable.when and is_missing(text):
            # It may be inactive, or have a choice such as None or "none". Its row tells which.
            with suppress(ValueError):
                if isinstance(variable, Choice):
                    point[name] = _choice(sheet, text, name, variable)
        elif isinstance(variable, Choice):
            point[name] = _choice(sheet, text, name, variable)
        elif not is_missing(text):
            number = sheet.number(row, column)
            point[name] = int(number) if isinstance(variable, Integer) and number.is_integer() else number
        elif variable.low < variable.high:
            raise ValueError(f"{name} has no value")
    return point


def _choice(sheet: Sheet, text: str, name: str, variable: Choice) -> Any:
    """By its exact text, or else by its number, or else in any case. A spreadsheet changes all of these."""
    try:
        number = sheet.notation.number(text.removeprefix("'"))
    except ValueError:
        number = math.nan
    texts = [unicodedata.normalize("NFC", str(each)) for each in variable.choices]
    forms = (
        [each == text for each in texts],
        [text in (f"'{each}", text_cell(each)) for each in texts],
        [isinstance(each, int | float | np.number) and each == number for each in variable.choices],
        [_folded(each) == _folded(text) for each in texts],
        [each is None and not text for each in variable.choices],
    )
    for fits in forms:
        if sum(fits) == 1:
            return variable.choices[fits.index(True)]
    raise ValueError(f"{name} is {quoted(text, 40)}, which is not among its choices")


def _folded(text: str) -> list[str]:
    return unicodedata.normalize("NFKC", text).casefold().split()


def failure_in(sheet: Sheet, row: Row) -> str | None:
    """The error of a row that `export` marked as failed."""
    status, error = (
        sheet.text(row, sheet.headings.index(each)) if each in sheet.headings else ""
        for each in ("status", "error")
    )
    return (error or f"It is marked as failed in {sheet.path}.") if status.casefold() == "failed" else None


def table_evaluations(source: Any, space: Space, several: bool) -> tuple[list[tuple[Any, Evaluation]], Usage]:
    """The points of a table, such as `export` and `to_dataframe` make, with one value each or `several`."""
    sheet = open_table(source, [*space.labels, *_VALUES])
    variables = dict(zip(space.labels, space.variables, strict=True))
    columns = _by_position(sheet, space, several) or variable_columns(sheet, variables)
    levels = [list(_numbered(sheet, kind)) for kind in ("constraint", "equality")]
    found, usage = [], Usage(sheet.path, notes=list(sheet.notes))
    if several:
        values = _objective_columns(sheet, {*columns.values(), *levels[0], *levels[1]}, usage)
    else:
        values = [_value_column(sheet, set(columns.values()))]
    for row in sheet.rows:
        try:
            point = read_point(sheet, row, columns, variables)
            evaluation = _evaluation(sheet, row, values, levels)
        except ValueError as error:
            usage.leave(bare_reason(sheet, row, error), f"line {row.line}")
            continue
        whole = [point.get(label, each.low) for label, each in variables.items()]
        found.append((point if space.names else whole, evaluation))
    usage.used = len(found)
    return found, usage


def _by_position(sheet: Sheet, space: Space, several: bool) -> dict[str, int]:
    """Variables with no names take the first columns of a table that has more, for the value or values."""
    if space.names or sheet.find(space.labels[0]) is not None:
        return {}
    if several:
        named = _numbered_values(sheet)
        others = [at for at in range(len(sheet.headings)) if at not in named]
        if len(others) != len(space) if named else len(others) < len(space):
            raise ValueError(f"{sheet.path} needs a column for each variable, headed x[0], x[1] and so on.")
        return dict(zip(space.labels, others, strict=False))
    if len(sheet.headings) != len(space) + 1:
        raise ValueError(
            f"{sheet.path} has {counted(len(sheet.headings), 'column')}. Give one for each of the "
            f"{len(space)} variables and then the value, or head them x[0], x[1] and so on, and value."
        )
    value = _value_column(sheet, set(range(len(space))), anywhere=True)
    return dict(zip(space.labels, (at for at in range(len(space) + 1) if at != value), strict=True))


def _value_column(sheet: Sheet, taken: set[int], anywhere: bool = False) -> int:
    for name in ("history.fun", *(("fun",) if "maxcv" in sheet.headings else ()), *_VALUES):
        at = sheet.headings.index(name) if name in sheet.headings else sheet.find(name)
        if at is not None and (anywhere or at not in taken):
            return at
    others = [at for at, heading in enumerate(sheet.headings) if heading and at not in taken]
    if (count := len(_numbered_values(sheet))) > 1:
        raise ValueError(f"{sheet.path} has {count} objectives, but this run has 1. Head one column value.")
    if len(others) != 1:
        raise ValueError(
            f"{sheet.path} has no column headed value or fun. Its headings are: {listed(sheet.headings)}"
        )
    return others[0]


def _numbered_values(sheet: Sheet) -> list[int]:
    return next(filter(None, (list(_numbered(sheet, kind)) for kind in ("history.fun", *_VALUES))), [])


def _objective_columns(sheet: Sheet, taken: set[int], usage: Usage) -> list[int]:
    """Those headed `value 1`, `value 2` and so on; or else all the rest, if they could be the objectives."""
    columns = _numbered_values(sheet)
    if not columns and not {"status", "maxcv"}.intersection(sheet.headings):
        columns = [at for at, heading in enumerate(sheet.headings) if heading and at not in taken]
    if not FEWEST_OBJECTIVES <= len(columns) <= MOST_OBJECTIVES:
        raise ValueError(
            f"A trade-off needs a column for each objective in {sheet.path}, headed value 1, value 2 and so "
            f"on. Its headings are: {listed(sheet.headings)}"
        )
    headings = [sheet.headings[at] for at in columns]
    if not all(each.endswith(str(k)) for k, each in enumerate(headings, 1)):
        usage.notes.append(f"The objectives are taken to be {', '.join(headings)}, in that order.")
    return columns


def _numbered(sheet: Sheet, kind: str) -> Iterator[int]:
    count = 1
    while f"{kind} {count}" in sheet.headings:
        yield sheet.headings.index(f"{kind} {count}")
        count += 1


def _evaluation(sheet: Sheet, row: Row, columns: list[int], levels: list[list[int]]) -> Evaluation:
    if error := failure_in(sheet, row):
        return Evaluation(math.nan, error=error)
    values = tuple(sheet.number(row, at) for at in columns)
    if empty := [at for at, each in zip(columns, values, strict=True) if math.isnan(each)]:
        # A history has a row only for what was evaluated, so there no value means a failure.
        if "maxcv" not in sheet.headings:
            raise ValueError(f"{sheet.headings[empty[0]]} is empty")
        return Evaluation(math.nan)
    inequalities, equalities = (tuple(sheet.number(row, at) for at in each) for each in levels)
    if any(map(math.isnan, inequalities + equalities)):
        raise ValueError("a constraint's level is empty")
    violation = sheet.number(row, sheet.headings.index("maxcv")) if "maxcv" in sheet.headings else 0.0
    missed_by = violation if violation > 0 and not any(levels) else None
    bare = bare_evaluation(values if len(values) > 1 else values[0], missed_by)
    return replace(bare, inequalities=inequalities, equalities=equalities)
