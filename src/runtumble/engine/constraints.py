"""SciPy's forms of constraint, brought to one: inequalities met at or below 0, equalities at 0."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.checks import one_of, unknown
from runtumble.engine.outcome import constraint_values
from runtumble.engine.space import Space

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

_One: TypeAlias = "NonlinearConstraint | LinearConstraint | Bounds | Mapping[str, Any]"
ConstraintsLike: TypeAlias = "_One | Iterable[_One] | None"


@dataclass(frozen=True)
class Constraint:
    """`lower <= fun(x, *args) <= upper`, or the same for `matrix @ row`, or for the row itself."""

    lower: Array
    upper: Array
    fun: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    matrix: Any = None
    #: Whether the objective must never be called where it is broken.
    kept: bool = False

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

    def linear_values(self, row: Array) -> Any:
        return row if self.matrix is None else self.matrix @ row


def read_constraints(constraints: ConstraintsLike, space: Space) -> tuple[Constraint, ...]:
    if constraints is None:
        return ()
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        return (_constraint(constraints, space),)
    return tuple(_constraint(each, space) for each in constraints)


def _constraint(given: object, space: Space) -> Constraint:
    # A worker needs this module but not SciPy's optimisers, which are slow to import.
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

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
    if np.any(given.keep_feasible):
        warnings.warn("keep_feasible is ignored: only the bounds hold at every point tried.", stacklevel=2)
    if isinstance(given, NonlinearConstraint):
        return Constraint(lower, upper, _function(given.fun))
    matrix: Any = given.A if isinstance(given, LinearConstraint) else None
    columns = matrix.shape[1] if matrix is not None else len(space) if lower.size == 1 else lower.size
    if columns != len(space):
        raise ValueError(f"A constraint is written for {columns} variables, but there are {len(space)}.")
    return Constraint(lower, upper, matrix=matrix)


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
