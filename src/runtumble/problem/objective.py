"""What a problem asks for, and the function that `minimize` is given."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.declared import Declared
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.grid import Grid
from runtumble.engine.outcome import Evaluation, Outcome, read_objectives, read_residuals, read_returned
from runtumble.engine.tradeoff.directions import Directions
from runtumble.evaluation.simulator import Simulator
from runtumble.problem.derived import Derived, only_active
from runtumble.problem.expressions import Condition, Constraint, Expression, Limit, Values
from runtumble.problem.fit import Fit
from runtumble.problem.identity import changes
from runtumble.problem.python_model import ModelError
from runtumble.problem.rules import Rules, read_rules
from runtumble.problem.scope import Scope
from runtumble.problem.table import SECTIONS, Table
from runtumble.problem.tradeoff import Objectives

Model = Callable[[Values], dict[str, Any]]

#: The most numbers that are stored of all one evaluation's arrays.
MAX_STORED_NUMBERS = 100_000
_SENSES = {"minimize": False, "minimise": False, "maximize": True, "maximise": True}


@dataclass(frozen=True)
class Goal:
    """The objective, constraints and kept rules, over variables, outputs and derived values.

    `fixed` names the variables that have one value, such as limits. `tolerance` is `constraint_tol`.
    """

    expression: Expression | Fit | Objectives
    maximize: bool = False
    constraints: tuple[Constraint, ...] = ()
    derived: Derived = field(default_factory=Derived)
    rules: Rules = field(default_factory=Rules)
    fixed: frozenset[str] = frozenset()
    tolerance: float | None = None

    @property
    def loss(self) -> Loss | None:
        """Only a fit has one."""
        return self.expression.loss if isinstance(self.expression, Fit) else None

    @property
    def directions(self) -> Directions | None:
        """Only a trade-off has them."""
        return self.expression.directions if isinstance(self.expression, Objectives) else None

    @property
    def names(self) -> list[str]:
        """Each name that the objective, a constraint or a derived value mentions, once."""
        formulas = (self.expression, *self.constraints, *self.derived.formulas.values())
        return list(dict.fromkeys(name for each in formulas for name in each.names))

    def conditions(self, equalities: bool) -> list[Condition]:
        """The inequalities or the equalities in the order of `result.constr`: kept rules come last."""
        own = [each for constraint in self.constraints for each in constraint.conditions]
        return [each for each in own if each.is_equality == equalities] + self.rules.conditions(equalities)

    def score(self, point: Values, outputs: Mapping[str, Any]) -> Outcome:
        """Judge a point by a model's outputs there, fresh or stored. Raises `ValueError` if that fails.

        The extras are the outputs and the derived values. Stored derived values are worked out afresh.
        """
        values = self.derived.extend({**outputs, **point})
        inequalities, equalities = [], []
        for constraint in self.constraints:
            more_inequalities, more_equalities = constraint(values, self.tolerance or 0.0)
            inequalities += more_inequalities
            equalities += more_equalities
        extras = only_active({**outputs, **{name: values[name] for name in self.derived.formulas}})
        return Outcome(self.expression(values), inequalities, _storable(extras), equalities)

    def read(self, outcome: Outcome, point: Values) -> Evaluation:
        """What the engine makes of a score."""
        if self.loss:
            return read_residuals(outcome, point, self.loss)
        return (read_objectives if self.directions else read_returned)(outcome, point)

    def limits(self, point: Values, outputs: Mapping[str, Any]) -> list[Limit]:
        """Each constraint and kept rule as a value and its limit, in the order of `result.constr`."""
        values = self.derived.extend({**outputs, **point})
        return [each.limit(values, self.fixed) for each in (*self.conditions(False), *self.conditions(True))]

    def rank(self, values: Values) -> tuple[float, ...]:
        """Order evaluations as the engine does. Raises `ValueError` for one that it could not use."""
        evaluation = self.read(self.score(values, {}), values).within(self.tolerance)
        if evaluation.fault:
            raise ValueError(evaluation.fault)
        if self.directions is not None:
            signs = self.directions.signs(self.directions.count)
            return evaluation.violation, *np.multiply(signs, evaluation.objectives).tolist()
        return evaluation.violation, -evaluation.value if self.maximize else evaluation.value


@dataclass(frozen=True)
class Objective(Declared):
    """One picklable function from the variables to an outcome.

    Its `source` has the `command`, its `folder`, the words of the `inequalities` and `equalities`, each
    `derived` value's formula, the `units` by name, and a trade-off's `objectives`. `sent` names the variables
    and derived values that the model is given.
    """

    goal: Goal
    model: Model | None = None
    identity: Mapping[str, str] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    gives_up_after: int | None = None
    grids: Mapping[str, Grid] = field(default_factory=dict)
    sent: Collection[str] = ()

    def __call__(self, point: Values) -> Outcome | float | Array | list[float]:
        goal = self.goal
        if self.model is None and not (goal.constraints or goal.derived.formulas or goal.derived.conditional):
            return goal.expression(point)
        return goal.score(point, self.outputs(point))

    def changes_from(self, stored: Mapping[str, str]) -> list[str]:
        return list(changes(stored, self.identity))

    def within(self, tolerance: float | None) -> Self:
        """The same, for a run with this `constraint_tol`."""
        goal, model = replace(self.goal, tolerance=tolerance), self.model
        return replace(
            self, goal=goal, model=replace(model, rank=goal.rank) if isinstance(model, Simulator) else model
        )

    def outputs(self, point: Values) -> dict[str, Any]:
        """Run the model."""
        if self.model is None:
            return {}
        values = self.goal.derived.with_inputs(point)
        for name in self.goal.derived.inputs:
            if name in self.sent and not math.isfinite(values.get(name, 0)):
                raise ModelError(f"The derived value {name} is {values[name]}, so nothing was run")
        return self.model(values)


def read_goal(table: Table, scope: Scope, derived: Derived, fit: Fit | None = None) -> Goal:
    """Read `[objective]`. Beside a `fit`, it has only constraints and rules."""
    table.allow(*SECTIONS["objective"], *{"minimise", "maximise"}.intersection(table))
    senses = [key for key in table if key in _SENSES]
    has_value = scope.outputs is None or "value" in (*scope.outputs, *scope.derived)
    if fit and senses:
        raise table.error(senses[0], "[fit] says what to minimise, so give one of the two")
    if not (senses or fit) and ("value" in scope.bounds or not has_value):
        raise table.error(
            "", 'say what to optimise. Under [objective], write minimize = "..." or maximize = "..."'
        )
    expression, maximize = (fit, False) if fit else _read_objectives(table, senses, scope, derived)
    return Goal(
        expression,
        maximize,
        tuple(scope.read(Constraint, table, "constraints", text) for text in table.texts("constraints")),
        derived,
        read_rules(table, scope, derived),
        frozenset(name for name, each in scope.bounds.items() if each.low == each.high),
    )


def _read_objectives(
    table: Table, senses: list[str], scope: Scope, derived: Derived
) -> tuple[Expression | Objectives, bool]:
    """One objective or several, in the file's order; and whether the first is maximised."""
    texts = [(sense, text) for sense in senses for text in table.texts(sense)]
    if senses and not texts:
        raise table.error(senses[0], "the list is empty. Name one objective, or several for their trade-off")
    expressions, flags = [], []
    for sense, text in texts or [("minimize", "value")]:
        expressions.append(scope.read(Expression, table, sense, text))
        flags.append(_SENSES[sense])
        with table.blame(sense):
            derived.check_always_active(expressions[-1])
    with table.blame(""):
        return Objectives(expressions, flags) if len(flags) > 1 else expressions[0], flags[0]


def _storable(extras: dict[str, Any]) -> dict[str, Any]:
    """Arrays in their order, while there is room. A thinned one would be scored wrongly later."""
    room = MAX_STORED_NUMBERS
    for name, each in extras.items():
        if isinstance(each, np.ndarray) and each.size > room:
            extras[name] = f"({each.size:,} numbers, too many to store)"
        elif isinstance(each, np.ndarray):
            room -= each.size
    return extras
