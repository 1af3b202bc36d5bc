"""`require`: conditions on the variables alone, as constraints that the engine keeps at every point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from runtumble.engine import constraints as engine
from runtumble.engine.buffers import Array
from runtumble.engine.space import Space
from runtumble.engine.variables import Choice, Variable
from runtumble.problem.derived import Derived
from runtumble.problem.expressions import CONSTANT, CONSTANTS, Condition, Constraint, LinearForm, Values
from runtumble.problem.scope import Scope
from runtumble.problem.table import Table, brief

# Within this share of the size of its terms, a sum's side of its limit depends on the order of summing.
_DOUBT = 1e-13
# A grid finer than this share of a value rounds only the last digits of a float.
_FINE = 1e-12
_KEEP = np.ones(1, dtype=bool)


@dataclass(frozen=True)
class Rule:
    """One comparison of `require`. Called with a point, it gives a level that is kept at or below 0."""

    constraint: Constraint
    place: int
    derived: Derived
    needs: tuple[str, ...]

    @property
    def condition(self) -> Condition:
        return self.constraint.conditions[self.place]

    def __call__(self, point: Values) -> float:
        level = self.condition.level(self.derived.extend(point, self.needs))
        return abs(level) if self.condition.is_equality else level


@dataclass(frozen=True, kw_only=True)
class _LinearRule(engine.Constraint):
    """A linear inequality. At its very edge the user's own formula decides, so that `<` holds strictly."""

    rule: Rule
    space: Space

    def linear_values(self, rows: Array) -> Array:
        table, limit = np.atleast_2d(rows), self.upper.item()
        values = np.array(super().linear_values(table))
        doubt = _DOUBT * (np.abs(table) @ np.abs(self.matrix[0]) + abs(limit))
        for at in np.flatnonzero(np.abs(values[:, 0] - limit) <= doubt):
            if self.rule(self.space.present(table[at])) <= 0:
                values[at] = min(values[at, 0], limit)
            else:
                values[at] = max(values[at, 0], math.nextafter(limit + doubt[at] / 100, math.inf))
        return values if rows.ndim > 1 else values[0]


@dataclass(frozen=True)
class Rules:
    """Each comparison of `require`, and the same as the engine takes it, in the same order."""

    texts: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    constraints: tuple[engine.Constraint, ...] = ()
    names: tuple[str, ...] = ()

    def conditions(self, equalities: bool) -> list[Condition]:
        """Those that the engine holds as equalities, or as inequalities."""
        pairs = zip(self.rules, self.constraints, strict=True)
        return [rule.condition for rule, each in pairs if (each.lower == each.upper).item() == equalities]

    def broken(self, point: Values) -> list[str]:
        """The words of each comparison that a point breaks."""
        row = np.array(
            [each if isinstance(each, int | float) else 0.0 for each in map(point.get, self.names)]
        )
        return [
            rule.condition.words
            for rule, each in zip(self.rules, self.constraints, strict=True)
            if not each.lower <= (rule(point) if each.fun else each.linear_values(row)) <= each.upper
        ]


def read_rules(table: Table, scope: Scope, derived: Derived) -> Rules:
    """Read `require` from `[objective]`."""
    texts, bounds = tuple(table.texts("require")), scope.bounds
    space = Space(tuple(bounds.values()), tuple(bounds))
    forms = _linear_forms(bounds, derived) if texts else {}
    rules, constraints = [], []
    for text in texts:
        constraint = scope.read(Constraint, table, "require", text)
        constants = CONSTANTS.keys() - {*(scope.outputs or ()), *derived.formulas}
        for name in constraint.names:
            if name not in forms and name not in constants:
                raise table.error(
                    "require",
                    f"in {brief(text)}: {name} is not a variable, nor derived from variables alone. "
                    "Put a condition on outputs under `constraints`",
                )
        for place, condition in enumerate(constraint.conditions):
            behind = derived.behind(condition.names)
            rule = Rule(constraint, place, derived, tuple(each for each in derived.inputs if each in behind))
            form = condition.linear_form(forms)
            if condition.is_equality and form is None and not _are_discrete(behind, bounds):
                raise table.error(
                    "require",
                    f"{brief(condition.words)} is an equality that is not linear, so it cannot hold at every "
                    "point. Solve it for one variable under [derived], or put it under `constraints`",
                )
            rules.append(rule)
            constraints.append(_for_engine(rule, form, space))
    return Rules(texts, tuple(rules), tuple(constraints), tuple(bounds))


def _for_engine(rule: Rule, form: LinearForm | None, space: Space) -> engine.Constraint:
    no_limit = np.full(1, -math.inf)
    if form is None or not any(form.get(name) for name in space.labels):
        return engine.Constraint(no_limit, np.zeros(1), fun=rule, keep=_KEEP)
    matrix = np.array([[form.get(name, 0.0) for name in space.labels]])
    limit = np.array([0.0 - form.get(CONSTANT, 0.0)])
    if rule.condition.is_equality:
        return engine.Constraint(limit, limit, matrix=matrix, keep=_KEEP)
    return _LinearRule(no_limit, limit, matrix=matrix, keep=_KEEP, rule=rule, space=space)


def _linear_forms(bounds: Mapping[str, Variable], derived: Derived) -> dict[str, LinearForm | None]:
    forms: dict[str, LinearForm | None] = {}
    for name, variable in bounds.items():
        # A row holds a choice's index, not its value, and a default for an inactive variable.
        if isinstance(variable, Choice) or variable.when:
            forms[name] = None
        else:
            forms[name] = {name: 1.0} if variable.low < variable.high else {CONSTANT: float(variable.low)}
    for name in derived.inputs:
        grid = derived.grids.get(name)
        is_rounded = grid is not None and grid.spacing(1e-30) > _FINE * 1e-30
        forms[name] = None if is_rounded else derived.formulas[name].linear_form(forms)
    return forms


def _are_discrete(names: set[str], bounds: Mapping[str, Variable]) -> bool:
    variables = [bounds[name] for name in names & bounds.keys()]
    return all(each.is_discrete or each.low == each.high for each in variables)
