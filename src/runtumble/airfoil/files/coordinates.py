"""Reading a section's coordinates."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from runtumble.airfoil.files.curves import Curve, is_mixed, nose_to_tail, split
from runtumble.airfoil.files.ordering import height_column, upper_and_lower
from runtumble.airfoil.files.outline import outline
from runtumble.airfoil.files.quantities import METRES
from runtumble.airfoil.files.table import Table, open_table
from runtumble.airfoil.section import Section

_CURE = "head the columns x and y, or list one surface and then the other"


def read_section(path: str | PathLike[str]) -> Section:
    """Read an airfoil's coordinates, however the file lays them out.

    The points may go round in either direction or list the surfaces apart, at any scale. They are scaled to
    unit chord and are not rotated, so angles of attack are measured from the file's x axis.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or no airfoil. The message names the line and the cause.

    Warns
    -----
    UserWarning
        If the shape had to be turned round or completed, lies at a steep angle, or may have lost a point.

    Examples
    --------
    >>> import tempfile
    >>> from runtumble.airfoil import naca, read_section
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     naca("2412").write(f"{folder}/wing.dat")
    ...     section = read_section(f"{folder}/wing.dat")
    >>> section.name, round(section.thickness, 3)
    ('NACA 2412', 0.12)
    """
    with open_table(path) as table:
        points = outline(*nose_to_tail(_surfaces(_in_one_unit(table))), table.remarks)
        return Section(points.real, points.imag, _name(table) or Path(path).stem)


def _in_one_unit(table: Table) -> Table:
    units = [table.headings[i].unit for i in table.columns("x", "y", "z")]
    if None in units or len(set(units)) < 2:
        return table
    return replace(table, values=table.values * [METRES[each.unit or "m"] for each in table.headings])


def _surfaces(table: Table) -> tuple[Curve, Curve]:
    table = table.without_constants()
    width, xs = len(table.headings), table.columns("x")
    y = height_column(table, xs[0]) if xs else None
    if y is not None:
        points = Curve.of(table, xs[0], y)
        if width == 2 or not points.is_one_way() or is_mixed(points):
            return upper_and_lower(table, xs[0], y)
    for heading in table.headings:
        name = heading.text.lower()
        if (xs and heading.kind in ("cp", "other")) or (width > 2 and re.fullmatch(r"mean|y_?c", name)):
            raise table.error(f"the column {name!r} does not hold the points of a surface")

    if width == 3 and _share_stations(table):
        return Curve.of(table, 0, 1), Curve.of(table, 0, 2)
    if table.is_numbered():
        return _surfaces(table.with_columns(list(range(1, width))))
    if width == 2:
        return split(table, 0, 1, _CURE)
    if width == 4 and all(Curve.of(table, x, x + 1).is_one_way() for x in (0, 2)):
        return Curve.of(table, 0, 1), Curve.of(table, 2, 3)
    raise table.lines[0].error(
        f"cannot tell which of its {width} columns hold the shape; head two of them x and y"
    )


def _share_stations(table: Table) -> bool:
    """Whether the columns are x and two ordinates, which come together at both ends."""
    apart = np.abs(table.values[:, 1] - table.values[:, 2])
    apart = apart[np.isfinite(apart)]
    together = len(apart) < 2 or max(apart[0], apart[-1]) < 0.7 * apart.max()
    return bool(together and Curve.of(table, 0, 1).is_one_way())


def _name(table: Table) -> str:
    for line in table.preamble[:1]:
        is_title = len(line.values) < 2 and (table.header is None or table.header.number != line.number)
        if is_title and not re.match(r"\W*([xy]\b|sep=)|.*NumCoords", line.text, re.IGNORECASE):
            name = re.sub(r"^\W*name\s*[,;:=\t]", "", line.text, flags=re.IGNORECASE)
            return "".join(filter(str.isprintable, " ".join(name.strip(' \t,;#"').split())))[:80]
    return ""
