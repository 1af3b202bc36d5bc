"""Variables, from a problem file or from the command line."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from runtumble.engine.variables import Choice, Integer, Real, Variable
from runtumble.problem.expressions import check_name
from runtumble.problem.table import Table, as_number, brief, number_if_it_is_one

MAX_VARIABLES = 1000

_FORMS = "[low, high], { min = 0, max = 1 }, { choices = [...] }, or a number to fix it"
_ARGUMENT_FORMS = "x=-5:5, r=1e3:1e6:log, n=1:4:int, kind=low,high or g=9.81"
_MARKS = {"log": "log", "int": "integer", "integer": "integer"}


@dataclass(frozen=True)
class Variables:
    """Each variable's range, and the start values that were given."""

    bounds: dict[str, Variable]
    starts: dict[str, Any]

    def start_point(self) -> dict[str, Any]:
        """The start values, with the middle of its range or its first choice where a variable has none."""
        return {
            name: self.starts[name] if name in self.starts else _middle(variable)
            for name, variable in self.bounds.items()
        }


def read_variables(table: Table) -> Variables:
    if not table:
        raise table.error("", "there are none. Under [variables], write one a line, such as x = [-5, 5]")
    if len(table) > MAX_VARIABLES:
        raise table.error("", f"there are {len(table):,}, and the limit is {MAX_VARIABLES:,}")
    bounds, starts = {}, {}
    for name in table:
        with table.blame(name):
            check_name(name)
            if isinstance(table[name], dict):
                bounds[name], start = _from_table(table.table(name))
            else:
                bounds[name], start = _from_short_form(table[name]), None
            if start is not None:
                starts[name] = start
            elif math.isinf(bounds[name].low) or math.isinf(bounds[name].high):
                raise ValueError("give both min and max, or a start value if one side is to stay open")
    return Variables(bounds, starts)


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
    elif not isinstance(number_if_it_is_one(text), str):
        return text
    raise ValueError(f"{name}={text} is not understood. Write {_ARGUMENT_FORMS}")


def _from_short_form(value: object) -> Variable:
    if isinstance(value, list) and len(value) == 2:
        if all(isinstance(side, str) and not re.search(r"\d|inf", side) for side in value):
            raise ValueError(f"a list is a range. For choices, write {{ choices = {value} }}")
        return Real(as_number(value[0]), as_number(value[1]))
    if isinstance(value, list):
        raise ValueError(
            f"a range has two numbers, but {brief(value)} has {len(value)}. Write decimals with a point; "
            "for a list of values, write { choices = [...] }"
        )
    if isinstance(value, bool) or (isinstance(value, str) and not re.fullmatch(r"[^:\[]*\d[^:]*", value)):
        raise ValueError(f"{brief(value)} is not understood. Write {_FORMS}")
    number = as_number(value)
    # A count such as 4 must not reach the program as 4.0.
    return (Integer if isinstance(number, int) and abs(number) < 2**53 else Real)(number, number)


def _from_table(table: Table) -> tuple[Variable, Any]:
    table.allow("min", "max", "log", "integer", "choices", "start")
    if "choices" in table:
        return _choice(table)
    kind = Integer if table.flag("integer") else Real
    variable = kind(table.number("min"), table.number("max"), log=table.flag("log"))
    start = table.number("start")
    if start is None:
        return variable, None
    if not variable.low <= start <= variable.high or math.isinf(start):
        raise table.error("start", f"{start:g} is outside the range {variable.low:g} to {variable.high:g}")
    if kind is Integer and start != int(start):
        raise table.error("start", f"{start:g} is not a whole number")
    return variable, int(start) if kind is Integer else float(start)


def _choice(table: Table) -> tuple[Variable, Any]:
    for key in table:
        if key not in ("choices", "start"):
            raise table.error(key, "a variable with choices takes only `start`")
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
    if "start" not in table:
        return Choice(choices), None
    start = _composed(table["start"])
    if start not in choices and isinstance(start, str):
        start = number_if_it_is_one(start)
    if start not in choices:
        raise table.error("start", f"{brief(start)} is not among {brief(choices)}")
    return Choice(choices), choices[choices.index(start)]


def _composed(value: Any) -> Any:
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _middle(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        return variable.choices[0]
    low, high = variable.low, variable.high
    middle = math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2
    middle = min(max(middle, low), high)
    return round(middle) if isinstance(variable, Integer) else middle
