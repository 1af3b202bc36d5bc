"""A journal as a table, a row for each evaluation."""

import csv
import itertools
import json
import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any, TextIO

import numpy as np

from runtumble.common.spreadsheet import text_cell
from runtumble.engine.outcome import Evaluation
from runtumble.engine.result import background_of
from runtumble.journal.format import Entry, point_of
from runtumble.journal.record import Record

# More would not fit in a spreadsheet's cell, which holds 32,767 characters.
_MOST_RESIDUALS = 1000
_FRONT_COLUMNS = ("design", "knee")


def write_csv(
    record: Record, file: TextIO, *, front: bool = False, decimal_comma: bool = False, raw: bool = False
) -> int:
    """Write every evaluation, or a trade-off's `front`, and say how many rows that is.

    Unless `raw`, text is guarded against a spreadsheet's reading of it.
    """

    def cell(value: Any) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return ""
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds")
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return repr(value).replace(".", ",") if decimal_comma else repr(value)
        text = value if isinstance(value, str) else _as_text(value)
        return text if raw else text_cell(text)

    designs, knee = _front(record) if front else ([], None)
    rows = _front_rows(record, designs, knee) if front else _rows(record, record.entries)
    csv.writer(file, delimiter=";" if decimal_comma else ",").writerows(map(cell, row) for row in rows)
    return len(designs) if front else record.count


def _front_rows(record: Record, designs: list[Entry], knee: int | None) -> Iterator[list[Any]]:
    rows = _rows(record, designs.__iter__, _FRONT_COLUMNS)
    yield [*_FRONT_COLUMNS, *next(rows)]
    for index, row in enumerate(rows):
        yield [index + 1, "yes" if index == knee else None, *row]


def _front(record: Record) -> tuple[list[Entry], int | None]:
    """The stored entries of the front's designs, in the result's order, and the knee's index."""
    result = record.result("improvements")
    designs = [each for each in background_of(result).designs if not each.evaluation.violation]
    wanted = dict.fromkeys((point_of(each.row), each.evaluation.objectives) for each in designs)
    # A prior point has no number in this run.
    priors = (each._replace(place=each.place._replace(number=0)) for each in record.priors())
    for entry in itertools.chain(priors, record.entries()):
        if (key := (entry.point, entry.evaluation.objectives)) in wanted and entry.status == "ok":
            wanted[key] = wanted[key] or entry
    return list(filter(None, wanted.values())), result.knee


def _rows(
    record: Record, entries: Callable[[], Iterator[Entry]], reserved: Sequence[str] = ()
) -> Iterator[list[Any]]:
    usable = next((each.evaluation for each in entries() if each.evaluation.fault is None), Evaluation(0.0))
    space, (inequalities, equalities) = record.plan.space, usable.shape or (0, 0)
    extras = _extras_worth_a_column(entries())
    count = len(usable.objectives) or (record.plan.directions.count if record.plan.directions else 0)
    values = [f"value {k + 1}" for k in range(count)] or ["value"]
    limits = [f"constraint {k + 1}" for k in range(inequalities)] + [
        f"equality {k + 1}" for k in range(equalities)
    ]
    residuals = ["residuals"] * _has_few_residuals(record)
    results, facts = [*values, "status", *limits, *residuals], ["seconds", "finished", "error"]
    taken = {"evaluation", *results, *facts, *reserved}
    variables = [_unique(label, "x.", taken) for label in space.labels]
    yield [
        "evaluation",
        *variables,
        *results,
        *(_unique(str(name), "extras.", taken) for name in extras),
        *facts,
    ]

    for entry in entries():
        evaluation, x = entry.evaluation, space.present(entry.row)
        found = evaluation.objectives or [evaluation.value]
        constraints = evaluation.inequalities + evaluation.equalities
        yield [
            entry.place.number or None,
            *(map(x.get, space.names) if space.names else x.tolist()),
            *(found if len(found) == len(values) else [None] * len(values)),
            entry.status,
            *(constraints if len(constraints) == len(limits) else [None] * len(limits)),
            *[evaluation.residuals] * len(residuals),
            *map((evaluation.extras or {}).get, extras),
            entry.seconds and round(entry.seconds, 6),
            datetime.fromtimestamp(entry.finished),
            evaluation.fault,
        ]


def _has_few_residuals(record: Record) -> bool:
    stored = (entry.evaluation.residuals for entry in record.entries()) if record.plan.loss else ()
    return 0 < next((len(each) for each in stored if each is not None), 0) <= _MOST_RESIDUALS


def _extras_worth_a_column(entries: Iterator[Entry]) -> list[Any]:
    """All but a simulator's output `value` where that only repeats the objective."""
    names: dict[Any, None] = {}
    for entry in entries:
        evaluation = entry.evaluation
        for name, each in (evaluation.extras or {}).items():
            if evaluation.objectives or not (
                name == "value" and isinstance(each, int | float) and each == evaluation.value
            ):
                names[name] = None
    return list(names)


def _unique(name: str, prefix: str, taken: set[str]) -> str:
    while name in taken:
        name = prefix + name
    taken.add(name)
    return name


def _as_text(value: Any) -> str:
    if isinstance(value, float | complex | bytes):
        return str(value)
    try:
        return json.dumps(value, ensure_ascii=False, default=_plain)
    except TypeError:
        return str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else str(value)
