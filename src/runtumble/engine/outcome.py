"""What an objective may return, and the one form in which the engine holds it."""

import copy
import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from runtumble.engine.buffers import Array
from runtumble.engine.checks import brief
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.tradeoff.directions import FEWEST_OBJECTIVES, MOST_OBJECTIVES, TOO_MANY

EQUALITY_TOLERANCE = 1e-8

Shape: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Outcome:
    """Everything that one simulation yields.

    Parameters
    ----------
    value : float
        The objective's value. For `least_squares`, the residuals; for `pareto`, the objectives.
    constraints : sequence of float
        Each is met at or below 0. There must be equally many at every point.
    extras : dict
        Anything else worth keeping. The best point's are in `result.extras`.
    equalities : sequence of float
        Each is met within 1e-8 of 0.

    Examples
    --------
    >>> def beam(x):
    ...     stress = 100 / x[0]
    ...     return Outcome(x[0], constraints=[stress - 50], extras={"stress": stress})
    """

    value: ArrayLike
    constraints: ArrayLike = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    equalities: ArrayLike = ()


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One evaluation, with the user's sign. `error` is the text of a failure."""

    value: float
    inequalities: tuple[float, ...] = ()
    equalities: tuple[float, ...] = ()
    extras: Mapping[str, Any] | None = None
    error: str | None = None
    #: How many of the last inequalities and equalities each of SciPy's constraints gave.
    layout: tuple[Shape, ...] = ()
    #: For a prior point whose `Outcome`'s levels were not kept: its largest violation.
    missed_by: float | None = None
    #: The run's `constraint_tol`.
    tolerance: float | None = field(default=None, repr=False, compare=False)
    #: In a fit, all finite. `value` is then their cost.
    residuals: Array | None = field(default=None, compare=False)
    #: In a trade-off. `value` is then the first, or NaN unless all are finite.
    objectives: tuple[float, ...] = ()
    #: Why this evaluation is of no use, if so.
    fault: str | None = field(init=False, repr=False, compare=False)
    #: 0 for a feasible point, otherwise the largest amount by which a constraint is missed.
    violation: float = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        fault, violation = self.error, self.missed_by or 0.0
        if fault is None and not math.isfinite(self.value):
            lacking = [
                f"Objective {k} was {each}."
                for k, each in enumerate(self.objectives, 1)
                if not math.isfinite(each)
            ]
            fault = lacking[0] if lacking else f"The objective returned {self.value}."
        if self.inequalities or self.equalities:
            if fault is None and any(map(math.isnan, self.inequalities + self.equalities)):
                fault = "A constraint returned nan."
            missed = [abs(each) for each in self.equalities if abs(each) > EQUALITY_TOLERANCE]
            violation = max((violation, *self.inequalities, *missed))
        if self.tolerance is not None:
            largest = max(violation, self.maxcv)
            violation = largest if largest > self.tolerance else 0.0
        object.__setattr__(self, "fault", fault)
        object.__setattr__(self, "violation", violation)

    def within(self, tolerance: float | None) -> "Evaluation":
        """The same, counted as feasible if it misses no constraint by more than `tolerance`."""
        return self if tolerance == self.tolerance else replace(self, tolerance=tolerance)

    @property
    def maxcv(self) -> float:
        return max((0.0, *self.inequalities, *map(abs, self.equalities)))

    @property
    def shape(self) -> Shape | None:
        """How many inequalities and equalities it has. A failure may have any number."""
        return (len(self.inequalities), len(self.equalities)) if self.fault is None else None

    @property
    def own_shape(self) -> Shape:
        """How many of its inequalities and equalities came in the objective's `Outcome`."""
        inequalities, equalities = (sum(each[side] for each in self.layout) for side in (0, 1))
        return len(self.inequalities) - inequalities, len(self.equalities) - equalities


def check_shape(number: int, shape: Shape | None, earlier: Shape | None) -> None:
    if shape and earlier and shape != earlier:
        raise ValueError(
            f"Evaluation {number} has {shape[0]} constraints and {shape[1]} equalities, but "
            f"earlier ones had {earlier[0]} and {earlier[1]}. Return the same ones at every point."
        )


def failure(error: BaseException) -> Evaluation:
    return Evaluation(math.nan, error=f"{type(error).__name__}: {error}")


def as_numbers(returned: object) -> Array | None:
    """A float array, or None for what is not real numbers. Text is never read as a number."""
    if isinstance(returned, numbers.Real | Decimal):
        try:
            return np.array(float(returned))
        except OverflowError:
            return np.array(math.inf)
    if (array := _as_array(returned)) is None:
        return None
    # What lies under a mask is no result: the mean of nothing but masked entries would pass for 0.
    if array is not returned and isinstance(returned, np.ndarray) and np.ma.is_masked(returned):
        array = np.where(np.ma.getmaskarray(returned), math.nan, array)
    if array.dtype == object and all(map(_is_real, array.flat)):
        with suppress(TypeError, ValueError):
            return array.astype(np.float64)
    return array.astype(np.float64) if array.dtype.kind in "biuf" else None


def _is_real(value: object) -> bool:
    if isinstance(value, str | bytes | numbers.Complex):
        return isinstance(value, numbers.Real)
    return hasattr(value, "__float__")


def _as_array(returned: object) -> NDArray[Any] | None:
    # A tensor that has a gradient, or lies on a GPU, refuses to be an array, with an error of its own choice.
    with suppress(Exception):
        return np.asarray(returned)
    with suppress(Exception):
        return np.asarray(_plain(returned))
    return None


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    with suppress(Exception):
        return value.tolist()
    if isinstance(value, numbers.Number | str | bytes):
        return value
    with suppress(Exception):
        return float(value)
    return _plain(list(value))


def read_returned(returned: object, x: object) -> Evaluation:
    """Check what the objective returned at `x`."""
    if isinstance(returned, float):
        return Evaluation(float(returned))
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)  # type: ignore[arg-type]
    value = as_numbers(outcome.value)
    if value is None or value.size != 1:
        advice = "" if value is None or not value.size else " For several objectives, use runtumble.pareto."
        raise TypeError(
            f"The objective must return one number or an Outcome, but returned {brief(returned)} at x = {x}."
            + advice
        )
    return _read_outcome(outcome, x, value.item())


def _read_outcome(
    outcome: Outcome, x: object, value: float, objectives: tuple[float, ...] = ()
) -> Evaluation:
    if not isinstance(outcome.extras, Mapping):
        raise TypeError(f"An Outcome's extras must be a dict, but are {brief(outcome.extras)} at x = {x}.")
    return Evaluation(
        value,
        tuple(constraint_values(outcome.constraints, x).ravel().tolist()),
        tuple(constraint_values(outcome.equalities, x).ravel().tolist()),
        {name: _snapshot(each) for name, each in outcome.extras.items()} or None,
        objectives=objectives,
    )


def read_residuals(returned: object, x: object, loss: Loss) -> Evaluation:
    """Check what a fit's function returned at `x`. A residual that is not finite makes it a failure."""
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)  # type: ignore[arg-type]
    residuals = as_numbers(outcome.value)
    if residuals is None or not residuals.size:
        raise TypeError(
            f"The function must return an array of real residuals, or an Outcome of one, but returned "
            f"{brief(returned)} at x = {x}. Give the two parts of a complex residual as two."
        )
    residuals = residuals.ravel()
    evaluation = read_returned(replace(outcome, value=loss.cost(residuals)), x)
    if math.isfinite(evaluation.value):
        return replace(evaluation, residuals=residuals)
    worst, fault = (
        int(np.abs(residuals).argmax()),
        "too large" if np.isfinite(residuals).all() else "not finite",
    )
    return replace(
        evaluation, error=f"A residual was {fault}.\nThat at index {worst} was {residuals[worst]}."
    )


def read_objectives(returned: object, x: object) -> Evaluation:
    """Check what a trade-off's function returned at `x`. A lone NaN says that it failed."""
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)  # type: ignore[arg-type]
    values = as_numbers(outcome.value)
    if values is None and isinstance(outcome.value, list | tuple):
        # Each may be one number in any form, as for `minimize`.
        parts = list(map(as_numbers, outcome.value))
        values = as_numbers([each.item() if each is not None and each.size == 1 else None for each in parts])
    if values is None or not values.size or values.size != max(values.shape, default=1):
        raise TypeError(
            f"The function must return a number for each objective, as a list or an Outcome of one, but "
            f"returned {brief(returned)} at x = {x}."
        )
    objectives = tuple(values.ravel().tolist())
    is_finite = all(map(math.isfinite, objectives))
    if len(objectives) < FEWEST_OBJECTIVES:
        if not is_finite:
            return _read_outcome(outcome, x, objectives[0])
        raise TypeError(
            f"A trade-off needs at least two objectives, but there is only {brief(outcome.value)} at "
            f"x = {x}. For one, use minimize."
        )
    if len(objectives) > MOST_OBJECTIVES:
        raise ValueError(f"There are {len(objectives)} objectives at x = {x}. {TOO_MANY}")
    return _read_outcome(outcome, x, objectives[0] if is_finite else math.nan, objectives)


def _snapshot(extra: Any) -> Any:
    """A solver that reuses its buffers would otherwise overwrite the best point's extras."""
    return copy.copy(extra) if isinstance(extra, np.ndarray | list | dict) else extra


def constraint_values(returned: object, x: object) -> Array:
    values = as_numbers(returned)
    # True would count as a violation, the opposite of what `g(x) <= limit` was meant to say.
    if values is None or (values.size and np.asarray(_as_array(returned)).dtype == bool):
        raise TypeError(f"Constraints must be numbers, but are {brief(returned)} at x = {x}.")
    return values
