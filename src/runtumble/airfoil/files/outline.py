"""Joining two surfaces into the outline of an airfoil, and refusing what is not one.

Lengths are fractions of the chord. The limits pass the real sections of the UIUC collection.
"""

from dataclasses import replace

import numpy as np

from runtumble.airfoil.files.curves import Curve
from runtumble.airfoil.files.lines import Line
from runtumble.airfoil.panels import Points

THINNEST, THICKEST = 0.001, 0.7
CROSSING = 0.001  # rounding and measurement leave real trailing edges crossed by less
MISSED_BULGE = 0.003
SPIKE = 0.006
ON_ORIGIN = 0.003  # a coarse table has no point quite at the nose
ON_AXIS = 0.04  # a flat-bottomed section is tabulated from its underside
NOTABLE_TILT, STEEPEST_TILT = 3, 30  # degrees


def outline(first: Curve, second: Curve, remarks: list[str]) -> Points:
    """The points in Selig's order at unit chord. Anything that the user should know goes into `remarks`."""
    first, second = unit_chord(first, second)
    if _points_backwards(first, second):
        first, second = unit_chord(*(replace(curve, x=-curve.x)[::-1] for curve in (first, second)))
        remarks.append("the round end is at the greater x, so the section was turned to face the other way")
    first, second = _without_base(first), _without_base(second)
    stations = np.linspace(0, 1, 41)
    lower, upper = sorted((first, second), key=lambda curve: np.interp(stations, curve.x, curve.value).sum())
    upper, lower = _completed(upper, lower, 1, remarks), _completed(lower, upper, -1, remarks)

    check_shape(upper, lower)
    points = np.concatenate([_points(upper)[::-1], _points(lower)])
    distinct = np.abs(np.diff(points, prepend=np.inf)) > 1e-9
    points, rows = points[distinct], np.concatenate([upper.rows[::-1], lower.rows])[distinct]
    _check_spacing(points, [upper.table.lines[row] for row in rows])

    nose, tail = points[np.argmin(points.real)], (points[0] + points[-1]) / 2
    tilt = -np.angle(tail - nose, deg=True)
    if abs(tilt) > STEEPEST_TILT:
        raise upper.line(-1).error(f"the chord lies at {tilt:.0f}° to the x axis; turn the section level")
    if abs(tilt) > NOTABLE_TILT:
        remarks.append(
            f"the chord is pitched by {tilt:.1f}°; angle of attack and camber are taken from the x axis"
        )
    if min(abs(nose.imag), abs(tail.imag)) > ON_AXIS and nose.imag * tail.imag > 0:
        points = points - 1j * nose.imag
    return points


def check_shape(upper: Curve, lower: Curve) -> None:
    """Refuse surfaces that are jagged, cross or do not close."""
    for surface in (upper, lower):
        _check_surface(surface)
    _check_thickness(upper, lower)


def _points(curve: Curve) -> Points:
    return curve.x + 1j * curve.value


def unit_chord(*surfaces: Curve) -> list[Curve]:
    nose, tail = min(curve.x.min() for curve in surfaces), max(curve.x.max() for curve in surfaces)
    origin = 0 if abs(nose) < ON_ORIGIN * (tail - nose) else nose
    chord = tail - origin
    return [replace(curve, x=(curve.x - origin) / chord, value=curve.value / chord) for curve in surfaces]


def _points_backwards(first: Curve, second: Curve) -> bool:
    """Whether the thickness grows like a wedge from x = 0 and like a parabola from x = 1."""
    x = np.array([0, 0.05, 0.95, 1])
    start, front, back, end = np.abs(
        np.interp(x, first.x, first.value) - np.interp(x, second.x, second.value)
    )
    return bool(back - end > 1.5 * (front - start) and back > front and min(first.x[-1], second.x[-1]) > 0.95)


def _without_base(surface: Curve) -> Curve:
    """Leave out the points that only draw the face of a blunt trailing edge."""
    while len(surface) > 2:
        step = np.diff(_points(surface[-2:]))[0]
        if surface.x[-2] < 0.98 or abs(step.real) > 0.3 * abs(step.imag):
            break
        surface = surface[:-1]
    return surface


def _completed(surface: Curve, other: Curve, side: int, remarks: list[str]) -> Curve:
    """Supply a last point that is missing, as in an outline that does not repeat its first."""
    short, height = other.x[-1] - surface.x[-1], other.value[-1] - surface.value[-1]
    if short < 1e-4 or (short < abs(height) and short < 0.01):
        return surface
    if short > max(1.5 * (other.x[-1] - other.x[-2]), 0.01) or short > 0.11:
        raise surface.line(-1).error(
            f"this surface stops at {surface.x[-1]:.1%} of the chord; the file seems to be cut short"
        )
    step = np.diff(_points(surface[-2:]))[0]
    end = surface.value[-1] + short * step.imag / step.real
    if side * (end - other.value[-1]) < 0.03 * short:
        end = other.value[-1]  # a sharp edge
    if short > 0.004:
        remarks.append(f"the surface that stops at line {surface.line(-1).number} was continued to the tail")
    longer = surface[np.r_[: len(surface), -1]]
    longer.x[-1], longer.value[-1] = other.x[-1], end
    return longer


def _check_surface(surface: Curve) -> None:
    if surface.x[0] > 0.03:
        raise surface.line(0).error(f"this surface begins {surface.x[0]:.0%} of the chord behind the nose")
    steps = np.diff(_points(surface))
    # A mistyped ordinate bends the surface one way at its own point and the other way at both neighbours.
    turn = np.pad(np.angle(steps[1:] * steps[:-1].conj()), 1, constant_values=np.nan)
    across = steps[1:] + steps[:-1]
    height = np.abs((steps[1:] * across.conj()).imag) / np.maximum(np.abs(across), 1e-12)
    reach = np.maximum(height, np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) * (np.abs(turn[1:-1]) > 2))
    before, here, after = turn[:-2], turn[1:-1], turn[2:]
    zigzag = ~(before * here > 0) & ~(after * here > 0) & (np.abs(here) > 0.2)
    spikes = np.where(zigzag | (np.abs(here) > 2), reach, 0)
    spikes[:1] /= 3  # next to the nose, a coarse table bends sharply without any mistake
    if len(spikes) and spikes.max() > SPIKE:
        raise surface.line(np.argmax(spikes) + 1).error(
            f"this point lies {spikes.max():.1%} of the chord off the line of its neighbours; is it mistyped?"
        )


def _check_thickness(upper: Curve, lower: Curve) -> None:
    for surface, other, sign in ((upper, lower, 1), (lower, upper, -1)):
        thickness = sign * (surface.value - np.interp(surface.x, other.x, other.value))
        behind_nose = np.where(surface.x > max(upper.x[0], lower.x[0]), thickness, 0)
        if behind_nose.min() < -CROSSING:
            raise surface.line(np.argmin(behind_nose)).error("the upper and lower surfaces cross here")
        thickest = np.argmax(thickness)
        if not THINNEST < thickness[thickest] < THICKEST:
            raise surface.line(thickest).error(
                f"the shape is {thickness[thickest]:.1%} of its chord thick, which is no airfoil; "
                "are these x and y, in the same unit?"
            )
        if max(thickness[0], thickness[-1]) > 0.6 * thickness[thickest]:
            end = 0 if thickness[0] > thickness[-1] else -1
            raise surface.line(end).error(
                "the surfaces do not come together at this end, so this is no airfoil"
            )


def _check_spacing(points: Points, lines: list[Line]) -> None:
    """A long step is fine along a flat underside, but not where it cuts across a curve."""
    steps = np.diff(points)
    length = np.abs(steps)
    turn = np.pad(np.abs(np.angle(steps[1:] * steps[:-1].conj())), 1, mode="edge")
    beside = np.pad(length, 1)
    is_long = length > 3 * np.maximum(beside[:-2], beside[2:])
    # Steps are shortest at the nose, so there a smaller excess is telling.
    at_nose = np.minimum(points.real[:-1], points.real[1:]) == points.real.min()
    is_long |= (
        at_nose & (length > 1.6 * np.maximum(beside[:-2], beside[2:])) & (length > 0.45 * np.ptp(points.imag))
    )
    bulge = is_long * length * (turn[:-1] + turn[1:]) / 8
    if bulge.max() > MISSED_BULGE:
        before, after = sorted(lines[np.argmax(bulge) :][:2], key=lambda line: line.number)
        raise after.error(f"points seem to be missing between this one and line {before.number}")
