"""`[derived]`: named formulas of the variables, which a model can be sent, or of its outputs too."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

from runtumble.engine.grid import Grid
from runtumble.engine.variables import LARGEST_EXACT_INTEGER, Choice, Integer, Variable
from runtumble.problem.expressions import CONSTANTS, INACTIVE, Expression, InactiveError, Values, check_name
from runtumble.problem.scope import Scope
from runtumble.problem.table import Table, as_text, brief

MAX_DERIVED = 1000


@dataclass(frozen=True)
class Derived:
    """Formulas by name, each after those that it uses.

    Attributes
    ----------
    inputs
        The names of those that need no output, and so are known before the model runs.
    wholes
        The inputs that are always whole numbers. They are given as `int`.
    grids
        What each input is rounded to, so that the value which is used is the one that was sent.
    conditional
        The variables that have a `when`.
    """

    formulas: Mapping[str, Expression] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
    wholes: frozenset[str] = frozenset()
    units: Mapping[str, str] = field(default_factory=dict)
    grids: Mapping[str, Grid] = field(default_factory=dict)
    conditional: frozenset[str] = frozenset()

    def with_inputs(self, point: Values) -> dict[str, Any]:
        """The variables, and all that follows from them alone."""
        return only_active(self.extend(point, self.inputs))

    def extend(self, values: Values, names: Iterable[str] | None = None) -> dict[str, Any]:
        """`values` with these derived values, or all of them, worked out afresh, and what is `INACTIVE`."""
        known = {**dict.fromkeys(self.conditional, INACTIVE), **values}
        for name in self.formulas if names is None else names:
            try:
                value = self.formulas[name].evaluate(known)
            except InactiveError:
                known[name] = INACTIVE
                continue
            except ValueError as error:
                raise ValueError(f"in the derived value {name}, {error}") from None
            if name in self.grids:
                value = self.grids[name].nearest(value)
            known[name] = int(value) if name in self.wholes and abs(value) < LARGEST_EXACT_INTEGER else value
        return known

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they rest on."""
        found = set(names)
        for name in reversed(list(self.formulas)):
            if name in found:
                found.update(self.formulas[name].names)
        return found

    def may_be_inactive(self) -> set[str]:
        """The conditional variables, and the derived values that use one with no `if` round it."""
        found = set(self.conditional)
        for name, formula in self.formulas.items() if found else ():
            if found & formula.always_needs():
                found.add(name)
        return found

    def check_always_active(self, formula: Expression) -> None:
        for name in sorted(formula.always_needs() & self.may_be_inactive()):
            raise ValueError(
                f"{name} has no value where `when` switches a variable off. Say what counts there, as in "
                f"({name} if kind == 'a' else 0)"
            )

    def rounded_to(self, grids: Mapping[str, Grid]) -> Self:
        return replace(self, grids={name: grids[name] for name in self.inputs if name in grids})


def only_active(values: Values) -> dict[str, Any]:
    return {name: each for name, each in values.items() if each is not INACTIVE}


def read_derived(table: Table, scope: Scope) -> tuple[Derived, Scope]:
    """Read the section, and give it with the scope in which its names can be used."""
    if len(table) > MAX_DERIVED:
        raise table.error("", f"there are {len(table):,}, and the limit is {MAX_DERIVED:,}")
    formulas, units = {}, {}
    for name in table:
        with table.blame(name):
            formulas[name], units[name] = _entry(table, name, scope)
    scope = replace(scope, derived=tuple(formulas))
    ordered = {name: formulas[name] for name in _in_order(table, formulas)}
    before = {*scope.bounds, *CONSTANTS.keys() - {*(scope.outputs or ()), *formulas}}
    wholes = {name for name, each in scope.bounds.items() if _is_whole(each)}
    for name, formula in ordered.items():
        with table.blame(name):
            try:
                if scope.check(formula):
                    scope = replace(scope, arrays={*(scope.arrays or ()), name})
            except ValueError as error:
                raise ValueError(f"in {brief(formula.text)}: {error}") from None
        if before.issuperset(formula.names):
            before.add(name)
            if formula.is_whole(wholes):
                wholes.add(name)
    inputs = tuple(name for name in ordered if name in before)
    units = {name: unit for name, unit in units.items() if unit}
    conditional = frozenset(name for name, each in scope.bounds.items() if each.when)
    return Derived(ordered, inputs, frozenset(wholes & ordered.keys()), units, conditional=conditional), scope


def _entry(table: Table, name: str, scope: Scope) -> tuple[Expression, str]:
    check_name(name)
    if name in scope.bounds or name in (scope.outputs or ()):
        kind = "a variable" if name in scope.bounds else "an output"
        raise ValueError(f"{kind} has this name already. Rename one of them")
    given, unit = table[name], ""
    if isinstance(given, dict):
        entry = table.table(name)
        entry.allow("formula", "unit")
        if "formula" not in entry:
            raise ValueError('give its formula, as in { formula = "2 * x", unit = "mm" }')
        given, unit = entry["formula"], entry.unit()
    text = repr(given) if type(given) in (int, float) else as_text(given)
    try:
        return Expression(text), unit
    except ValueError as error:
        raise ValueError(f"in {brief(text)}: {error}") from None


def _in_order(table: Table, formulas: Mapping[str, Expression]) -> Collection[str]:
    """The file's order, unless a formula uses a later one."""
    needs = {name: [each for each in formula.names if each in formulas] for name, formula in formulas.items()}
    places = {name: place for place, name in enumerate(formulas)}
    if all(places[each] < places[name] for name in needs for each in needs[name]):
        return formulas
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise table.error(circle[0], f"it is defined by itself: {' uses '.join(circle)}") from None


def _is_whole(variable: Variable) -> bool:
    if isinstance(variable, Choice):
        return all(isinstance(each, int) for each in variable.choices)
    return isinstance(variable, Integer)
