"""The shape of an airfoil."""

import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from runtumble.airfoil.panels import stations
from runtumble.engine.buffers import Array

NACA_NAME = re.compile(r"\s*(?:naca[\s_-]*)?(\d)(\d)(\d\d)\s*", re.IGNORECASE)
NACA_THICKNESS = np.array([0.2969, -0.1260, -0.3516, 0.2843, -0.1015])
PANELS_A_SIDE = 100
FEWEST_POINTS = 9


@dataclass(frozen=True, eq=False)
class Section:
    """An airfoil, in fractions of its chord. `read_section`, `naca` and `design` make one, and so can you.

    Attributes
    ----------
    x, y : ndarray
        The points, from the upper trailing edge round the nose to the lower one.
    name : str

    Examples
    --------
    >>> from runtumble.airfoil import naca
    >>> section = naca("2412")
    >>> round(section.thickness, 3), round(section.camber, 3)
    (0.12, 0.02)
    """

    x: Array = field(repr=False)
    y: Array = field(repr=False)
    name: str = "section"

    def __post_init__(self) -> None:
        x, y = np.array(self.x, dtype=float), np.array(self.y, dtype=float)
        if x.ndim != 1 or x.shape != y.shape or len(x) < FEWEST_POINTS or not np.isfinite([x, y]).all():
            raise ValueError(f"x and y must be finite arrays of one length, {FEWEST_POINTS} or more")
        if abs(x.min()) > 0.02 or max(abs(x[0] - 1), abs(x[-1] - 1)) > 0.02:
            raise ValueError("x must run from 1 to 0 and back; read_section takes other layouts and scales")
        if np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) <= 0:
            raise ValueError("the upper surface must come first, and lie above the lower")
        distinct = np.diff(x + 1j * y, prepend=np.inf) != 0
        object.__setattr__(self, "x", x[distinct])
        object.__setattr__(self, "y", y[distinct])

    @property
    def thickness(self) -> float:
        """The greatest height of the upper surface above the lower."""
        upper, lower = self.surfaces(self.x)
        return float(np.max(upper - lower))

    @property
    def camber(self) -> float:
        """The height of the mean line where it is farthest from the x axis; negative if below it."""
        mean = np.mean(self.surfaces(self.x), axis=0)
        return float(mean[np.argmax(np.abs(mean))])

    @property
    def gap(self) -> float:
        """The opening of the trailing edge."""
        return float(self.y[0] - self.y[-1])

    def surfaces(self, x: Array) -> tuple[Array, Array]:
        """The heights of the upper and lower surfaces at `x`, by linear interpolation."""
        first, last = np.flatnonzero(self.x == self.x.min())[[0, -1]]
        return np.interp(x, self.x[first::-1], self.y[first::-1]), np.interp(x, self.x[last:], self.y[last:])

    def write(self, path: str | PathLike[str]) -> None:
        """Write a Selig file: the name, then one point a line."""
        rows = (f"{x:11.8f} {y:11.8f}" for x, y in zip(self.x, self.y, strict=True))
        Path(path).write_text("\n".join([title(self.name), *rows, ""]), encoding="utf-8")


def title(name: str) -> str:
    """The name as a first line that no reader takes for a point or a comment."""
    name = " ".join(name.split())
    return name if name[:1].isalpha() else f"Section {name}".strip()


def naca(name: str, *, textbook: bool = False) -> Section:
    """Make a section of the NACA four-digit series.

    Parameters
    ----------
    name : str
        Such as ``"2412"`` or ``"NACA 2412"``.
    textbook : bool
        Lay the thickness off at right angles to the mean line, as the series was defined. By default it is
        added vertically, as XFOIL does, which gives a NACA 2412 about 0.01 less lift.

    Examples
    --------
    >>> from runtumble.airfoil import naca
    >>> naca("0012")
    Section(name='NACA 0012')
    """
    digits = NACA_NAME.fullmatch(str(name))
    if not digits:
        raise ValueError(f"{name!r} is not a NACA four-digit name, such as 'NACA 2412'")
    name = "NACA " + "".join(digits.groups())
    camber, crest, thickness = int(digits[1]) / 100, int(digits[2]) / 10, int(digits[3]) / 100
    if not thickness:
        raise ValueError(f"{name} has no thickness: its last two digits are 00")
    if camber and not crest:
        raise ValueError(f"{name} has camber but no place for it: its second digit is 0")

    x = stations(PANELS_A_SIDE)
    half = 5 * thickness * (NACA_THICKNESS @ [np.sqrt(x), x, x**2, x**3, x**4])
    reach = np.where(x < crest, crest, 1 - crest)
    mean = x + 1j * camber * (1 - ((x - crest) / reach) ** 2)
    slope = 2 * camber * (crest - x) / reach**2
    offset = 1j * half * (np.exp(1j * np.arctan(slope)) if textbook else 1)
    points = np.concatenate([(mean + offset)[::-1], (mean - offset)[1:]])
    return Section(points.real, points.imag, name)
