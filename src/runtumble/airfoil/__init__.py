"""Airfoil analysis and inverse design, in inviscid, incompressible flow."""

from runtumble.airfoil.analysis import Analysis, analyze
from runtumble.airfoil.cst import CST
from runtumble.airfoil.files.coordinates import read_section
from runtumble.airfoil.files.targets import read_pressure
from runtumble.airfoil.inverse import Design, design
from runtumble.airfoil.pressure import Pressure
from runtumble.airfoil.section import Section, naca

__all__ = [
    "CST",
    "Analysis",
    "Design",
    "Pressure",
    "Section",
    "analyze",
    "design",
    "naca",
    "read_pressure",
    "read_section",
]
