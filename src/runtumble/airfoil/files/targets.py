"""Reading a pressure distribution."""

import re
from dataclasses import replace
from os import PathLike

import numpy as np

from runtumble.airfoil.files.coordinates import X_HEADING, Y_HEADING
from runtumble.airfoil.files.curves import Curve, nose_to_tail, split
from runtumble.airfoil.files.lines import Line, side_named, sides_named
from runtumble.airfoil.files.table import Table, open_table
from runtumble.airfoil.pressure import Pressure, implied_alpha

# XFLR5 writes an inviscid Cp beside a viscous one, and the inviscid is the one that a design can meet.
CP_HEADINGS = (r"cp_?i", r"c_?p|pressure[ _]?coeff\w*", r"cp_?v")
LOWEST_CP, HIGHEST_CP = -100, 5  # none can exceed 1, but `design` explains that better than a refusal
_STATED = r"\b(?:{})\s*[=:][\s,;]*([-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[ed][-+]?\d+)?)"
_ALPHA, _MACH = (re.compile(_STATED.format(name)) for name in ("alfa|alpha|aoa|α", "mach|ma"))

# Cp on both surfaces, and which the first is, if the file shows it.
Surfaces = tuple[Curve, Curve, str | None]


def read_pressure(path: str | PathLike[str], alpha: float | None = None) -> Pressure:
    """Read XFOIL's two- or three-column Cp file, or a table of x with upper and lower Cp.

    Parameters
    ----------
    path : str or path
    alpha : float, optional
        The angle of attack in degrees; by default, the one that the file states. If the file does not show
        which surface is which, the first is the upper, unless only the other order suits this angle.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or holds no Cp. The message names the line and the cause.

    Warns
    -----
    UserWarning
        If the order of the surfaces was inferred, a point may be lost, or the file states another angle or
        a Mach number.

    Examples
    --------
    >>> import tempfile
    >>> from runtumble.airfoil import analyze, read_pressure
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     analyze("NACA 2412", alpha=4).pressure.write(f"{folder}/target.cp")
    ...     read_pressure(f"{folder}/target.cp")
    Pressure(alpha=4.0)
    """
    with open_table(path) as table:
        table, remarks = _with_true_signs(table), table.remarks
        first, second, first_side = _by_headings(table) or _by_position(table)
        first, second = _unit_chord(*nose_to_tail((first, second)), remarks)
        _check_values(first, second)
        alpha = _angle(table, alpha, remarks)
        pressure, swapped = _joined(first, second, alpha), _joined(second, first, alpha)
        if first_side == "lower" or (first_side is None and _runs_backwards(pressure, remarks)):
            return swapped
        return pressure


def _with_true_signs(table: Table) -> Table:
    """A column headed -Cp was made for plotting with suction upwards."""
    signs = [-1 if re.match(r"-\s*c_?p", heading) else 1 for heading in table.headings]
    return replace(
        table, values=table.values * signs, headings=[each.lstrip("- ") for each in table.headings]
    )


def _by_headings(table: Table) -> Surfaces | None:
    x, y = table.column(X_HEADING), table.column(Y_HEADING)
    cp = next((column for column in map(table.column, CP_HEADINGS) if column is not None), None)
    if x is None:
        return None
    if cp is not None and not Curve.of(table, x, cp).is_one_way():
        return _round_the_section(table, x, y, cp)
    if y is not None and len(table.headings) == 2:
        raise table.preamble[-1].error("these are a section's coordinates, not its pressure distribution")
    sides = [None if heading.startswith(("x", "y")) else side_named(heading) for heading in table.headings]
    if sides.count("upper") == sides.count("lower") == 1 and Curve.of(table, x, x).is_one_way():
        return Curve.of(table, x, sides.index("upper")), Curve.of(table, x, sides.index("lower")), "upper"
    return None


def _by_position(table: Table) -> Surfaces:
    width = len(table.headings)
    if width == 2:
        return _round_the_section(table, 0, None, 1)
    second_could_be_x = np.nanmin(table.values[:, 1]) > -0.03
    if table.is_numbered() and second_could_be_x:
        return _by_position(table.with_columns(list(range(1, width))))
    if width == 3 and not Curve.of(table, 0, 2).is_one_way():
        return _round_the_section(table, 0, 1, 2)

    first_named = next(
        (both[0] for line in table.preamble[::-1] if len(both := sides_named(line.text)) == 2), None
    )
    if width == 3 and table.column(Y_HEADING) is None:
        return Curve.of(table, 0, 1), Curve.of(table, 0, 2), first_named
    if width == 4:
        first, second = Curve.of(table, 0, 1), Curve.of(table, 2, 3)
        if (
            first.is_one_way()
            and second.is_one_way()
            and 0.8 < np.ptp(second.x) / (np.ptp(first.x) or 1) < 1.25
        ):
            return first, second, first_named
    raise table.lines[0].error(
        f"cannot find Cp for both surfaces in these {width} columns; "
        "head them x and Cp, or x, Cp upper and Cp lower"
    )


def _round_the_section(table: Table, x: int, y: int | None, cp: int) -> Surfaces:
    first, second = split(table, x, cp)
    if y is not None:
        if np.ptp(table.values[:, y]) > 0.7 * np.ptp(table.values[:, x]):
            raise table.lines[0].error("the columns are not x, y and Cp; give them headings")
        stations = np.linspace(first.x.min(), first.x.max(), 41)
        above, below = (
            np.interp(stations, np.sort(curve.x), table.values[curve.rows[np.argsort(curve.x)], y]).sum()
            for curve in (first, second)
        )
        if abs(above - below) > 0:
            return first, second, "upper" if above > below else "lower"
    labels = [table.sides[curve.rows[len(curve) // 2]] for curve in (first, second)]
    return first, second, labels[0] if labels[0] != labels[1] else None


def _unit_chord(first: Curve, second: Curve, remarks: list[str]) -> tuple[Curve, Curve]:
    """Tappings seldom reach the edges, so x that looks like a fraction or a percentage is taken as one."""
    nose, tail = min(first.x[0], second.x[0]), max(first.x[-1], second.x[-1])
    origin = 0 if -0.01 * tail < nose < 0.1 * tail else nose
    chord = tail - origin
    has_unit = any(re.search(r"\b(mm|cm)\b|[(\[](m|in)[)\]]", line.text) for line in first.table.preamble)
    for whole in (1, 100):
        if origin == 0 and 0.85 * whole <= tail <= 1.001 * whole and not has_unit:
            chord = whole
    if tail - origin < 0.97 * chord:
        remarks.append(f"x ends at {tail:g}, which was taken to be on a chord of {chord:g}")
    first, second = (replace(curve, x=(curve.x - origin) / chord) for curve in (first, second))
    for surface in (first, second):
        if surface.x[-1] < 0.8 or surface.x[0] > 0.15:
            raise surface.line(-1 if surface.x[-1] < 0.8 else 0).error(
                f"this surface covers only {surface.x[0]:.0%} to {surface.x[-1]:.0%} of the chord; "
                "the file seems to be cut short"
            )
    return first, second


def _check_values(first: Curve, second: Curve) -> None:
    apart = first.value - np.interp(first.x, second.x, second.value)
    size = np.abs(apart).max()
    ends = np.abs([first.value[0], second.value[0], apart[-1]])
    is_outline = ends.max() < 0.35 * size and min(apart.max(), -apart.min()) < 0.02 * size
    highest = max(first.value.max(), second.value.max())
    if is_outline and (size < 0.35 or highest > 1.5):
        raise first.line(0).error(
            "these look like a section's coordinates: nowhere does the flow come to rest"
        )
    for surface in (first, second):
        for point in np.flatnonzero((surface.value < LOWEST_CP) | (surface.value > HIGHEST_CP))[:1]:
            raise surface.line(point).error(
                f"{surface.value[point]:g} is no pressure coefficient, which is at most 1"
            )


def _angle(table: Table, given: float | None, remarks: list[str]) -> float | None:
    angles = _stated(_ALPHA, table.notes)
    for line, angle in angles[1:]:
        if angle != angles[0][1]:
            raise line.error("a second angle of attack begins here; keep one to a file")
    for line, mach in _stated(_MACH, table.notes)[:1]:
        if mach > 0.1:
            remarks.append(
                f"line {line.number} states Mach {mach:g}, but the flow is taken to be incompressible"
            )
    for line, angle in angles[:1]:
        if given is None:
            return angle
        if abs(angle - given) > 0.05:
            remarks.append(f"line {line.number} states an angle of {angle:g}°, but {given:g}° was asked for")
    return given


def _stated(pattern: re.Pattern[str], notes: list[Line]) -> list[tuple[Line, float]]:
    found = ((line, pattern.search(line.text.lower())) for line in notes)
    return [(line, float(match[1].replace(",", ".").replace("d", "e"))) for line, match in found if match]


def _joined(upper: Curve, lower: Curve, alpha: float | None) -> Pressure:
    shared = int(upper.x[0] == lower.x[0] and upper.value[0] == lower.value[0])
    return Pressure(
        np.r_[upper.x[::-1], lower.x[shared:]], np.r_[upper.value[::-1], lower.value[shared:]], alpha
    )


def _runs_backwards(pressure: Pressure, remarks: list[str]) -> bool:
    """Swapping the surfaces mirrors the flow, which shows if the load then suits the opposite angle."""
    alpha, implied = pressure.alpha or 0, implied_alpha(pressure)
    if abs(alpha) >= 1 and abs(implied + alpha) < abs(implied - alpha) / 2:
        remarks.append(
            f"the first surface was taken to be the lower, because only that order suits {alpha:g}°"
        )
        return True
    lift = np.sum(np.diff(pressure.x) * (pressure.cp[1:] + pressure.cp[:-1])) / 2
    if lift < -0.05 and alpha > -1:
        remarks.append(
            "the first surface was taken to be the upper, as in XFOIL, which makes the lift negative"
        )
    return False
