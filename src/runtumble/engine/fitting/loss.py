"""The cost of a vector of residuals, with the robust losses of `scipy.optimize.least_squares`.

cost = ½ C² Σ ρ(z_i), where z_i = (r_i / C)² and C is `f_scale`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from runtumble.engine import checks
from runtumble.engine.buffers import Array

LossLike: TypeAlias = Literal["linear", "soft_l1", "huber", "cauchy", "arctan"] | Callable[[Array], Any]


def _soft_l1(z: Array) -> tuple[Array, Array, Array]:
    root = np.sqrt(1 + z)
    return 2 * z / (root + 1), 1 / root, -0.5 / root**3


def _huber(z: Array) -> tuple[Array, Array, Array]:
    root, outer = np.sqrt(np.maximum(z, 1)), z > 1
    return np.where(outer, 2 * root - 1, z), 1 / root, -0.5 * outer / root**3


def _cauchy(z: Array) -> tuple[Array, Array, Array]:
    return np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2


def _arctan(z: Array) -> tuple[Array, Array, Array]:
    slope = 1 / (1 + z * z)
    return np.arctan(z), slope, -2 * z * slope**2


# Each gives ρ, ρ′ and ρ″.
_ROBUST = {"soft_l1": _soft_l1, "huber": _huber, "cauchy": _cauchy, "arctan": _arctan}


def named_loss(name: Any) -> LossLike:
    """A journal has only the name of a user's function, so a reader of it gets one that knows no costs."""
    return cast(LossLike, name) if name in ("linear", *_ROBUST) else lambda z: np.full((3, len(z)), math.nan)


@dataclass(frozen=True)
class Loss:
    """How residuals are judged. With `absolute_sigma` they are in units of their standard deviations.

    Residuals that do not come from measurements give the parameters no errors, and need no final Jacobian.
    """

    rho: LossLike = "linear"
    f_scale: float = 1.0
    absolute_sigma: bool = False
    gives_errors: bool = True

    def __post_init__(self) -> None:
        if not callable(self.rho):
            checks.one_of("loss", self.rho, ("linear", *_ROBUST))
        elif (shape := np.shape(self.rho(np.ones(2)))) != (3, 2):
            raise ValueError(
                "A loss function takes the m squared residuals and returns shape (3, m): its values and "
                f"their first and second derivatives. For m = 2 this one returned shape {shape}."
            )
        object.__setattr__(self, "f_scale", checks.positive("f_scale", self.f_scale))
        if math.isinf(self.f_scale):
            raise ValueError("f_scale must be finite. For plain least squares, leave loss='linear'.")
        object.__setattr__(self, "absolute_sigma", bool(self.absolute_sigma))

    @property
    def is_robust(self) -> bool:
        return self.rho != "linear"

    @property
    def name(self) -> str:
        return self.rho if isinstance(self.rho, str) else f"function {getattr(self.rho, '__name__', '')}"

    def cost(self, residuals: Array) -> float:
        """Not finite if a residual is not, whatever the loss."""
        with np.errstate(over="ignore", invalid="ignore"):
            # BLAS would round differently on another number of threads.
            squares = float(np.add.reduce(residuals * residuals))
        if not (self.is_robust and math.isfinite(squares)):
            return squares / 2
        return float(self._terms(residuals)[1].sum()) * self.f_scale**2 / 2

    def pulls(self, residuals: Array) -> Array:
        """The cost's derivative by each residual."""
        return self.weights(residuals)[0] * residuals if self.is_robust else residuals

    def weights(self, residuals: Array) -> tuple[Array, Array]:
        """The cost's derivatives by each residual: the first over the residual itself, and the second."""
        if not self.is_robust:
            return np.ones(len(residuals)), np.ones(len(residuals))
        z, _, first, second = self._terms(residuals)
        return first, first + 2 * z * second

    def _terms(self, residuals: Array) -> tuple[Array, ...]:
        with np.errstate(over="ignore"):
            z = np.minimum((residuals / self.f_scale) ** 2, 1e300)
            return z, *(_ROBUST[self.rho] if isinstance(self.rho, str) else self.rho)(z)
