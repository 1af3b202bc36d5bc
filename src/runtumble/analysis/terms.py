"""A run's problem in the user's own words and units, for the terminal and the report alike."""

import ast
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from runtumble.common.wording import rounded, shown, with_unit
from runtumble.engine.buffers import Array
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.outcome import EQUALITY_TOLERANCE, Evaluation, as_numbers
from runtumble.engine.result import Result, background_of
from runtumble.engine.variables import Preferred, Real, Variable
from runtumble.journal.record import Record
from runtumble.problem import Problem
from runtumble.problem.expressions import Condition, Constraint
from runtumble.problem.expressions.syntax import parse, tokenise

DIGITS = 6
_SHORT_LIST = 4
_KEEP_THE_UNIT = ("abs", "min", "max", "sum", "mean", "rms", "first", "last", "hypot", "interp")
_PREFIXES = dict(zip(range(-15, 13, 3), [*"fpnum", "", *"kMGT"], strict=True))


@dataclass(frozen=True)
class Limit:
    """One constraint. With no `condition`, its level is met at or below 0, or is that of a `bound`."""

    text: str
    is_equality: bool
    unit: str = ""
    condition: Condition | None = None
    sign: str = "<="
    bound: float = 0.0


@dataclass(frozen=True)
class Reading:
    """A constraint at one point, as `value sign limit`. One that is simply true or false has no sign."""

    value: float
    sign: str
    limit: float
    level: float
    unit: str
    met: bool

    @property
    def shown_value(self) -> str:
        if not self.sign:
            return "true" if self.met else "false"
        # A miss must not be rounded onto the limit.
        digits = next(
            (n for n in range(DIGITS, 16) if self.met or shown(self.value, n) != shown(self.limit, n)), 16
        )
        return with_unit(shown(self.value, digits), self.unit)

    @property
    def shown_limit(self) -> str:
        return self.sign and with_unit(f"{self.sign} {shown(self.limit, DIGITS + 2)}", self.unit)

    @property
    def shown_margin(self) -> str:
        """What is to spare, which is negative for a miss."""
        return self.sign and self.amount(-abs(self.level) if self.sign == "==" else -self.level)

    def amount(self, margin: float) -> str:
        """In the constraint's unit, and as a share of its limit where that says something."""
        share = float(margin / abs(self.limit)) if self.limit else 0.0
        return with_unit(rounded(margin, 3), self.unit) + f" ({100 * share:.3g} %)" * (
            1e-3 <= abs(share) < 10
        )


class Terms:
    """`source` is what a problem file says of itself, and is empty for a function. A fit has a `loss`."""

    def __init__(
        self, result: Result, source: Mapping[str, Any], objective: str, loss: Loss | None = None
    ) -> None:
        background = background_of(result)
        space, shape = background.space, (background.best and background.best.shape) or (0, 0)
        self.space, self.source, self.tolerance = space, source, background.best and background.best.tolerance
        self.objective, self.loss = " ".join(objective.split()), loss
        self._units: Mapping[str, str] = source.get("units", {})
        self._fixed = {
            name for name, each in zip(space.labels, space.variables, strict=True) if each.low == each.high
        }
        self.objective_unit = self.unit(objective)
        words = [*source.get("inequalities", ()), *source.get("equalities", ())]
        if len(words) == sum(shape):
            self.limits = [self._limit(text, k >= shape[0]) for k, text in enumerate(words)]
        else:
            self.limits = [Limit(f"inequality {k + 1}", False) for k in range(shape[0])]
            self.limits += [Limit(f"equality {k + 1}", True, sign="==") for k in range(shape[1])]

    @classmethod
    def of(cls, record: Record, result: Result) -> Self:
        best, source = background_of(result).best, record.sittings[-1].source
        terms = cls(result, source, record.identity.get("objective", ""), record.plan.loss)
        if best and "inequalities" not in source:
            terms._learn_bounds(record.constraints, best)
        return terms

    @classmethod
    def of_problem(cls, problem: Problem, result: Result) -> Self:
        goal = problem.objective.goal
        return cls(result, problem.objective.source, goal.expression.text, goal.loss)

    def unit(self, formula: str) -> str:
        """A name's unit, or a formula's if it plainly keeps that of its names."""
        with suppress(ValueError, RecursionError):
            return self._unit(parse(tokenise(formula))) if self._units else ""
        return ""

    def label(self, name: str) -> str:
        """For an axis."""
        return f"{name} ({unit})" if (unit := self.unit(name)) else name

    def show_output(self, name: str, value: object) -> str:
        unit = self._units.get(name, "")
        if isinstance(value, list) and len(value) > _SHORT_LIST and (array := as_numbers(value)) is not None:
            value = array
        if isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "iuf":
            ends = float(value.min()), float(value.max())
            # An end that is only the other's rounding error reads as 0.
            span = " to ".join(
                shown(0 if abs(each) < 1e-15 * max(map(abs, ends)) else each, 4) for each in ends
            )
            return f"{value.size:,} values, {with_unit(span, unit)}"
        return with_unit(shown(value, DIGITS), "" if isinstance(value, str) else unit)

    def show_objective(self, value: float) -> str:
        return with_unit(shown(value, DIGITS), self.objective_unit)

    def output_rows(self, result: Result) -> list[tuple[str, str, str]]:
        """Each output's name, and its values at the best point and at the start."""
        start = background_of(result).start
        first = (start and start.evaluation.extras) or {}
        return [
            (str(name), self.show_output(name, value), self.show_output(name, first.get(name, "")))
            for name, value in result.extras.items()
            if list(result.extras) != ["value"]
        ]

    def values(self, row: Array) -> list[str]:
        """Each variable's value, with its unit."""
        space = self.space
        values = map(value_of, space.variables, space.by_name(row).values() if space.names else row)
        return [
            with_unit(each, self._units.get(name, "")) if active else "not used"
            for name, each, active in zip(space.labels, values, space.activity.of(row), strict=True)
        ]

    def met(self, levels: Array) -> NDArray[np.bool_]:
        equal = np.array([each.is_equality for each in self.limits], dtype=bool)
        slack = np.where(equal, EQUALITY_TOLERANCE, 0.0) if self.tolerance is None else self.tolerance
        return np.asarray(np.where(equal, np.abs(levels), levels) <= slack)

    def readings(self, row: Array, evaluation: Evaluation | None) -> list[Reading]:
        if evaluation is None:
            return []
        levels = [*evaluation.inequalities, *evaluation.equalities]
        if len(levels) != len(self.limits):
            return []
        values = {**(evaluation.extras or {}), **(self.space.present(row) if self.space.names else {})}
        return [
            self._reading(limit, level, values, bool(met))
            for limit, level, met in zip(self.limits, levels, self.met(np.array(levels)), strict=True)
        ]

    def _reading(self, limit: Limit, level: float, values: Mapping[str, Any], met: bool) -> Reading:
        sign, bound, value = limit.sign, limit.bound, math.nan
        if limit.condition is not None:
            with suppress(ValueError):
                *_, value, sign, bound = limit.condition.limit(values, self._fixed)
                # A noisy run's level is a mean, unlike its outputs.
                if sign != "==" and not math.isclose(limit.condition.level(values), level):
                    value = math.nan
        if math.isnan(value):
            value = bound - level if ">" in sign else bound + level
        return Reading(value, sign, bound, level, limit.unit, met)

    def _limit(self, text: str, is_equality: bool) -> Limit:
        plain = Limit(text, is_equality, sign="==" if is_equality else "<=")
        try:
            [condition] = Constraint(text).conditions
        except ValueError:
            return plain  # Very long words are stored cut short.
        sides = (condition.left, condition.right) if condition.right else ()
        unit = next(filter(None, (self.unit(side.words) for side in sides)), "")
        return replace(plain, unit=unit, condition=condition)

    def _learn_bounds(self, constraints: Sequence[Mapping[str, Any]], best: Evaluation) -> None:
        """SciPy's constraints come last among the levels, each with its lower limits and then its upper."""
        if len(best.layout) != len(constraints):
            return
        at = [best.own_shape[0], len(best.inequalities) + best.own_shape[1]]
        for described, counts in zip(constraints, best.layout, strict=True):
            pairs = list(zip(described["lower"], described["upper"], strict=True))
            below = [(">=", low) for low, high in pairs if -math.inf < low < high]
            above = [("<=", high) for low, high in pairs if low < high < math.inf]
            equal = [("==", low) for low, high in pairs if low == high]
            repeats = sum(counts) // max(len(below + above + equal), 1)
            for side, found in enumerate((repeats * below + repeats * above, repeats * equal)):
                for k, (sign, bound) in enumerate(found[: counts[side]], at[side]):
                    self.limits[k] = replace(self.limits[k], sign=sign, bound=float(bound))
                at[side] += counts[side]

    def _unit(self, node: ast.expr) -> str:
        match node:
            case ast.Name(id=name):
                return self._units.get(name, "")
            case ast.UnaryOp(op=ast.UAdd() | ast.USub(), operand=operand):
                return self._unit(operand)
            case ast.BinOp(op=ast.Add() | ast.Sub(), left=left, right=right):
                parts = [left, right]
            case ast.Call(func=ast.Name(id=name), args=arguments) if name in _KEEP_THE_UNIT:
                parts = arguments[-1:] if name == "interp" else arguments
            case _:
                return ""
        units = {self._unit(each) for each in parts if not isinstance(each, ast.Constant)}
        return units.pop() if len(units) == 1 else ""


def value_of(variable: Variable, value: object) -> str:
    """Steps in full, a series as its parts are marked, and more digits in a range narrow for its size."""
    if not isinstance(value, float) or not isinstance(variable, Real) or not math.isfinite(value):
        return shown(value, 15)
    if (
        isinstance(variable, Preferred)
        and (power := 3 * math.floor(math.log10(value) / 3 + 1e-9)) in _PREFIXES
    ):
        return f"{value / 10.0**power:.6g}{_PREFIXES[power]}"
    width = variable.high - variable.low
    if variable.is_discrete or not width:
        return shown(value, 15)
    more = math.floor(math.log10(abs(value) / width)) if abs(value) > width else 0
    return shown(value, min(DIGITS + more, 16))
