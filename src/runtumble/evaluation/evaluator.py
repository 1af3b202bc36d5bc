"""The user's functions as one picklable callable from a row to its evaluation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import LowLevelCallable

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.constraints import Constraint
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.native import LowLevel, Native
from runtumble.engine.outcome import (
    Evaluation,
    Outcome,
    as_numbers,
    constraint_values,
    failure,
    read_objectives,
    read_residuals,
    read_returned,
)
from runtumble.engine.space import Space
from runtumble.engine.tradeoff.directions import Directions
from runtumble.evaluation.pool import AbortError

OnError: TypeAlias = Literal["raise", "skip"]


@dataclass(frozen=True, kw_only=True)
class Evaluator:
    """The function with its constraints, and what to do when one of them raises."""

    fun: Callable[..., Any]
    space: Space
    args: tuple[Any, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    vectorized: bool = False
    on_error: OnError = "raise"
    retries: int = 0
    loss: Loss | None = None
    directions: Directions | None = None

    def __post_init__(self) -> None:
        if isinstance(self.fun, LowLevelCallable):
            object.__setattr__(self, "fun", LowLevel(self.fun))
        if not callable(self.fun):
            raise TypeError(f"fun must be a function or a LowLevelCallable, not {self.fun!r}.")
        if not isinstance(self.args, tuple):
            object.__setattr__(self, "args", (self.args,))
        if isinstance(self.fun, Native) and (self.args or self.vectorized):
            raise ValueError(
                "A compiled objective takes one point and nothing else: drop args and vectorized."
            )
        if isinstance(self.fun, Native) and self.returns_several:
            needs = "a fit needs a function of residuals" if self.loss else "a trade-off needs several"
            raise TypeError(f"A compiled objective returns one number, but {needs}.")
        checks.one_of("on_error", self.on_error, ("raise", "skip"))
        object.__setattr__(self, "retries", checks.whole("retries", self.retries, at_least=0))

    @property
    def returns_several(self) -> bool:
        return self.loss is not None or self.directions is not None

    def __call__(self, row: Array) -> Evaluation:
        return self._evaluate(row, self.retries)

    def _evaluate(self, row: Array, retries: int) -> Evaluation:
        while True:
            returned = []
            try:
                returned.append(self._call_function(row))
                returned += self._call_constraints(row)
            except AbortError:
                raise
            except Exception as error:
                if retries:
                    retries -= 1
                    continue
                if self.on_error == "raise":
                    raise
                return failure(error) if returned else self.failure_at(row, error)
            # A value of the wrong kind is a mistake in the program, so it is never skipped.
            return self._read_one(returned, row)

    def failure_at(self, row: Array, error: Exception) -> Evaluation:
        """The function raised, but the constraints' levels may still show the way to where it works."""
        failed = failure(error)
        if not self.constraints:
            return failed
        try:
            return replace(self.with_constraints(math.nan, row), error=failed.error)
        except AbortError:
            raise
        except Exception:
            return failed

    def with_constraints(self, returned: object, row: Array) -> Evaluation:
        """Read what the function returned for one point, and call the constraints there."""
        levels = self._call_constraints(row)
        if self.vectorized:
            levels = [_column_per_point(each, row[np.newaxis])[:, 0] for each in levels]
        return self.read([returned, *levels], row)

    def _read_one(self, returned: list[Any], row: Array) -> Evaluation:
        if self.vectorized:
            return next(self._read_columns(returned, row[np.newaxis]))
        return self.read(returned, row)

    def many(self, rows: Array) -> Array | Iterator[Evaluation]:
        """Evaluate a batch in one vectorized call. Plain values come as an array."""
        try:
            returned = [self.fun(self.space.present_columns(rows), *self.args), *self._call_on_columns(rows)]
        except Exception:
            if self.on_error == "raise" and not self.retries:
                raise
            # Go point by point, so that only the points at fault fail.
            return (self._evaluate(row, max(self.retries - 1, 0)) for row in rows)
        if self.constraints or self.returns_several or isinstance(returned[0], Outcome):
            return self._read_columns(returned, rows)
        return _one_per_point(returned[0], len(rows))

    def _call_function(self, row: Array) -> Any:
        if self.vectorized:
            return self.fun(self.space.present_columns(row[np.newaxis]), *self.args)
        return self.fun(row if isinstance(self.fun, Native) else self.space.present(row), *self.args)

    def _call_constraints(self, row: Array) -> list[Any]:
        """What each constraint returns. Each gets a point of its own."""
        if self.vectorized:
            return self._call_on_columns(row[np.newaxis])
        return [each.call(self.space, row) for each in self.constraints]

    def _call_on_columns(self, rows: Array) -> list[Any]:
        present = self.space.present_columns
        return [
            each.fun(present(rows), *each.args)
            if each.fun
            else np.transpose(list(map(each.linear_values, rows)))
            for each in self.constraints
        ]

    def read(self, returned: list[Any], row: Array) -> Evaluation:
        if len(returned) == 1 and isinstance(returned[0], float) and not self.returns_several:
            return Evaluation(float(returned[0]))
        x = self.space.present(row)
        if self.loss:
            evaluation = read_residuals(returned[0], x, self.loss)
        else:
            evaluation = (read_objectives if self.directions else read_returned)(returned[0], x)
        if not self.constraints:
            return evaluation
        inequalities, equalities = list(evaluation.inequalities), list(evaluation.equalities)
        layout = []
        for constraint, values in zip(self.constraints, returned[1:], strict=True):
            more_inequalities, more_equalities = constraint.split(values, x)
            inequalities += more_inequalities
            equalities += more_equalities
            layout.append((len(more_inequalities), len(more_equalities)))
        return replace(
            evaluation, inequalities=tuple(inequalities), equalities=tuple(equalities), layout=tuple(layout)
        )

    def _read_columns(self, returned: list[Any], rows: Array) -> Iterator[Evaluation]:
        count = len(rows)
        outcome = returned[0] if isinstance(returned[0], Outcome) else Outcome(returned[0])
        values = (_several_per_point if self.returns_several else _one_per_point)(outcome.value, count)
        tables = (outcome.constraints, outcome.equalities, *returned[1:])
        inequalities, equalities, *others = (_column_per_point(table, rows) for table in tables)
        per_point = {name: _length(each) == count for name, each in outcome.extras.items()}
        for at, row in enumerate(rows):
            extras = {name: each[at] if per_point[name] else each for name, each in outcome.extras.items()}
            one = Outcome(values[at], inequalities[:, at], extras, equalities[:, at])
            yield self.read([one, *(table[:, at] for table in others)], row)


def _length(extra: Any) -> int | None:
    # NumPy refuses to find the shape of a list whose items differ in length.
    if isinstance(extra, list | tuple):
        return len(extra)
    try:
        return len(extra) if np.ndim(extra) else None
    except Exception:
        # What refuses to be an array, and does not say how many dimensions it has, is one value.
        return None


def _one_per_point(returned: object, count: int) -> Array:
    values = as_numbers(returned)
    if values is None or values.size != count:
        got = checks.brief(returned) if values is None else f"shape {values.shape}"
        raise TypeError(
            f"A vectorized objective gets one point per column and must return {count} numbers, not {got}."
        )
    return values.ravel()


def _several_per_point(returned: object, count: int) -> Array:
    values = as_numbers(returned)
    if values is None or not values.size or np.atleast_1d(values).shape[-1] != count:
        got = checks.brief(returned) if values is None else f"shape {values.shape}"
        raise TypeError(
            f"A vectorized function gets one point per column and must return shape (M, {count}), not {got}."
        )
    return values.reshape(-1, count).T


def _column_per_point(returned: object, rows: Array) -> Array:
    values = constraint_values(returned, rows.T)
    if values.size and np.atleast_1d(values).shape[-1] != len(rows):
        raise TypeError(f"A vectorized constraint must return shape (M, {len(rows)}), not {values.shape}.")
    return values.reshape(values.size // len(rows), len(rows))
