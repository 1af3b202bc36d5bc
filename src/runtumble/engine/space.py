"""The user's variables, and how a row of numbers is shown to the user.

Inside the engine a point is a *row*: one float per variable in the user's units, a choice by its index.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from runtumble.engine.activity import Activity, read_activity
from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief, number, unknown
from runtumble.engine.grid import Grid
from runtumble.engine.variables import ON_A_STEP, Choice, Integer, Real, Variable, middle, position_of

if TYPE_CHECKING:
    from scipy.optimize import Bounds

_Side: TypeAlias = float | None
_Declared: TypeAlias = Variable | Sequence[_Side]
BoundsLike: TypeAlias = Union["Bounds", Mapping[str, _Declared], Sequence[_Declared], Array]
PointLike: TypeAlias = ArrayLike | Mapping[str, Any]

# With more combinations of the variables that switch others, the count of points is only an upper limit.
_MOST_COMBINATIONS = 10_000


@dataclass(frozen=True)
class Space:
    """Variables in order. `names` is None when the user's function takes an array.

    `grids` gives, by position, the values to which a variable is rounded before it is evaluated. A
    variable's own step or series comes before any other.

    A variable that `when` has switched off is *inactive*. A row holds its entry of `defaults` for it.
    """

    variables: tuple[Variable, ...]
    names: tuple[str, ...] | None = None
    grids: Mapping[int, Grid] = field(default_factory=dict, hash=False)
    activity: Activity = field(default_factory=Activity)

    def __post_init__(self) -> None:
        own = {at: each.grid for at, each in enumerate(self.variables) if each.grid is not None}
        object.__setattr__(self, "grids", {**self.grids, **own})
        object.__setattr__(self, "activity", self.activity or read_activity(self.variables, self.names))

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.names or tuple(f"x[{index}]" for index in range(len(self)))

    @cached_property
    def defaults(self) -> Array:
        return self.rounded(np.array(list(map(middle, self.variables))))

    @property
    def has_levels(self) -> bool:
        """Whether an integer or a choice is searched, or a value rounded, so that two moves can meet."""
        searched = (each for each in self.variables if each.low < each.high)
        return bool(self.grids or self.activity) or any(not isinstance(each, Real) for each in searched)

    @property
    def has_open_side(self) -> bool:
        return any(math.isinf(each.low) or math.isinf(each.high) for each in self.variables)

    @property
    def distinct_points(self) -> float:
        levels = [_levels(each, self.grids.get(index)) for index, each in enumerate(self.variables)]
        parents = sorted(self.activity.parents, key=self.activity.order(len(self)).index)
        if not parents or math.prod(levels[index] for index in parents) > _MOST_COMBINATIONS:
            return math.prod(levels)
        varies = self.activity.of(self.activity.combinations(self.defaults, parents, self._every_value))
        varies[:, parents] = False
        with np.errstate(over="ignore"):
            return float(np.where(varies, levels, 1.0).prod(axis=1).sum())

    def every_row(self) -> Array:
        """All `distinct_points` of them, which must be few."""
        return self.activity.combinations(self.defaults, self.activity.order(len(self)), self._every_value)

    def _every_value(self, index: int) -> list[float]:
        variable, grid = self.variables[index], self.grids.get(index)
        values = [float(variable.low) if grid is None else _rounded(variable, grid, float(variable.low))]
        while True:
            value = math.nextafter(values[-1], math.inf) if isinstance(variable, Real) else values[-1] + 1
            if (value := value if grid is None else grid.ceil(value)) > variable.high:
                return values
            values.append(value)

    def with_grids(self, grids: Mapping[str, Grid]) -> Space:
        """The same variables, with those that `grids` names rounded."""
        return replace(self, grids={at: grids[name] for at, name in enumerate(self.labels) if name in grids})

    def canonical(self, row: Array) -> Array:
        """The row that is evaluated and recorded for `row`."""
        return self.with_defaults(self.rounded(row))

    def with_defaults(self, rows: Array) -> Array:
        """A row, or several, with each inactive variable at its default."""
        return np.where(self.activity.of(rows), rows, self.defaults) if self.activity else rows

    def rounded(self, row: Array) -> Array:
        """On the grids, and rounded inwards at a bound."""
        rounded = row.copy()
        for index, grid in self.grids.items():
            rounded[index] = _rounded(self.variables[index], grid, row.item(index))
        return rounded

    def nearest(self, row: Array) -> Array:
        """The nearest row on the grids, whatever the bounds. Release 0.1.0 sent this, but stored `row`."""
        rounded = row.copy()
        for index, grid in self.grids.items():
            rounded[index] = grid.nearest(row.item(index))
        return rounded

    def contains(self, row: Array) -> bool:
        """Whether a run could evaluate this very row: in bounds, whole where it must be, on the grids."""
        if row.shape != (len(self),):
            return False
        for variable, value in zip(self.variables, row.tolist(), strict=True):
            if not (
                variable.low <= value <= variable.high and (isinstance(variable, Real) or value.is_integer())
            ):
                return False
        return not (self.grids or self.activity) or np.array_equal(self.canonical(row), row)

    def spacing(self, row: Array) -> Array:
        """The distance between each variable's values near `row`: 0 for a real that is not rounded."""
        spacing = np.array([0.0 if isinstance(each, Real) else 1.0 for each in self.variables])
        for index, grid in self.grids.items():
            spacing[index] = max(spacing[index], grid.spacing(row.item(index)))
        return spacing

    def present(self, row: Array) -> Any:
        """A new array or dict for the user to keep. An inactive variable is absent."""
        if self.names is None:
            return row.copy()
        named = zip(self.names, map(_value, self.variables, row.tolist()), strict=True)
        return dict(compress(named, self.activity.of(row)) if self.activity else named)

    def by_name(self, row: Array) -> dict[str, Any]:
        """Every variable's value, active or not."""
        return dict(zip(self.labels, map(_value, self.variables, row.tolist()), strict=True))

    def present_columns(self, rows: Array) -> Any:
        """Many points, as a vectorized function takes them: one point per column, or a dict of arrays.

        An inactive variable is NaN there, so a conditional integer has floats.
        """
        if self.names is None:
            return rows.copy().T
        columns, active = list(map(_column, self.variables, rows.T)), self.activity.of(rows)
        for index in self.activity.conditional:
            columns[index] = np.where(active[:, index], columns[index], math.nan)
        return dict(zip(self.names, columns, strict=True))

    def read_start(self, x0: PointLike | None) -> Array | None:
        """Check `x0` against the variables and return its row. It need not give an inactive variable."""
        if x0 is None:
            for label, variable in zip(self.labels, self.variables, strict=True):
                if math.isinf(variable.low) or math.isinf(variable.high):
                    raise ValueError(f"{label} has an open side, so the search needs x0. Or bound it.")
            return None
        given, row = self._by_position(x0), np.array(list(map(middle, self.variables)))
        for index, value in given.items():
            row[index] = _start_value(self.labels[index], self.variables[index], value)
        needed = self.activity.of(row) & [each.low < each.high for each in self.variables]
        if missing := [self.labels[index] for index in np.flatnonzero(needed) if index not in given]:
            raise ValueError(f"x0 gives no value for {', '.join(missing)}.")
        return row

    def _by_position(self, x0: PointLike) -> dict[int, Any]:
        x0 = by_label("x0", x0, self.names)
        if not isinstance(x0, Mapping):
            values = np.atleast_1d(np.asarray(x0, dtype=object))
            if values.shape != (len(self),):
                raise ValueError(f"x0 has shape {values.shape}, but there are {len(self)} variables.")
            return dict(enumerate(values))
        if self.names is None:
            raise TypeError("x0 is a dict, so bounds must be a dict with the same names.")
        for name in x0.keys() - set(self.names):
            raise ValueError(unknown("variable in x0", name, self.names))
        return {index: x0[name] for index, name in enumerate(self.names) if name in x0}


def read_space(bounds: BoundsLike | None, x0: PointLike | None, integrality: ArrayLike | None) -> Space:
    if bounds is None:
        if x0 is None:
            raise ValueError("Give bounds, such as [(-5, 5), (0, 1)], or a start point x0, or both.")
        bounds = dict.fromkeys(x0, (None, None)) if isinstance(x0, Mapping) else [(None, None)] * np.size(x0)
    names, declared = _split(bounds, x0)
    if not declared:
        raise ValueError("bounds is empty: there is no variable to search.")
    labels = names or [f"x[{index}]" for index in range(len(declared))]
    if isinstance(labelled := by_label("integrality", integrality, names), dict) and names:
        for name in labelled.keys() - set(names):
            raise ValueError(unknown("variable in integrality", name, names))
        integrality = [labelled.get(name, False) for name in names]
    integer = np.atleast_1d(False if integrality is None else integrality)
    if integer.shape not in ((1,), (len(declared),)) or integer.dtype.kind not in "biuf":
        raise ValueError(f"integrality needs True or False for each of the {len(declared)} variables.")
    variables = tuple(map(_variable, labels, declared, np.broadcast_to(integer, len(declared)).tolist()))
    if names is None and any(isinstance(each, Choice) for each in variables):
        raise TypeError("A Choice needs named variables, as in bounds={'kind': Choice(['a', 'b'])}.")
    return Space(variables, names)


def by_label(argument: str, given: Any, names: tuple[str, ...] | None) -> Any:
    """A dict for a pandas Series, named tuple or NumPy record that names variables. Else what was given."""
    if names is None or isinstance(given, Mapping):
        return given
    if hasattr(given, "keys") and np.ndim(given) == 1:
        labels = list(given.keys())
    else:
        labels = list(
            given.dtype.names or () if isinstance(given, np.void) else getattr(given, "_fields", ())
        )
    if not any(label in names for label in labels):
        if any(isinstance(label, str) for label in labels):
            message = f"The labels of {argument}, {brief(labels)}, name no variable, so it is read in order."
            warnings.warn(message, stacklevel=2)
        return given
    if len(set(labels)) < len(labels):
        raise ValueError(f"{argument} has the label {max(labels, key=labels.count)!r} more than once.")
    return dict(zip(labels, given, strict=True))


def _split(bounds: BoundsLike, x0: PointLike | None) -> tuple[tuple[str, ...] | None, list[Any]]:
    # A worker needs this module but not SciPy's optimisers, which are slow to import.
    from scipy.optimize import Bounds

    if isinstance(bounds, Mapping):
        for name in bounds:
            if not isinstance(name, str) or not name:
                raise TypeError(f"A variable's name must be text, not {name!r}.")
        return tuple(bounds), list(bounds.values())
    if isinstance(bounds, Bounds):
        pairs = list(zip(*np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)), strict=True))
        return None, pairs * np.size(np.asarray(x0)) if len(pairs) == 1 and x0 is not None else pairs
    if isinstance(bounds, str) or not isinstance(bounds, Iterable):
        raise TypeError(f"bounds must be a list of (low, high) pairs, a Bounds or a dict, not {bounds!r}.")
    return None, list(bounds)


def _variable(label: str, declared: Any, integer: bool) -> Variable:
    if isinstance(declared, Integer | Choice) or (isinstance(declared, Real) and not integer):
        return declared
    options: dict[str, Any] = {
        key: getattr(declared, key) for key in ("log", "step", "when") if isinstance(declared, Real)
    }
    sides = (declared.low, declared.high) if isinstance(declared, Real) else declared
    listed = isinstance(sides, list | tuple | np.ndarray)
    advice = "Give one pair per variable, as in [(-5, 5), (0, 1)]. A start point goes in x0=."
    if listed and any(isinstance(side, str) for side in sides):
        advice = "Bounds are numbers. For one of several values, use Choice([...])."
    elif listed and len(sides) == 2:
        advice = ""
    if advice:
        raise TypeError(
            f"The bounds of {label} must be a (low, high) pair, Real, Integer or Choice, not {declared!r}. "
            + advice
        )
    try:
        return (Integer if integer else Real)(sides[0], sides[1], **options)
    except (TypeError, ValueError) as error:
        raise type(error)(f"The bounds of {label} are not valid. {error}") from None


def _start_value(label: str, variable: Variable, value: Any) -> float:
    if isinstance(variable, Choice):
        if (position := position_of(variable, value)) is not None:
            return float(position)
        raise ValueError(f"x0 gives {label} = {value!r}, which is not among {list(variable.choices)}.")
    start, grid = number(f"{label} in x0", value), variable.grid
    if grid is not None and abs(grid.nearest(start) - start) <= ON_A_STEP * grid.spacing(start):
        start = grid.nearest(start)
    if not variable.low <= start <= variable.high or math.isinf(start):
        raise ValueError(f"x0 gives {label} = {start}, outside its bounds [{variable.low}, {variable.high}].")
    if isinstance(variable, Integer) and not start.is_integer():
        raise ValueError(f"x0 gives {label} = {start}, but {label} is an integer.")
    if grid is not None and grid.nearest(start) != start:
        raise ValueError(
            f"x0 gives {label} = {start}, between its steps {grid.floor(start)} and {grid.ceil(start)}."
        )
    return start


def _rounded(variable: Variable, grid: Grid, value: float) -> float:
    rounded = grid.nearest_within(value, float(variable.low), float(variable.high))
    # With no member of the grid in the range, the nearest may have no logarithm.
    return grid.ceil(value) if variable.log and rounded <= 0 else rounded


def _levels(variable: Variable, grid: Grid | None) -> float:
    low, high = float(variable.low), float(variable.high)
    if low == high:
        return 1.0
    count = math.inf if isinstance(variable, Real) else high - low + 1
    if grid is None:
        return count
    # With no member of the grid in the range, each bound rounds to one outside it.
    return min(count, grid.count(low, high) or len({_rounded(variable, grid, at) for at in (low, high)}))


def _value(variable: Variable, entry: float) -> Any:
    if isinstance(variable, Real) or math.isnan(entry):
        return entry
    return variable.choices[int(entry)] if isinstance(variable, Choice) else int(entry)


def _column(variable: Variable, entries: Array) -> NDArray[Any]:
    if isinstance(variable, Choice):
        return np.fromiter(variable.choices, dtype=object)[entries.astype(np.intp)]
    return entries.astype(np.float64 if isinstance(variable, Real) else np.int64)
