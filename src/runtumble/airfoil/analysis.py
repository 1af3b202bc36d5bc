"""The flow past a given section."""

import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import CubicSpline

from runtumble.airfoil.files.coordinates import read_section
from runtumble.airfoil.panels import Points, lift_and_moment, pressure_at, stations
from runtumble.airfoil.pressure import Pressure
from runtumble.airfoil.section import NACA_NAME, Section, naca

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_PANELS, MOST_PANELS = 20, 2000
STEEPEST_ALPHA = 90


@dataclass(frozen=True, eq=False)
class Analysis:
    """A section in inviscid, incompressible flow.

    Attributes
    ----------
    section : Section
    alpha : float
        The angle of attack in degrees, from the x axis.
    cl, cm : float
        The coefficients of lift, and of the moment about (0.25, 0), nose-up positive.
    pressure : Pressure
        Cp at the panels' nodes.
    """

    section: Section
    alpha: float
    cl: float
    cm: float
    pressure: Pressure = field(repr=False)

    def plot(self) -> "Figure":
        """Draw Cp over the shape. The figure's `savefig` writes it."""
        from runtumble.airfoil.plots import draw

        return draw(self)


def analyze(section: Section | str | PathLike[str], alpha: float, *, panels: int = 160) -> Analysis:
    """Find the pressure, lift and moment of a section in inviscid, incompressible flow.

    Parameters
    ----------
    section : Section, str or path
        A section, a coordinate file, or a NACA four-digit name.
    alpha : float
        The angle of attack in degrees, from the x axis.
    panels : int
        How many panels to lay along a spline through the section's points. The default is XFOIL's.

    Examples
    --------
    >>> from runtumble.airfoil import analyze
    >>> flow = analyze("NACA 2412", alpha=4)
    >>> round(flow.cl, 2), round(flow.cm, 3)
    (0.74, -0.062)
    """
    check_alpha(alpha)
    if panels not in range(FEWEST_PANELS, MOST_PANELS + 1):
        raise ValueError(f"panels must be a whole number from {FEWEST_PANELS} to {MOST_PANELS}, not {panels}")
    section = _as_section(section)
    nodes = panel_nodes(section, int(panels))
    cp = pressure_at(nodes, alpha)
    if not np.isfinite(cp).all():
        raise ValueError(f"the flow past {section.name} cannot be found, because its surfaces coincide")
    return Analysis(section, alpha, *lift_and_moment(nodes, cp, alpha), Pressure(nodes.real, cp, alpha))


def check_alpha(alpha: float) -> None:
    if not (math.isfinite(alpha) and abs(alpha) < STEEPEST_ALPHA):
        raise ValueError(
            f"alpha must be in degrees, between -{STEEPEST_ALPHA} and {STEEPEST_ALPHA}, not {alpha}"
        )


def _as_section(given: Section | str | PathLike[str]) -> Section:
    if isinstance(given, Section):
        return given
    if not isinstance(given, str | PathLike):
        raise TypeError(f"section must be a Section, a path or a name such as 'NACA 2412', not {given!r:.80}")
    if isinstance(given, str) and not Path(given).is_file():
        is_bare_name = given.lower().startswith("naca") and not {".", "/", "\\"} & set(given)
        if is_bare_name or NACA_NAME.fullmatch(given):
            return naca(given)
    return read_section(given)


def panel_nodes(section: Section, panels: int) -> Points:
    """Lay nodes along a spline in arc length, so that the answer does not depend on the file's spacing."""
    points = section.x + 1j * section.y
    arc = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
    spline = CubicSpline(arc, points)
    foremost = int(np.argmin(section.x))
    around = np.linspace(arc[foremost - 1], arc[foremost + 1], 1001)
    nose = around[np.argmax(np.abs(spline(around) - (points[0] + points[-1]) / 2))]
    upper, lower = stations((panels + 1) // 2), stations(panels // 2)
    return np.asarray(spline(np.concatenate([nose * (1 - upper[::-1]), nose + (arc[-1] - nose) * lower[1:]])))
