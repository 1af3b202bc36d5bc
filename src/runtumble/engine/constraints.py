"""SciPy's forms of constraint, brought to one: inequalities met at or below 0, equalities at 0."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.checks import one_of, unknown
from runtumble.engine.outcome import constraint_values
from runtumble.engine.space import Space

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

_One: TypeAlias = "NonlinearConstraint | LinearConstraint | Bounds | Mapping[str, Any]"
ConstraintsLike: TypeAlias = "_One | Iterable[_One] | None"

# A kept equality holds if it is missed by no more than this share of the sizes of its terms.
_ROUNDING = 64 * np.finfo(float).eps
_MOST_PRODUCTS = 1_000_000


@dataclass(frozen=True)
class Constraint:
    """`lower <= fun(x, *args) <= upper`, or the same for `matrix @ row`, or for the row itself."""

    lower: Array
    upper: Array
    fun: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    matrix: Any = None
    #: For each value, or for all: whether the objective must never be called where its limits are broken.
    keep: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(1, dtype=bool))
    vectorized: bool = False

    @cached_property
    def kept(self) -> bool:
        return bool(self.keep.any())

    @property
    def size(self) -> int:
        """How many values it has. A function with one pair of limits may turn out to have more."""
        return max(self.lower.size, self.keep.size, 0 if self.matrix is None else self.matrix.shape[0])

    def kept_levels(self, size: int) -> tuple[list[bool], list[bool]]:
        """For so many values, whether each inequality and each equality from `split` is kept."""
        limited = list(
            zip(
                *(np.resize(each, size).tolist() for each in (self.keep, self.lower, self.upper)), strict=True
            )
        )
        below = [keep for keep, lower, upper in limited if -math.inf < lower < upper]
        above = [keep for keep, lower, upper in limited if lower < upper < math.inf]
        return below + above, [keep for keep, lower, upper in limited if lower == upper]

    def call(self, space: Space, row: Array) -> Any:
        """What it returns for one point, of which a function gets its own copy."""
        if self.fun is None:
            return self.linear_values(row)
        return self.fun(
            space.present_columns(row[np.newaxis]) if self.vectorized else space.present(row), *self.args
        )

    def split(self, returned: object, x: object) -> tuple[list[float], list[float]]:
        """The inequalities and equalities that follow from the constraint's values at `x`."""
        values = constraint_values(returned, x).ravel()
        if self.lower.size not in (1, values.size):
            raise ValueError(
                f"A constraint has {self.lower.size} limits but {values.size} values at x = {x}."
            )
        limited = list(zip(values.tolist(), cycle(self.lower.tolist()), cycle(self.upper.tolist())))
        below = [lower - value for value, lower, upper in limited if -math.inf < lower < upper]
        above = [value - upper for value, lower, upper in limited if lower < upper < math.inf]
        return below + above, [value - lower for value, lower, upper in limited if lower == upper]

    def linear_values(self, rows: Array) -> Any:
        """For one row or, if the constraint is kept, for several."""
        if self.matrix is None:
            return rows
        if not self.kept:
            return self.matrix @ rows
        if rows.ndim > 1 and len(rows) * self.matrix.size > _MOST_PRODUCTS:
            return np.array([self.linear_values(row) for row in rows])
        # BLAS rounds differently for one row and for many, and the verdict on a point must not.
        terms = np.multiply(self.matrix, rows[..., np.newaxis, :], order="C")
        values = terms.sum(axis=-1)
        if not (exact := self._kept_equalities).any():
            return values
        holds = np.abs(values - self.lower) <= _ROUNDING * np.abs(terms).sum(axis=-1)
        return np.where(exact & holds, self.lower, values)

    @cached_property
    def _kept_equalities(self) -> NDArray[np.bool_]:
        return np.asarray(self.keep & (self.lower == self.upper))


def read_constraints(
    constraints: ConstraintsLike, space: Space, vectorized: bool = False
) -> tuple[Constraint, ...]:
    if constraints is None:
        return ()
    is_one = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    listed: Any = [constraints] if is_one else constraints
    return tuple(replace(_constraint(each, space), vectorized=vectorized) for each in listed)


def _constraint(given: object, space: Space) -> Constraint:
    # A worker needs this module but not SciPy's optimisers, which are slow to import.
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if isinstance(given, Constraint):
        return given
    if isinstance(given, Mapping):
        return _from_dict(given)
    if not isinstance(given, NonlinearConstraint | LinearConstraint | Bounds):
        raise TypeError(
            "A constraint must be SciPy's NonlinearConstraint, LinearConstraint, Bounds or dict, not "
            f"{given!r}. For g(x) <= 0, write NonlinearConstraint(g, -np.inf, 0)."
        )
    lower, upper = (
        np.array(side, dtype=np.float64).ravel() for side in np.broadcast_arrays(given.lb, given.ub)
    )
    if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise ValueError(f"No value lies between a constraint's limits, {given.lb} and {given.ub}.")
    keep = np.array(given.keep_feasible, dtype=bool).ravel()
    if keep.size != lower.size and 1 not in (keep.size, lower.size):
        raise ValueError(f"A constraint has {lower.size} limits, but keep_feasible has {keep.size} entries.")
    # With no limit on either side there is nothing to keep.
    keep = keep & (np.isfinite(lower) | np.isfinite(upper))
    if isinstance(given, NonlinearConstraint):
        if np.any(keep & (lower == upper)):
            warnings.warn(
                "keep_feasible is ignored for a nonlinear equality, which cannot hold at every point tried. "
                "If it is linear, give it as a LinearConstraint.",
                stacklevel=2,
            )
        return Constraint(lower, upper, _function(given.fun), keep=keep & (lower < upper))
    matrix: Any = given.A if isinstance(given, LinearConstraint) else None
    columns = matrix.shape[1] if matrix is not None else len(space) if lower.size == 1 else lower.size
    if columns != len(space):
        raise ValueError(f"A constraint is written for {columns} variables, but there are {len(space)}.")
    for index in space.activity.conditional:
        limited = np.isfinite(lower) | np.isfinite(upper)
        if np.resize(limited, columns)[index] if matrix is None else abs(matrix).sum(axis=0).flat[index]:
            raise ValueError(
                f"A linear constraint involves {space.labels[index]}, which `when` can switch off. Write a "
                "NonlinearConstraint, whose function says what holds where it is absent."
            )
    if matrix is not None and keep.any():
        matrix = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=np.float64)
        if not np.isfinite(matrix).all():
            raise ValueError("A LinearConstraint's matrix has an entry that is not finite.")
    return Constraint(lower, upper, matrix=matrix, keep=keep)


def _from_dict(given: Mapping[str, Any]) -> Constraint:
    keys = ("type", "fun", "args", "jac")
    # SciPy ignores other keys, so people keep names and notes there. Only a likely slip is pointed out.
    for key in given.keys() - set(keys):
        if "type" not in given or "fun" not in given:
            raise ValueError(unknown("key of a constraint", key, keys))
        if "args" not in given and str(key).lower() in ("arg", "args", "arguments"):
            warnings.warn(f"{unknown('key of a constraint', key, keys)} It is ignored.", stacklevel=2)
    kind = str(given.get("type")).lower()
    one_of("a constraint's type", kind, ("ineq", "eq"))
    # As in SciPy, "ineq" means fun(x) >= 0.
    upper = np.inf if kind == "ineq" else 0.0
    return Constraint(
        np.zeros(1), np.array([upper]), _function(given.get("fun")), tuple(given.get("args", ()))
    )


def _function(fun: object) -> Callable[..., Any]:
    if not callable(fun):
        raise TypeError(f"A constraint's fun must be a function, not {fun!r}.")
    return fun
