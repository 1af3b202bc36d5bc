"""Variables, from a problem file or from the command line."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from runtumble.engine.activity import read_activity
from runtumble.engine.space import Space
from runtumble.engine.variables import ON_A_STEP, Choice, Integer, Preferred, Real, Variable, When
from runtumble.problem.expressions import check_name
from runtumble.problem.quantities import as_quantity
from runtumble.problem.table import Table, brief, number_if_it_is_one

MAX_VARIABLES = 1000

_FORMS = "[low, high], { min = 0, max = 1 }, { choices = [...] }, or a number to fix it"
_ARGUMENT_FORMS = "x=-5:5, r=1e3:1e6:log, n=1:4:int, kind=low,high or g=9.81"
_MARKS = {"log": "log", "int": "integer", "integer": "integer"}


@dataclass(frozen=True)
class Variables:
    """Each variable's range, and the start values and units that were given."""

    bounds: dict[str, Variable]
    starts: dict[str, Any]
    units: dict[str, str] = field(default_factory=dict)

    def start_point(self) -> dict[str, Any]:
        """The start values, with the middle of its range or its first choice where a variable has none."""
        space = Space(tuple(self.bounds.values()), tuple(self.bounds))
        return space.by_name(space.defaults) | self.starts


def read_variables(table: Table) -> Variables:
    if not table:
        raise table.error("", "there are none. Under [variables], write one a line, such as x = [-5, 5]")
    if len(table) > MAX_VARIABLES:
        raise table.error("", f"there are {len(table):,}, and the limit is {MAX_VARIABLES:,}")
    bounds, starts, units = {}, {}, {}
    for name in table:
        with table.blame(name):
            check_name(name)
            if isinstance(table[name], dict):
                bounds[name], start = _from_table(table.table(name))
                units[name] = table.table(name).unit()
            else:
                bounds[name], start = _from_short_form(table[name]), None
            if start is not None:
                starts[name] = start
            elif math.isinf(bounds[name].low) or math.isinf(bounds[name].high):
                raise ValueError("give both min and max, or a start value if one side is to stay open")
    with table.blame(""):
        read_activity(list(bounds.values()), list(bounds))
    return Variables(bounds, starts, {name: unit for name, unit in units.items() if unit})


def variables_from_arguments(arguments: list[str]) -> Table:
    """Write arguments such as `x=-5:5` as the table that a problem file would have."""
    content: dict[str, Any] = {}
    for argument in arguments:
        name, _, range_ = (part.strip() for part in argument.partition("="))
        if not name or not range_:
            raise ValueError(
                f"{argument!r} is not a variable. Write {_ARGUMENT_FORMS}, and put the expression in quotes"
            )
        if name in content:
            raise ValueError(f"the variable {name} is given twice")
        content[name] = _from_argument(name, range_)
    return Table(content)


def _from_argument(name: str, text: str) -> Any:
    if ":" in text:
        low, high, *marks = text.split(":")
        if set(marks) <= set(_MARKS) and low and high:
            return {"min": low, "max": high, **{_MARKS[mark]: True for mark in marks}}
    elif re.fullmatch(r"[-+.\deE]+,[-+.\deE]+", text):
        raise ValueError(
            f"{name}={text} is ambiguous. Write {name}={text.replace(',', ':')} for a range, a point "
            f"for a decimal, or '{name}={text},' with a last comma for two choices"
        )
    elif "," in text and not text.startswith(("[", "(")):
        return {"choices": [number_if_it_is_one(item.strip()) for item in text.split(",") if item.strip()]}
    else:
        with suppress(ValueError):
            return as_quantity(text)
    raise ValueError(f"{name}={text} is not understood. Write {_ARGUMENT_FORMS}")


def _from_short_form(value: object) -> Variable:
    if isinstance(value, list) and len(value) == 2:
        if all(isinstance(side, str) and not re.search(r"\d|inf", side) for side in value):
            raise ValueError(f"a list is a range. For choices, write {{ choices = {value} }}")
        return Real(as_quantity(value[0]), as_quantity(value[1]))
    if isinstance(value, list):
        raise ValueError(
            f"a range has two numbers, but {brief(value)} has {len(value)}. Write decimals with a point; "
            "for a list of values, write { choices = [...] }"
        )
    if isinstance(value, bool) or (isinstance(value, str) and not re.fullmatch(r"[^:\[]*\d[^:]*", value)):
        raise ValueError(f"{brief(value)} is not understood. Write {_FORMS}")
    number = as_quantity(value)
    # A count such as 4 must not reach the program as 4.0.
    return (Integer if isinstance(number, int) and abs(number) < 2**53 else Real)(number, number)


def _from_table(table: Table) -> tuple[Variable, Any]:
    table.allow(
        "min", "max", "log", "integer", "step", "series", "choices", "ordered", "start", "unit", "when"
    )
    if "choices" in table:
        return _choice(table)
    variable, start = _range(table), _quantity(table, "start")
    if start is None:
        return variable, None
    if not variable.low <= start <= variable.high or math.isinf(start):
        raise table.error("start", f"{start:g} is outside the range {variable.low:g} to {variable.high:g}")
    if isinstance(variable, Integer) and start != int(start):
        raise table.error("start", f"{start:g} is not a whole number")
    if (grid := variable.grid) is not None:
        below, above, nearest = (each(float(start)) for each in (grid.floor, grid.ceil, grid.nearest))
        if abs(nearest - start) > ON_A_STEP * (above - below):
            raise table.error(
                "start", f"{start:g} is not one of its values. Near are {below:g} and {above:g}"
            )
        start = nearest
    return variable, int(start) if isinstance(variable, Integer) else float(start)


def _range(table: Table) -> Real | Integer:
    if "ordered" in table:
        raise table.error("ordered", "this is for `choices`. A range is always in order")
    low, high, step = (_quantity(table, key) for key in ("min", "max", "step"))
    if "series" not in table:
        return (Integer if table.flag("integer") else Real)(
            low, high, log=table.flag("log"), step=step, when=_when(table)
        )
    if step is not None or table.flag("integer"):
        raise table.error("series", "a series sets the values, so it takes no `step` or `integer`")
    if low is None or high is None or not 0 < low <= high < math.inf:
        raise table.error("series", 'give a range above 0, as in min = "1k", max = "100k"')
    return Preferred(low, high, (table.text("series") or "").strip().upper(), _when(table))


def _when(table: Table) -> When:
    if "when" not in table:
        return None
    if not isinstance(table["when"], dict):
        raise table.error("when", 'expected a variable and its choices, such as { kernel = ["poly", "rbf"] }')
    when = table.table("when")
    return {
        name: list(map(_composed, when[name] if isinstance(when[name], list) else [when[name]]))
        for name in when
    }


def _quantity(table: Table, key: str) -> float | None:
    with table.blame(key):
        return as_quantity(table[key], table.unit()) if key in table else None


def _choice(table: Table) -> tuple[Variable, Any]:
    for key in table:
        if key not in ("choices", "start", "ordered", "unit", "when"):
            raise table.error(key, "a variable with choices takes only `start`, `ordered`, `unit` and `when`")
    if not isinstance(table["choices"], list):
        raise table.error("choices", 'expected a list, such as ["low", "high"]')
    choices = [_composed(item) for item in table["choices"]]
    for item in choices:
        if not isinstance(item, str | int | float) or item != item:
            raise table.error("choices", f"{brief(item)} is not a text or a number")
    if len(set(choices)) < len(choices):
        raise table.error(
            "choices", "a value is listed twice. If these are decimals, write them with a point"
        )
    variable = Choice(
        choices, ordered=table.flag("ordered") if "ordered" in table else None, when=_when(table)
    )
    if "start" not in table:
        return variable, None
    start = _composed(table["start"])
    if start not in choices and isinstance(start, str):
        start = number_if_it_is_one(start)
    if start not in choices:
        raise table.error("start", f"{brief(start)} is not among {brief(choices)}")
    return variable, choices[choices.index(start)]


def _composed(value: Any) -> Any:
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value
