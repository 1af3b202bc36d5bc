"""A problem to run solvers on."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

from runtumble.engine import checks
from runtumble.engine.constraints import ConstraintsLike, read_constraints
from runtumble.engine.space import BoundsLike, PointLike, Space, read_space
from runtumble.evaluation.evaluator import Evaluator, OnError

_PASSED_ON = (
    "x0",
    "args",
    "constraints",
    "integrality",
    "noisy",
    "vectorized",
    "timeout",
    "on_error",
    "retries",
)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A function with all that a solver must be told about it.

    Parameters
    ----------
    fun, bounds, x0, args, constraints, integrality, noisy, vectorized, timeout, on_error, retries
        As in `runtumble.minimize`.
    name : str, optional
        What tables call it. By default, the function's name.
    optimum : float, optional
        The best possible value, if it is known. Tables then show the distance from it.
    target : float, optional
        The value that counts as a success. By default, one within a comparison's `precision` of `optimum`.
    max_evals : int, optional
        This problem's budget in a comparison that sets none.
    maximize : bool
        Whether higher values are better.

    Examples
    --------
    >>> Problem(lambda x: abs(x[0] - 1) + x[1] ** 2, [(-5, 5), (-5, 5)], name="kink", optimum=0)
    <Problem 'kink' in 2-D>
    """

    fun: Callable[..., Any]
    bounds: BoundsLike | None = None
    _: KW_ONLY
    name: str = ""
    optimum: float | None = None
    target: float | None = None
    max_evals: int | None = None
    maximize: bool = False
    x0: PointLike | None = None
    args: tuple[Any, ...] = ()
    constraints: ConstraintsLike = ()
    integrality: ArrayLike | None = None
    noisy: bool = False
    vectorized: bool = False
    timeout: float | None = None
    on_error: OnError = "raise"
    retries: int = 0

    def __post_init__(self) -> None:
        for field in ("bounds", "constraints"):
            # Such as zip(lower, upper), which the first run would use up.
            if isinstance(getattr(self, field), Iterator):
                object.__setattr__(self, field, list(getattr(self, field)))
        # A mistake shows here, and not after hours spent on the problems before this one.
        space = self._space()
        space.read_start(self.x0)
        read_constraints(self.constraints, space)
        Evaluator(fun=self.fun, space=space, on_error=self.on_error, retries=self.retries)
        for field in ("optimum", "target"):
            if (value := getattr(self, field)) is not None:
                if math.isinf(checks.number(field, value)):
                    raise ValueError(f"{field} must be finite, not {value}.")
                object.__setattr__(self, field, float(value))
        if self.timeout is not None:
            checks.positive("timeout", self.timeout)
        if self.max_evals is not None:
            object.__setattr__(self, "max_evals", checks.whole("max_evals", self.max_evals, at_least=1))
        name = self.name or getattr(self.fun, "__name__", type(self.fun).__name__)
        object.__setattr__(self, "name", str(name))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} in {self.dim}-D>"

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self._space())

    def instance(self, seed: int, *, shift: bool = True, rotate: bool = False) -> "Problem":
        """The problem that every solver meets in the run with this seed.

        Your own problem returns itself, since nobody knows where its optimum is or what lies outside its
        bounds. A test function from `benchmark` is shifted or rotated.
        """
        return self

    def _space(self) -> Space:
        return read_space(self.bounds, self.x0, self.integrality)

    def _target(self, precision: float) -> float | None:
        if self.target is not None or self.optimum is None:
            return self.target
        return self.optimum - precision if self.maximize else self.optimum + precision

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PASSED_ON}
