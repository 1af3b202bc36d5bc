"""The values that a variable can take when it cannot take every float, as when it has a step."""

import math
import sys
from abc import ABC, abstractmethod
from fractions import Fraction


class Grid(ABC):
    """A sorted set of floats. Rounding one of them, in any direction, must give it back."""

    @abstractmethod
    def nearest(self, value: float) -> float: ...

    @abstractmethod
    def floor(self, value: float) -> float:
        """The largest member at or below `value`."""

    @abstractmethod
    def ceil(self, value: float) -> float:
        """The smallest member at or above `value`."""

    @abstractmethod
    def spacing(self, value: float) -> float:
        """The distance between neighbouring members near `value`."""

    def count(self, low: float, high: float) -> float:
        """How many members lie from `low` to `high`. It may be infinity if they are hard to count."""
        return math.inf

    def nearest_within(self, value: float, low: float, high: float) -> float:
        """Round, inwards at a bound. If no member lies within the bounds, the nearest one outside."""
        inside = nearest = self.nearest(value)
        if nearest > (high := min(high, sys.float_info.max)):
            inside = self.floor(high)
        elif nearest < (low := max(low, -sys.float_info.max)):
            inside = self.ceil(low)
        return inside if low <= inside <= high else nearest


class NumberedGrid(Grid):
    """A grid whose members are found from their numbers."""

    @abstractmethod
    def member(self, number: int) -> float: ...

    @abstractmethod
    def _estimate(self, value: float) -> int:
        """The number of a member at or next to `value`."""

    def _number_below(self, value: float) -> int:
        number = self._estimate(value)
        if self.member(number + 1) <= value:
            return number + 1
        return number if self.member(number) <= value else number - 1

    def _neighbours(self, value: float) -> tuple[float, float]:
        number = self._number_below(value)
        return self.member(number), self.member(number + 1)

    def floor(self, value: float) -> float:
        return self._neighbours(value)[0] if math.isfinite(value) else value

    def ceil(self, value: float) -> float:
        if not math.isfinite(value):
            return value
        below, above = self._neighbours(value)
        return below if below == value else above

    def count(self, low: float, high: float) -> float:
        if math.isinf(low) or math.isinf(high):
            return math.inf
        return float(self._number_below(high) - self._number_below(self.ceil(low)) + 1)


class StepGrid(NumberedGrid):
    """`origin` plus whole multiples of `step`. They are summed as fractions, so that 3 × 0.1 is 0.3."""

    def __init__(self, origin: float, step: float) -> None:
        self._step = float(step)
        start, stride = _as_meant(origin), _as_meant(step)
        self._denominator = math.lcm(start.denominator, stride.denominator)
        self._start, self._stride = int(start * self._denominator), int(stride * self._denominator)

    def member(self, number: int) -> float:
        try:
            return (self._start + number * self._stride) / self._denominator
        except OverflowError:
            return math.inf if number > 0 else -math.inf

    def _estimate(self, value: float) -> int:
        top, bottom = value.as_integer_ratio()
        return (top * self._denominator - self._start * bottom) // (self._stride * bottom)

    def nearest(self, value: float) -> float:
        if not math.isfinite(value):
            return value
        below, above = self._neighbours(value)
        return below if value - below < above - value else above

    def spacing(self, value: float) -> float:
        return self._step


def _as_meant(value: float) -> Fraction:
    """A simple fraction such as 1/3 if `value` is one, and otherwise the decimal that it prints as."""
    simple = Fraction(value).limit_denominator(1000)
    return simple if float(simple) == value else Fraction(repr(float(value)))


# IEC 60063, in hundredths. Up to E24 the values are traditional, and from E48 they follow the formula.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
SERIES = {
    **{f"E{count}": tuple(10 * each for each in _E24[:: 24 // count]) for count in (6, 12, 24)},
    **{f"E{count}": tuple(round(10 ** (2 + k / count)) for k in range(count)) for count in (48, 96)},
}


class SeriesGrid(NumberedGrid):
    """The preferred values of resistors and capacitors, in every decade. Nearness is by ratio."""

    def __init__(self, name: str) -> None:
        self._decade = SERIES[name]

    def member(self, number: int) -> float:
        power, place = divmod(number, len(self._decade))
        return float(f"{self._decade[place]}e{power - 2}")

    def _estimate(self, value: float) -> int:
        return round(len(self._decade) * math.log10(max(value, sys.float_info.min)))

    def nearest(self, value: float) -> float:
        if not math.isfinite(value):
            return value
        below, above = self._neighbours(value)
        return below if value < math.sqrt(below) * math.sqrt(above) else above

    def spacing(self, value: float) -> float:
        return value * (10 ** (1 / len(self._decade)) - 1)
