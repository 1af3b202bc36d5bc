"""The picture of a pressure distribution over its section."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from runtumble.airfoil.fit import LAST_STATION
from runtumble.airfoil.pressure import Pressure
from runtumble.views.style import BLUE, VERMILION

if TYPE_CHECKING:
    from runtumble.airfoil.analysis import Analysis


def draw(analysis: "Analysis", target: Pressure | None = None, verdict: str = "") -> Figure:
    section = analysis.section
    height = float(np.ptp(section.y)) + 0.06
    figure = Figure(figsize=(7, 4.9 + 6 * height), dpi=130, layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[0.62, height])

    achieved = ", achieved" if target else ""
    for side, colour, style, part in _sides(analysis.pressure):
        x, cp = analysis.pressure.x[part], analysis.pressure.cp[part]
        above.plot(x, cp, style, color=colour, label=f"{side}{achieved}")
    if target:
        _mark(above, target)
    above.invert_yaxis()
    above.set_ylabel("$C_p$")
    above.legend(frameon=False, ncols=2 if target else 1)
    above.grid(color="0.92")
    figures = f"α = {analysis.alpha:g}°    CL = {analysis.cl:z.3f}    CM = {analysis.cm:z.3f}    {verdict}"
    above.set_title(f"{section.name}\n{figures.strip()}", loc="left", fontsize=11, parse_math=False)

    below.fill(section.x, section.y, facecolor="0.88", edgecolor="0.15", linewidth=1)
    below.set(xlabel="x / chord", ylabel="y / chord")
    below.set_aspect("equal", adjustable="datalim")
    proportions = f"thickness {section.thickness:.1%}, camber {section.camber:z.1%}"
    below.set_title(proportions, loc="right", fontsize=9)
    for axes in (above, below):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _sides(pressure: Pressure) -> list[tuple[str, str, str, slice]]:
    return [
        ("upper", BLUE, "-", slice(pressure.nose + 1)),
        ("lower", VERMILION, "--", slice(pressure.nose, None)),
    ]


def _mark(axes: Axes, target: Pressure) -> None:
    """Only the stations that were fitted: a target's trailing-edge values may be wild."""
    for (side, colour, _, part), marker in zip(_sides(target), "os", strict=True):
        x, cp = target.x[part], target.cp[part]
        shown = np.flatnonzero(x <= LAST_STATION)[:: len(x) // 120 + 1]
        axes.plot(
            x[shown], cp[shown], marker, color=colour, ms=3.5, mfc="none", mew=0.7, label=f"{side}, target"
        )
