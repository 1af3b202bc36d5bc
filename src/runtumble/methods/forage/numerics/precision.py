"""How small a change in the cost means anything."""

import math

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT

_ORDER = 3


def last_place(costs: Array) -> float:
    """The last decimal or binary place that a few of these costs use.

    That is the rounding of a value that was printed with few digits or computed in single precision.
    """
    decimal = binary = math.inf
    for cost in costs[:4].tolist():
        if cost and cost <= FEASIBLE_LIMIT:
            decimal = min(decimal, 10.0 ** _last_digit(cost))
            fraction, exponent = math.frexp(cost)
            bits = int(fraction * 2**53)
            binary = min(binary, math.ldexp(bits & -bits, exponent - 53))
    return max(decimal, binary) if binary < math.inf else 0.0


def _last_digit(number: float) -> int:
    """The power of ten of the last digit other than 0, in the number's shortest exact text."""
    digits, _, exponent = repr(number).partition("e")
    whole, _, fraction = digits.partition(".")
    return int(exponent or 0) + len(whole) - len((whole + fraction).rstrip("0"))


def noise_level(costs: Array) -> float:
    """The standard deviation of the noise in costs at equal steps along a line, from third differences.

    A k-th difference of independent noise has variance σ² C(2k, k), and that of a parabola is 0.
    """
    if costs.max() > FEASIBLE_LIMIT:
        return 0.0
    differences = np.diff(costs, _ORDER)
    return math.hypot(*differences) / math.sqrt(len(differences) * math.comb(2 * _ORDER, _ORDER))
