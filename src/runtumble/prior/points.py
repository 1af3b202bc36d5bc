"""A point from elsewhere as a row of today's variables. Unlike `x0`, it may lie outside the bounds."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real as Number
from typing import Any

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief
from runtumble.engine.plan import Plan
from runtumble.engine.rules import Rules
from runtumble.engine.space import Space, by_label
from runtumble.engine.variables import Choice, Integer, Variable, position_of
from runtumble.journal.format import to_json

_ABSENT = object()


class NoPlaceError(ValueError):
    """One point has no coordinates among today's variables."""


def row_of(x: Any, space: Space, source: str) -> Array:
    """Values are matched by name if both sides have names, and otherwise by position."""
    x = by_label(f"a point of {source}", x, space.names)
    if isinstance(x, Mapping) and space.names is not None:
        values = _by_name(x, space, space.names, source)
    else:
        values = list(
            x.values() if isinstance(x, Mapping) else x if isinstance(x, list | tuple) else np.ravel(x)
        )
    if len(values) != len(space):
        raise ValueError(
            f"A point of {source} has {len(values)} values, but there are {len(space)} variables."
        )
    if not space.activity:
        return np.array(list(map(_entry, space.labels, space.variables, values)))
    row, labels = space.defaults.copy(), space.labels
    for index in space.activity.order(len(space)):
        if space.activity.of(row)[index]:
            if values[index] is _ABSENT:
                raise NoPlaceError(f"{labels[index]} has no value")
            row[index] = _entry(labels[index], space.variables[index], values[index])
    return row


def _by_name(x: Mapping[str, Any], space: Space, names: tuple[str, ...], source: str) -> list[Any]:
    named = dict(zip(names, space.variables, strict=True))
    if unknown := [str(name) for name in x if name not in named]:
        raise ValueError(
            f"A point of {source} has {', '.join(unknown)}, which this run has not; its variables are "
            f"{brief(list(names))}. To use the points at one value of a variable, keep it with equal bounds."
        )
    if missing := [
        name for name, each in named.items() if name not in x and each.low < each.high and not each.when
    ]:
        raise ValueError(
            f"A point of {source} has no value for {', '.join(missing)}. Give the points as (x, value) "
            "pairs, with the value that each variable had then."
        )
    lowest = (
        space.by_name(np.array([float(each.low) for each in space.variables])) if len(x) < len(names) else x
    )
    return [
        x[name] if name in x else lowest[name] if each.low == each.high else _ABSENT
        for name, each in named.items()
    ]


def _entry(label: str, variable: Variable, value: Any) -> float:
    if isinstance(variable, Choice):
        return float(_index(label, variable, value))
    if not isinstance(value, Number) or not math.isfinite(value):
        raise NoPlaceError(f"{label} is not a finite number")
    number = float(value)
    if variable.low == variable.high != number:
        raise NoPlaceError(f"{label} is not at its fixed value")
    if isinstance(variable, Integer) and not number.is_integer():
        raise NoPlaceError(f"{label} is not a whole number")
    if variable.log and number <= 0:
        raise NoPlaceError(f"{label} has no logarithm")
    return number


def _index(label: str, variable: Choice, value: Any) -> int:
    if (position := position_of(variable, value)) is not None:
        return position
    # A journal has only the text of an object that JSON cannot hold.
    with suppress(ValueError):
        return list(map(to_json, variable.choices)).index(to_json(value))
    raise NoPlaceError(f"{label} is {brief(value, 40)}, which is not among its choices")


def in_domain(rows: Sequence[Array], plan: Plan) -> list[bool]:
    """Whether today's run could evaluate each row."""
    rules = Rules.of(plan.constraints, plan.space)
    return [
        plan.space.contains(row) and (not rules.rules or rules.violations(row[np.newaxis])[0] == 0)
        for row in rows
    ]
