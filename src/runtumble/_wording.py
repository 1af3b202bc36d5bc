"""What the commands and the reports say alike about a result."""

import math
import re

from runtumble.engine.variables import Integer, Real, Variable

_NEAR_A_BOUND = 1e-4
_OUR_ERRORS = re.compile(r"\b(SimulatorError|ModelError): ")


def plain_error(text: str) -> str:
    """Drop the names of our own exceptions, which tell the user nothing."""
    return _OUR_ERRORS.sub("", text)


def bound_reached(variable: Variable | None, value: float) -> str | None:
    """Give "lower" or "upper" if the value is at that bound. A switch of two levels is always at one."""
    if not isinstance(variable, Real | Integer):
        return None
    if variable.high - variable.low <= (1 if isinstance(variable, Integer) else 0):
        return None
    scale = math.log if variable.log else float
    width = scale(variable.high) - scale(variable.low)
    near = _NEAR_A_BOUND * width if isinstance(variable, Real) and math.isfinite(width) else 0
    for side, bound in (("lower", variable.low), ("upper", variable.high)):
        if abs(scale(value) - scale(bound)) <= near:
            return side
    return None
