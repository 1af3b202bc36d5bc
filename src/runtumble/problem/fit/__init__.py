"""`[fit]` and `[[fit]]`: measurements, and the residuals of a model against them."""

from runtumble.problem.fit.residuals import Fit
from runtumble.problem.fit.section import read_fit

__all__ = ["Fit", "read_fit"]
