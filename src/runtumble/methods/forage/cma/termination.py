"""When a run of CMA-ES ends, judged by the lowest and the median cost of its recent generations."""

import math
from statistics import median

from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.methods.forage.cma.state import CMAState

# All tuned. The generations over which the costs' range is taken, and the first at which it is.
_WINDOW, _FIRST = 10, 6
# It gives up when that range is less than this share, over dim, of what it lags behind the best.
_HOPELESS = 0.8
_MOST_PLATEAUS = 6
# A run that stalls while wider than this shrinks its steps by this factor instead of ending.
_STILL_WIDE, _COMMIT = 0.05, 0.3


class Termination:
    """On a plateau, or stalled among ripples, it changes the step size before it gives up.

    Attributes
    ----------
    first_range : float
        How much the costs varied in the first generations: a scale for telling what is negligible.
    has_news : bool
        Whether the last review took the costs' range, which every second one does.
    stalled : bool
        Whether neither the lowest nor the median cost has fallen for long.
    """

    def __init__(self, state: CMAState) -> None:
        self.state, self.first_range = state, 0.0
        self.clear()

    def clear(self) -> None:
        """Forget the costs, which have changed their meaning."""
        self._lows: list[float] = []
        self._medians: list[float] = []
        self._plateaus = 0
        self.has_news = self.stalled = False

    @property
    def level(self) -> float:
        """The usual cost of late, which noise does not bias. Infinite in the first generations."""
        return median(self._medians[-_WINDOW:]) if len(self._medians) >= _WINDOW else math.inf

    def review(self, costs: list[float], middle: float, noisy: bool) -> bool:
        """Take a generation's evaluated costs, and the median of all its members. True if the run is over."""
        state, lows, lowest = self.state, self._lows, min(costs)
        lows.append(lowest)
        self._medians.append(middle)
        extent = state.extent()
        done = not state.sound or 0 < extent < 1e-12 or extent > 1e30
        if len(lows) >= 5 and lows[-5] == lows[-2] == lowest:
            # It finds the middle of a terrace, where the next one may be, only by feeling its edges.
            state.sigma *= math.exp(0.4 * max(costs.count(lowest) / len(costs) - 0.2, 0))
        if len(lows) >= 3 and lows[-3] == lows[-2] == lows[-1] == middle:
            self._plateaus += 1
            state.sigma *= 2
            done |= self._plateaus > _MOST_PLATEAUS
        self.has_news = len(lows) >= _FIRST and len(lows) % 2 == 0
        if not self.has_news:
            return done
        self._low = min(lows[-_WINDOW:])
        self._range = max(*lows[-_WINDOW:], middle) - self._low
        if not self.first_range and self._range < FEASIBLE_LIMIT:
            self.first_range = self._range
        done |= len(lows) >= _WINDOW and self._range <= 1e-14 * abs(self._low)
        done |= extent < 1e-6 and self._range <= 1e-22 * self.first_range
        self._look_for_stall(extent > _STILL_WIDE and not noisy)
        return done or self.stalled

    def is_hopeless(self, best_cost: float) -> bool:
        return self._range * self.state.dim < _HOPELESS * (self._low - best_cost)

    def _look_for_stall(self, may_commit: bool) -> None:
        state, histories = self.state, (self._lows, self._medians)
        span = 3 + state.dim // 4 + 15 * state.dim // state.size
        if len(self._lows) < 3 * span or len(self._lows) % 6:
            return
        self.stalled = all(median(each[-span:]) >= median(each[-3 * span : -2 * span]) for each in histories)
        kept = 6 * span
        if self.stalled and may_commit:
            # Among ripples the step size can wander for ever. Shorter steps commit to the region reached.
            state.sigma *= _COMMIT
            self.stalled, kept = False, span
        for each in histories:
            del each[:-kept]
