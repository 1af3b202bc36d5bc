"""Kulfan's class and shape transformation (CST): a section as a few weights."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import comb

from runtumble.airfoil.panels import Points, stations
from runtumble.airfoil.section import PANELS_A_SIDE, Section
from runtumble.engine.buffers import Array


@dataclass(frozen=True, eq=False)
class CST:
    """A section in CST form. With n weights w on a surface, and Bernstein polynomials B of degree n - 1,

    y = √x (1 - x) Σ wᵢ Bᵢ(x) + leading_edge · x (1 - x)^(n + ½) + nose · (1 - x) + (tail ± gap / 2) · x

    Attributes
    ----------
    upper, lower : ndarray
        The weights of each surface. The lower ones are negative where it lies below the chord.
    leading_edge : float
        The weight of the term that cambers the nose.
    gap : float
        The opening of the trailing edge.
    nose, tail : float
        The heights of the two edges above the x axis.

    Examples
    --------
    >>> import numpy as np
    >>> from runtumble.airfoil import CST
    >>> round(CST(upper=np.full(4, 0.2), lower=np.full(4, -0.1)).section().thickness, 3)
    0.115
    """

    upper: Array
    lower: Array
    leading_edge: float = 0.0
    gap: float = 0.0
    nose: float = 0.0
    tail: float = 0.0

    def __post_init__(self) -> None:
        upper, lower = np.array(self.upper, dtype=float), np.array(self.lower, dtype=float)
        if upper.ndim != 1 or upper.shape != lower.shape or not len(upper):
            raise ValueError("upper and lower must be lists of equally many weights")
        object.__setattr__(self, "upper", upper)
        object.__setattr__(self, "lower", lower)

    def section(self, name: str = "CST section") -> Section:
        """The shape's coordinates."""
        points = outline(self, PANELS_A_SIDE)
        return Section(points.real, points.imag, name)


def outline(shape: CST, panels: int) -> Points:
    """The shape's points in Selig's order, with `panels` a side."""
    x, modes, nose_mode = basis(len(shape.upper), panels)
    shared = x + 1j * (shape.leading_edge * nose_mode + shape.nose + (shape.tail - shape.nose) * x)
    opening = shape.gap / 2 * x
    upper = shared + 1j * (modes @ shape.upper + opening)
    lower = shared + 1j * (modes @ shape.lower - opening)
    return np.concatenate([upper[::-1], lower[1:]])


@cache
def basis(weights: int, panels: int) -> tuple[Array, Array, Array]:
    """The stations, the height that each weight adds at each, and that of the leading-edge term."""
    x, order = stations(panels)[:, None], np.arange(weights)
    bernstein = comb(weights - 1, order) * x**order * (1 - x) ** order[::-1]
    return x[:, 0], np.sqrt(x) * (1 - x) * bernstein, (x * (1 - x) ** (weights + 0.5))[:, 0]
