"""Choosing the columns that hold Cp, and following them along the two surfaces."""

import re
from dataclasses import replace

import numpy as np

from runtumble.airfoil.files.curves import Curve, is_mixed, nose_to_tail, split
from runtumble.airfoil.files.lines import sides_named
from runtumble.airfoil.files.ordering import SAME_POINT, height_column, upper_and_lower
from runtumble.airfoil.files.quantities import PRESSURE_UNIT, Heading, Kind
from runtumble.airfoil.files.table import Table
from runtumble.airfoil.files.wake import without_wake_rows

# XFLR5 writes an inviscid Cp beside a viscous one, and the inviscid is the one that a design can meet.
PREFERRED = (r"cp_?i|.*inviscid.*", r"\W*(c_?p|pressure.?coef[a-z]*)\W*", r".*(mean|avg|average).*")
_CURE = "Give Cp = (p - p_inf) / q_inf in a column headed Cp"

# Cp on both surfaces from nose to tail, and which the first is, if the file shows it.
Surfaces = tuple[Curve, Curve, str | None]


def cp_surfaces(table: Table) -> Surfaces:
    """Cp along both surfaces. A column without a heading is known by its position."""
    if not table.columns("cp"):
        _refuse_other_quantities(table)
    if not (table.columns("cp") and table.columns("x")):
        table = _named_by_position(table)
    x, columns = table.columns("x")[0], table.columns("cp")
    y = height_column(table, x)
    if len(columns) > 1 and _runs_one_way(table, x, columns[0]) and (pair := _pair(table, columns)):
        return _side_by_side(table, x, *pair)
    cp, table = _best(table, columns), without_wake_rows(table, x, y)
    if y is not None:
        return _along_the_outline(table, x, y, cp)
    first, second = split(table, x, cp, cure="add a column of y, or one that says upper or lower")
    labels = [table.sides[curve.rows[len(curve) // 2]] for curve in (first, second)]
    return *nose_to_tail((first, second)), labels[0] if labels[0] != labels[1] else None


def _refuse_other_quantities(table: Table) -> None:
    """With no column headed Cp, believe what the headings or the title say instead."""
    unnamed = [table.headings[i] for i in table.columns("blank", "unknown")]
    others = [table.headings[i].text for i in table.columns("other")]
    if {"upper", "lower"} <= {heading.side for heading in unnamed}:
        others = []
    if others := others + [heading.text for heading in unnamed if heading.unit]:
        names = ", ".join(map(repr, others[:6]))
        verb = "names another quantity" if len(others) == 1 else "name other quantities"
        raise table.error(f"no column holds the pressure coefficient: {names} {verb}. {_CURE}")
    if not unnamed and table.columns("y", "z"):
        raise table.error("these are a section's coordinates, not its pressure distribution")
    if not any(Heading.of(word).kind == "cp" for line in table.preamble for word in line.text.split()):
        for line in table.preamble:
            # After a number, a unit states the conditions of a test.
            if (unit := PRESSURE_UNIT.search(line.text.lower())) and not re.search(
                r"\d\W*$|^\W*\d", line.text[: unit.start()] + "\n" + line.text[unit.end() :], re.MULTILINE
            ):
                raise line.error(f"this says that the values are pressures, and not Cp. {_CURE}")


def _named_by_position(table: Table) -> Table:
    if table.is_numbered() and np.nanmin(table.values[:, 1]) > -0.03 and table.headings[0].kind != "x":
        table = table.with_columns(list(range(1, len(table.headings))))
    kept = [i for i, heading in enumerate(table.headings) if heading.kind != "label"]
    table = table.with_columns(kept) if len(kept) > 1 else table
    sided = [i for i in table.columns("blank", "unknown") if table.headings[i].side]
    if table.columns("x") and sorted(str(table.headings[i].side) for i in sided) == ["lower", "upper"]:
        return table.with_kinds(dict.fromkeys(sided, "cp"))
    if table.headings[0].kind == "other":
        raise table.error(f"the first column, {table.headings[0].text!r}, is not x along the chord")

    width = len(table.headings)
    table = table.without_constants() if width > 3 else table
    layout = _layout(table)
    fits = len(layout) == len(table.headings) and all(
        heading.kind in ("blank", "unknown", kind) or (heading.kind, kind) == ("z", "y")
        for heading, kind in zip(table.headings, layout, strict=True)
    )
    if not fits:
        raise table.lines[0].error(
            f"cannot find Cp for both surfaces in these {width} columns; "
            "head them x and Cp, or x, Cp upper and Cp lower"
        )
    return table.with_kinds(dict(enumerate(layout)))


def _layout(table: Table) -> tuple[Kind, ...]:
    width = len(table.headings)
    if width == 3:
        second = Curve.of(table, 0, 1)
        is_thin = np.ptp(second.value) <= 0.7 * np.ptp(second.x)
        if second.is_one_way() and not table.columns("y", "z") and not (is_thin and is_mixed(second)):
            return "x", "cp", "cp"
        if not is_thin:
            raise table.lines[0].error("the columns are not x, y and Cp; give them headings")
        return "x", "y", "cp"
    if width == 4:
        first, second = Curve.of(table, 0, 1), Curve.of(table, 2, 3)
        alike = 0.8 < np.ptp(second.x) / (np.ptp(first.x) or 1) < 1.25
        return ("x", "cp", "x", "cp") if alike and first.is_one_way() and second.is_one_way() else ()
    return "x", "cp"


def _runs_one_way(table: Table, x: int, cp: int) -> bool:
    curve = Curve.of(table, x, cp)
    return curve.is_one_way() and (bool(table.headings[cp].side) or not is_mixed(curve))


def _pair(table: Table, columns: list[int]) -> tuple[int, int] | None:
    """The columns of the two surfaces, if two of these are."""
    upper, lower = ([i for i in columns if table.headings[i].side == side] for side in ("upper", "lower"))
    if upper and lower:
        first, second = sorted((_best(table, upper), _best(table, lower)))
        return first, second
    # Names that differ in more than a surface's would, such as Cp_exp and Cp_cfd, are two sets of values.
    names = " ".join(table.headings[i].text.lower() for i in columns)
    are_sets = re.search(r"exp|cfd|visc|xfoil|meas|calc|theor|mean|alpha|aoa|=|cp_?[iv]\b", names)
    return (columns[0], columns[1]) if len(columns) == 2 and not are_sets else None


def _best(table: Table, columns: list[int]) -> int:
    for pattern in (*PREFERRED, ".*"):
        found = [i for i in columns if re.fullmatch(pattern, table.headings[i].text.lower())]
        values = table.values[:, found]
        if found and np.allclose(values, values[:, :1], atol=1e-3, equal_nan=True):
            return found[0]
    names = ", ".join(repr(table.headings[i].text) for i in columns[:6])
    raise table.error(f"several columns hold Cp ({names}); keep one, or head the one that is meant Cp")


def _side_by_side(table: Table, x: int, left: int, right: int) -> Surfaces:
    own_x = next((i for i in table.columns("x") if max(left, x) < i < right), x)
    if own_x == x:
        table = without_wake_rows(table, x, None)
    first, second = nose_to_tail((Curve.of(table, x, left), Curve.of(table, own_x, right)))
    if {table.headings[left].side, table.headings[right].side} == {"upper", "lower"}:
        return first, second, table.headings[left].side
    named = (both[0] for line in table.preamble[::-1] if len(both := sides_named(line.text)) == 2)
    return first, second, next(named, None)


def _along_the_outline(table: Table, x: int, y: int, cp: int) -> Surfaces:
    table = table.without_empty(cp)
    chord, height = (np.nanmax(each) - np.nanmin(each) for each in table.values.T[[x, y]])
    if height > chord:  # y is in another unit, as beside x/c
        scales = np.where(np.arange(len(table.headings)) == y, 0.1 * chord / height, 1)
        table = replace(table, values=table.values * scales)
    upper, lower = upper_and_lower(table, x, y)
    _check_one_value_a_point(table, x, y, cp)
    upper, lower = (replace(curve, value=table.values[curve.rows, cp]) for curve in (upper, lower))
    return upper, lower, "upper"


def _check_one_value_a_point(table: Table, x: int, y: int, cp: int) -> None:
    """A two-dimensional mesh repeats each point across the span, but with the same Cp."""
    z = table.values[:, x] + 1j * table.values[:, y]
    rows = np.flatnonzero(np.isfinite(z))
    grid = np.round(z[rows] / (SAME_POINT * np.ptp(z[rows].real)))
    _, first, place = np.unique(grid, return_index=True, return_inverse=True)
    differs = np.flatnonzero(np.abs(table.values[rows, cp] - table.values[rows[first[place]], cp]) > 0.02)
    if len(differs) > 4:  # the edges may have a value for each surface
        earlier = table.lines[rows[first[place[differs[0]]]]]
        raise table.lines[rows[differs[0]]].error(
            f"line {earlier.number} has another Cp at this point; keep one spanwise station, time and angle"
        )
