"""The values that a variable can take when it cannot take every float, as when it is printed to 3 places."""

import math
import sys
from abc import ABC, abstractmethod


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
