"""The options that shape a single bacterium's walk (Müller et al. 2002)."""

from dataclasses import dataclass
from typing import Literal

from runtumble.engine.method import Method, option


@dataclass(frozen=True, kw_only=True)
class Gait(Method):
    """What the methods that walk one bacterium have in common."""

    min_time: float | None = option(None, "Least mean duration of a run (T0). None: by eq 13.", above=0)
    sensitivity: float | None = option(None, "How a slope lengthens a run (b). None: by eq 14.", low=0)
    correlation_time: float | None = option(
        None, "How a run narrows the turn (τ_c). None: by eq 15.", above=0
    )
    correct_sensitivity: bool = option(True, "Lower b on steep slopes (eq 23).")
    correction: Literal["slope", "curvature"] = option(
        "slope", "What lowers it: the slope, as eq 24 has it, or its change per length, as the prose says."
    )
    slope_memory: int = option(1, "Steps averaged in that correction (n_c, eq 24).", low=1)
    escape_plateaus: bool = option(True, "Lengthen runs on a gentle descent (IV-B3).")
    plateau_slope: float = option(1e6, "A slope below this many times the precision is gentle (A).", above=0)
    plateau_steps: int = option(3, "Gentle steps in a row that make a plateau (n_plateau).", low=1)
    plateau_gain: float = option(1.1, "Growth of b per step on a plateau (B).", low=1)
    turn: Literal["plane", "polar"] = option(
        "plane", "One turn in a random plane, or one per polar angle (eq 16, which fails in 20-D)."
    )
    turn_after: Literal["previous", "current"] = option(
        "previous", "Which run's duration narrows the turn: eq 8 or eq 9."
    )
    correlation: Literal["product", "quotient"] = option(
        "product", "cos θ = exp(-τ_c τ), as printed, or exp(-τ / τ_c)."
    )
    border: Literal["reflect", "clip"] = option("reflect", "What a bound does to a run that crosses it.")


def strategy(gait: Gait, precision: float) -> tuple[float, float, float]:
    """T0, b and τ_c for a precision ε, where the options do not set them."""
    min_time = gait.min_time or precision**0.30 * 10**-1.73  # eq 13
    from_precision = min_time**-0.54 * 10**0.60  # eq 14
    sensitivity = from_precision if gait.sensitivity is None else gait.sensitivity
    correlation_time = ((sensitivity or from_precision) / min_time) ** 0.31 * 10**1.16  # eq 15
    return min_time, sensitivity, gait.correlation_time or correlation_time
