"""`--set NAME=VALUE`: another value for a fixed variable."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from runtumble.engine.checks import unknown
from runtumble.engine.variables import Choice, Integer
from runtumble.problem.quantities import as_quantity
from runtumble.problem.table import Table, number_if_it_is_one
from runtumble.problem.variables import Variables, read_variables


def with_overrides(variables: Variables, assignments: Sequence[str]) -> Variables:
    changed: dict[str, Any] = {}
    for assignment in assignments:
        name, _, text = (each.strip() for each in unicodedata.normalize("NFC", assignment).partition("="))
        try:
            if name in changed:
                raise ValueError(f"{name} is set twice")
            changed[name] = _entry(variables, name, text)
            read_variables(Table({name: changed[name]}))
        except ValueError as error:
            raise ValueError(f"--set {assignment}: {error}") from None
    bounds = read_variables(Table(changed)).bounds if changed else {}
    for name, each in bounds.items():
        vars(each).update(when=variables.bounds[name].when)
    starts = {name: each for name, each in variables.starts.items() if name not in changed}
    return Variables(variables.bounds | bounds, starts, variables.units)


def _entry(variables: Variables, name: str, text: str) -> Any:
    """The variable as a problem file would have it."""
    fixed = [each for each, variable in variables.bounds.items() if variable.low == variable.high]
    if not name or not text:
        raise ValueError("write a name and a value, as in --set limit=3.4")
    if name not in fixed:
        cause = f"{name} is searched, so change its range in the file." if name in variables.bounds else ""
        if not cause and fixed:
            cause = unknown("fixed variable", name, fixed)
        raise ValueError(
            f"{cause} Only a variable that [variables] fixes, as in limit = 3, can be set.".lstrip()
        )
    if isinstance(old := variables.bounds[name], Choice):
        return {"choices": [text if isinstance(old.choices[0], str) else number_if_it_is_one(text)]}
    number = float(as_quantity(text, variables.units.get(name, "")))
    # A count stays a count, and a real a real, for the program that reads it.
    return int(number) if isinstance(old, Integer) and number.is_integer() else number
