"""What a paper reports, and the one rule by which a measurement is said to agree with it."""

import math
from dataclasses import dataclass

from scipy import special

RULE = (
    "A figure is reproduced if our measurement lies in the range that the published one allows: half to "
    "twice an amount, or its published sd either side if that is wider; the exact 95 % interval of a rate; "
    "and for a t-value or a claim in words, the side that the paper takes."
)
# One-sided at 95 %, from Muñoz's section 4.
T_LIMIT = 1.66055


@dataclass(frozen=True)
class Published:
    """A figure as the paper has it, and the range of measurements that agree with it."""

    text: str
    low: float
    high: float
    value: float | None = None
    sd: float | None = None


def amount(value: float, sd: float | None = None) -> Published:
    """A count, a cost or a coefficient."""
    ends = (value / 2, 2 * value, value - (sd or 0), value + (sd or 0))
    low = max(min(ends), 0.0) if value >= 0 else min(ends)
    return Published(with_spread(value, sd, digits=6), low, max(ends), value, sd)


def rate(percent: float, trials: int) -> Published:
    """A percentage of successes, with Clopper and Pearson's interval."""
    wins = percent / 100 * trials
    low = special.betaincinv(wins, trials - wins + 1, 0.025) if wins else 0.0
    high = special.betaincinv(wins + 1, trials - wins, 0.975) if wins < trials else 1.0
    return Published(f"{percent:g} %", 100 * float(low), 100 * float(high), percent)


def t_test(t: float) -> Published:
    """A t-value, which says better, worse or no different."""
    if abs(t) < T_LIMIT:
        return Published(f"{t:g}", -T_LIMIT, T_LIMIT, t)
    return Published(f"{t:g}", *((-math.inf, -T_LIMIT) if t < 0 else (T_LIMIT, math.inf)), t)


def words(text: str, low: float = -math.inf, high: float = math.inf) -> Published:
    """A claim with no number. The range is our reading of it."""
    return Published(text, low, high)


def brief(value: float, digits: int = 3) -> str:
    """Rounded, with an exponent only for the very small and the very large."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e8 else f"{rounded:g}"


def with_spread(value: float, sd: float | None, digits: int = 3) -> str:
    return brief(value, digits) + (f" ± {brief(sd, digits)}" if sd and sd > 1e-12 * abs(value) else "")
