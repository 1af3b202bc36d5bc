"""Plots of a search, and reports. docs/pictures.md shows them all."""

from runtumble.views.curves import convergence
from runtumble.views.fronts import front
from runtumble.views.landscape import contours
from runtumble.views.marker import marker_field
from runtumble.views.motion import animate, colony
from runtumble.views.pages.report import report
from runtumble.views.paths import trails
from runtumble.views.runtimes import runtime_distribution
from runtumble.views.scatter import variable
from runtumble.views.steps import step_size

__all__ = [
    "animate",
    "colony",
    "contours",
    "convergence",
    "front",
    "marker_field",
    "report",
    "runtime_distribution",
    "step_size",
    "trails",
    "variable",
]
