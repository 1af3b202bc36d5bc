"""The numbers that a variable's placeholders can write exactly."""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple, Self

from runtumble.engine.grid import Grid

#: The longest number that a placeholder with no format writes. CalculiX and Abaqus read no further.
DEFAULT_WIDTH = 20

_FORMAT = re.compile(
    r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?:\.(?P<precision>\d*)[,_]?)?(?P<type>.?)", re.DOTALL
)
_DEFAULT_PRECISION = 6
# The exact decimal form of a double has at most 767 digits.
_EXACT = Context(prec=800)


class Format(NamedTuple):
    """A valid Python format. It keeps `places` after the point, or significant `digits`, or else all."""

    width: int
    places: int | None = None
    digits: int | None = None

    @classmethod
    def parse(cls, specification: str) -> Self:
        parts = _FORMAT.fullmatch(specification)
        assert parts is not None
        width, kind = int(parts["width"] or 0), parts["type"].lower()
        precision = int(parts["precision"] or _DEFAULT_PRECISION)
        if kind in ("f", "%"):
            return cls(width, places=precision + 2 * (kind == "%"))
        if kind == "e":
            return cls(width, digits=precision + 1)
        if kind in ("g", "n") or parts["precision"]:
            return cls(width, digits=max(precision, 1))
        return cls(width)

    def last_place(self, value: float) -> float:
        """The power of ten of the last digit that is kept of `value`."""
        if self.places is not None:
            return -self.places
        if value == 0:
            return -math.inf
        first = Decimal(repr(value)).adjusted()
        return first + 1 - (self.digits or _digits_that_fit(first, value < 0))


@dataclass(frozen=True)
class PrintedGrid(Grid):
    """The numbers that the finest of `formats` writes without loss."""

    formats: frozenset[Format]

    def nearest(self, value: float) -> float:
        return self._round(value, ROUND_HALF_EVEN)

    def floor(self, value: float) -> float:
        return self._round(value, ROUND_FLOOR)

    def ceil(self, value: float) -> float:
        return self._round(value, ROUND_CEILING)

    def spacing(self, value: float) -> float:
        return max(math.pow(10, self._last_place(value)), math.ulp(value))

    def count(self, low: float, high: float) -> float:
        if math.isinf(high - low):
            return math.inf
        first, last = self.ceil(low), self.floor(high)
        if first >= last:
            return float(first == last)
        step = self.spacing(first)
        is_even = step == self.spacing(last) and (
            first * last > 0 or all(each.places is not None for each in self.formats)
        )
        return round((last - first) / step, 0) + 1 if is_even else math.inf

    def _last_place(self, value: float) -> float:
        return min(each.last_place(value) for each in self.formats)

    def _round(self, value: float, direction: str) -> float:
        if not math.isfinite(value) or (place := self._last_place(value)) <= _shortest_place(value):
            return value + 0.0
        rounded = Decimal(value).quantize(Decimal(f"1e{place}"), direction, _EXACT)
        # Adding 0 turns -0.0 into 0.0.
        return float(rounded) + 0.0


def _shortest_place(value: float) -> int:
    """The power of ten of the last digit that is needed to read `value` back."""
    return int(Decimal(repr(value)).normalize(_EXACT).as_tuple().exponent)


def _digits_that_fit(first: int, negative: bool) -> int:
    """How many digits `repr` can write in `DEFAULT_WIDTH`, if the first stands for `10**first`."""
    # Room is also taken by the point, and by leading zeros or an exponent.
    others = 1 - min(first, 0) if -4 <= first < 16 else len(f".e{first:+03d}")
    return DEFAULT_WIDTH - negative - others
