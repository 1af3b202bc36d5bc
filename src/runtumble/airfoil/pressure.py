"""A pressure distribution round a section."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from runtumble.engine.buffers import Array

FEWEST_A_SIDE = 5


@dataclass(frozen=True, eq=False)
class Pressure:
    """Cp along the chord: a target for `design`. `read_pressure` and `analyze` make one, and so can you.

    Attributes
    ----------
    x, cp : ndarray
        From the upper trailing edge round the nose to the lower one, with x in fractions of the chord.
    alpha : float or None
        The angle of attack in degrees, if it is known.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import numpy as np
    >>> from runtumble.airfoil import analyze
    >>> pressure = analyze("NACA 2412", alpha=4).pressure
    >>> flatter = replace(pressure, cp=np.maximum(pressure.cp, -1.1))
    >>> float(flatter.cp.min())
    -1.1
    """

    x: Array = field(repr=False)
    cp: Array = field(repr=False)
    alpha: float | None = None

    def __post_init__(self) -> None:
        x, cp = np.array(self.x, dtype=float), np.array(self.cp, dtype=float)
        if x.ndim != 1 or x.shape != cp.shape or not np.isfinite([x, cp]).all():
            raise ValueError("x and cp must be finite, one-dimensional and of the same length")
        object.__setattr__(self, "x", x)
        object.__setattr__(self, "cp", cp)
        if len(x) == 0 or not FEWEST_A_SIDE - 2 <= self.nose <= len(x) - FEWEST_A_SIDE + 1:
            raise ValueError(
                f"x must run from tail to nose and back, with {FEWEST_A_SIDE} stations a side or more"
            )
        if not (-0.02 <= x.min() <= 0.2 and min(x[0], x[-1]) >= 0.7 and x.max() <= 1.02):
            raise ValueError("x must be in fractions of the chord, and cover most of both surfaces")
        if np.abs(np.diff(x)).sum() > x[0] + x[-1] - 2 * x.min() + 0.05:
            raise ValueError("x must fall along the upper surface and rise along the lower")

    @property
    def nose(self) -> int:
        """The index of the foremost station, which parts the upper surface from the lower."""
        return int(np.argmin(self.x))

    def write(self, path: str | PathLike[str]) -> None:
        """Write XFOIL's two-column file, with the angle in its one comment line."""
        angle = "" if self.alpha is None else f"   # alpha = {self.alpha:g}"
        rows = (f"{x:12.7f} {cp:11.6f}" for x, cp in zip(self.x, self.cp, strict=True))
        Path(path).write_text("\n".join([f"#      x          Cp{angle}", *rows, ""]), encoding="utf-8")


def implied_alpha(pressure: Pressure) -> float:
    """The angle in degrees at which thin-airfoil theory carries this load with both ends on the x axis."""
    # The downwash of the load ΔCp, averaged over the chord, is ∫ ΔCp ln((1 - x) / x) dx / 4π.
    theta = (np.arange(200) + 0.5) * np.pi / 200
    x, nose = (1 - np.cos(theta)) / 2, pressure.nose
    load = np.interp(x, pressure.x[nose:], pressure.cp[nose:])
    load -= np.interp(x, pressure.x[nose::-1], pressure.cp[nose::-1])
    return float(np.degrees(np.mean(load * np.log((1 - x) / x) * np.sin(theta)) / 8))
