"""`forage`, the default method: a portfolio of searches. docs/forage.md maps each part to its file.

A constant marked *tuned* was chosen by experiment, on the problems that docs/forage.md lists, and follows
from no theory.
"""

from runtumble.methods.forage.method import Forage

__all__ = ["Forage"]
