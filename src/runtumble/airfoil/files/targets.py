"""Reading a pressure distribution."""

import re
from dataclasses import replace
from os import PathLike

import numpy as np

from runtumble.airfoil.files.cp_columns import cp_surfaces
from runtumble.airfoil.files.curves import Curve
from runtumble.airfoil.files.lines import Line
from runtumble.airfoil.files.table import Table, open_table
from runtumble.airfoil.files.wake import without_wake
from runtumble.airfoil.pressure import Pressure, implied_alpha

LOWEST_CP, HIGHEST_CP = -100, 5  # none can exceed 1, but `design` explains that better than a refusal
_STATED = r"\b(?:{})\s*[=:][\s,;]*([-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[ed][-+]?\d+)?)"
_ALPHA, _MACH = (re.compile(_STATED.format(name)) for name in ("alfa|alpha|aoa|α", "mach|ma"))


def read_pressure(path: str | PathLike[str], alpha: float | None = None) -> Pressure:
    """Read Cp round a section: XFOIL's file, a table of tappings, or a flow solver's surface table.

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
        If the order of the surfaces was inferred, a point may be lost, the values may not be Cp, or the file
        states another angle or a Mach number.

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
        remarks = table.remarks
        first, second, first_side = cp_surfaces(table)
        first, second = _unit_chord(*without_wake(first, second), remarks)
        _check_quantity(table, first, second)
        alpha = _angle(table, alpha, remarks)
        pressure, swapped = _joined(first, second, alpha), _joined(second, first, alpha)
        if first_side == "lower" or (first_side is None and _runs_backwards(pressure, remarks)):
            return swapped
        return pressure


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


def _check_quantity(table: Table, first: Curve, second: Curve) -> None:
    """Refuse or remark on values that may not be Cp."""
    # Flow speeds up round any thickness, so over mid-chord the two surfaces' mean Cp is negative.
    middle = np.linspace(0.1, 0.7, 25)
    is_positive = sum(np.interp(middle, curve.x, curve.value).mean() for curve in (first, second)) > 0.02
    unknown = [] if table.columns("cp") else table.columns("unknown")
    for heading in [table.headings[i] for i in unknown if i > 0][-1:]:
        highest = max(first.value.max(), second.value.max())
        if is_positive or not 0.1 < highest < 1.2:
            raise table.error(f"the column {heading.text!r} is not headed Cp, and does not look like it")
        table.remarks.append(f"the column {heading.text!r} was taken to be Cp; head it Cp if it is")
    _check_values(first, second)
    if is_positive:
        table.remarks.append(
            "Cp is mostly positive here, which it is round no airfoil; if the values are -Cp, head them so"
        )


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
