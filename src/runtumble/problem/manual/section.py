"""`[manual]`: the outputs that a person measures, and settings with few enough digits to dial in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from runtumble.engine.grid import Grid
from runtumble.engine.variables import Real
from runtumble.evaluation.simulator.precision import Format, PrintedGrid
from runtumble.problem.expressions import Values, check_name
from runtumble.problem.table import SECTIONS, Table
from runtumble.problem.variables import Variables

BY_HAND = "This problem's experiments are done by hand. Use `runtumble ask` and `runtumble tell`."
# A setting is rounded to at most this share of its range.
_FINENESS = 0.002


@dataclass(frozen=True)
class Manual:
    """Stands in the place of a model. It cannot be called."""

    outputs: tuple[str, ...]

    def __call__(self, values: Values) -> dict[str, Any]:
        raise ValueError(BY_HAND)


def read_manual(table: Table, variables: Variables) -> tuple[Manual, dict[str, str]]:
    """Give the section, and the units of the outputs that have one."""
    table.allow(*SECTIONS["manual"])
    if "outputs" in table and isinstance(table["outputs"], dict):
        described = table.table("outputs")
        names, entries = list(described), {name: described.table(name) for name in described}
    else:
        names, entries = [each.strip() for each in table.texts("outputs")], {}
    for entry in entries.values():
        entry.allow("unit")
    with table.blame("outputs"):
        if not names:
            raise ValueError('list what is measured, as in outputs = ["strength", "warp"]')
        for name in names:
            check_name(name)
            if name in variables.bounds or names.count(name) > 1:
                raise ValueError(f"the name {name} is used twice. Rename one of them")
    return Manual(tuple(names)), {name: each.unit() for name, each in entries.items() if each.unit()}


def short_grids(variables: Variables) -> Mapping[str, Grid]:
    """For each real with no step, the fewest digits that resolve its range and keep its bounds and start."""
    found: dict[str, Grid] = {}
    for name, variable in variables.bounds.items():
        if isinstance(variable, Real) and variable.grid is None and variable.low < variable.high:
            given = (variable.low, variable.high, variables.starts.get(name, math.inf))
            marks = [each for each in given if math.isfinite(each)]
            grids = [PrintedGrid(frozenset([Format.parse(each)])) for each in _formats(variable)]
            fitting = (grid for grid in grids if all(grid.nearest(each) == each for each in marks))
            found[name] = next(fitting, grids[0])
    return found


def _formats(variable: Real) -> Iterator[str]:
    """The coarsest that is fine enough, and three finer ones."""
    low, high = variable.low, variable.high
    if variable.log or math.isinf(high - low):
        span = min(math.log(high / low), 5.0) if variable.log else 1.0
        digits, kind = 1 - math.floor(math.log10(_FINENESS * span) + 1e-9), "g"
    else:
        digits, kind = max(-math.floor(math.log10(_FINENESS * (high - low)) + 1e-9), 0), "f"
    return (f".{digits + more}{kind}" for more in range(4))
