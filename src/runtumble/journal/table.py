"""A journal as a table, a row for each evaluation."""

import csv
import json
import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any, TextIO

import numpy as np

from runtumble.common.spreadsheet import text_cell
from runtumble.journal.record import Record

# More would not fit in a spreadsheet's cell, which holds 32,767 characters.
_MOST_RESIDUALS = 1000


def write_csv(record: Record, file: TextIO, *, decimal_comma: bool = False, raw: bool = False) -> None:
    """Write every evaluation. Unless `raw`, text is guarded against a spreadsheet's reading of it."""

    def cell(value: Any) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return ""
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds")
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return repr(value).replace(".", ",") if decimal_comma else repr(value)
        text = value if isinstance(value, str) else _as_text(value)
        return text if raw else text_cell(text)

    csv.writer(file, delimiter=";" if decimal_comma else ",").writerows(
        map(cell, row) for row in _rows(record)
    )


def _rows(record: Record) -> Iterator[list[Any]]:
    space, (inequalities, equalities) = record.plan.space, record.shape
    extras = _extras_worth_a_column(record)
    limits = [f"constraint {k + 1}" for k in range(inequalities)] + [
        f"equality {k + 1}" for k in range(equalities)
    ]
    residuals = ["residuals"] * _has_few_residuals(record)
    results, facts = ["value", "status", *limits, *residuals], ["seconds", "finished", "error"]
    taken = {"evaluation", *results, *facts}
    variables = [_unique(label, "x.", taken) for label in space.labels]
    yield [
        "evaluation",
        *variables,
        *results,
        *(_unique(str(name), "extras.", taken) for name in extras),
        *facts,
    ]

    for entry in record.entries():
        evaluation, x = entry.evaluation, space.present(entry.row)
        constraints = evaluation.inequalities + evaluation.equalities
        yield [
            entry.place.number,
            *(map(x.get, space.names) if space.names else x.tolist()),
            evaluation.value,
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


def _extras_worth_a_column(record: Record) -> list[Any]:
    """All but a simulator's output `value` where that only repeats the objective."""
    names: dict[Any, None] = {}
    for entry in record.entries():
        evaluation = entry.evaluation
        for name, each in (evaluation.extras or {}).items():
            if not (name == "value" and isinstance(each, int | float) and each == evaluation.value):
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
