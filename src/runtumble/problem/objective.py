"""What a problem asks for, and the function that `minimize` is given."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from runtumble.engine.checks import unknown
from runtumble.engine.declared import Declared
from runtumble.engine.grid import Grid
from runtumble.engine.outcome import Outcome, read_returned
from runtumble.engine.variables import Choice, Variable
from runtumble.problem.expressions import CONSTANTS, Constraint, Expression, Values
from runtumble.problem.table import SECTIONS, Table, brief

Model = Callable[[Values], dict[str, Any]]
_Formula = TypeVar("_Formula", Expression, Constraint)

_SENSES = {"minimize": False, "minimise": False, "maximize": True, "maximise": True}


@dataclass(frozen=True)
class Goal:
    """The objective and the constraints, over variables and outputs."""

    expression: Expression
    maximize: bool = False
    constraints: tuple[Constraint, ...] = ()

    @property
    def names(self) -> list[str]:
        """Each name that is mentioned, once."""
        return list(
            dict.fromkeys(name for each in (self.expression, *self.constraints) for name in each.names)
        )

    def outcome(self, values: Values, extras: Mapping[str, Any] | None = None) -> Outcome:
        inequalities, equalities = [], []
        for constraint in self.constraints:
            more_inequalities, more_equalities = constraint(values)
            inequalities += more_inequalities
            equalities += more_equalities
        return Outcome(self.expression(values), inequalities, extras or {}, equalities)

    def rank(self, values: Values) -> tuple[float, float]:
        """Order evaluations as the engine does. Raises `ValueError` for one that it could not use."""
        evaluation = read_returned(self.outcome(values), values)
        if evaluation.fault:
            raise ValueError(evaluation.fault)
        return evaluation.violation, -evaluation.value if self.maximize else evaluation.value


@dataclass(frozen=True)
class Objective(Declared):
    """One picklable function from the variables to an outcome.

    Its `source` has the `command`, its `folder`, and the words of the `inequalities` and `equalities`.
    """

    goal: Goal
    model: Model | None = None
    identity: Mapping[str, str] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    patience: int | None = None
    grids: Mapping[str, Grid] = field(default_factory=dict)

    def __call__(self, values: Values) -> Outcome | float:
        if self.model is None:
            return self.goal.outcome(values) if self.goal.constraints else self.goal.expression(values)
        outputs = self.model(values)
        return self.goal.outcome({**outputs, **values}, outputs)


def read_goal(table: Table, bounds: Mapping[str, Variable], outputs: Collection[str] | None) -> Goal:
    """Read `[objective]`. `outputs` is None when they are known only once the model has run."""
    table.allow(*SECTIONS["objective"], *{"minimise", "maximise"}.intersection(table))
    senses = [key for key in table if key in _SENSES]
    if len(senses) > 1:
        raise table.error("", "give one of minimize and maximize, not both")
    if not senses and ("value" in bounds or (outputs is not None and "value" not in outputs)):
        raise table.error(
            "", 'say what to optimise. Under [objective], write minimize = "..." or maximize = "..."'
        )

    def read(kind: type[_Formula], key: str, text: str) -> _Formula:
        try:
            formula = kind(text)
            _check_names(formula, bounds, outputs)
        except ValueError as error:
            raise table.error(key, f"in {brief(text)}: {error}") from None
        return formula

    sense = senses[0] if senses else "minimize"
    text = table.text(sense)
    return Goal(
        read(Expression, sense, "value" if text is None else text),
        _SENSES[sense],
        tuple(read(Constraint, "constraints", text) for text in table.texts("constraints")),
    )


def _check_names(
    formula: Expression | Constraint, bounds: Mapping[str, Variable], outputs: Collection[str] | None
) -> None:
    for name in formula.names:
        if outputs is not None and name not in bounds and name not in outputs and name not in CONSTANTS:
            raise ValueError(
                unknown("variable or output" if outputs else "variable", name, [*bounds, *outputs])
            )
    for name in formula.numeric & bounds.keys():
        if texts := _texts(bounds[name]):
            raise ValueError(
                f"{name} can be the text {texts[0]!r}. Compare it, as in 1 if {name} == {texts[0]!r} else 2, "
                "or write numeric choices without quotes"
            )
    for name, text in formula.compared:
        if name in bounds and not _texts(bounds[name]):
            raise ValueError(f"{name} is a number, so write {text} without quotes")
        if name in bounds and text not in _texts(bounds[name]):
            raise ValueError(unknown(f"choice of {name}", text, _texts(bounds[name])))


def _texts(variable: Variable) -> list[str]:
    return (
        [each for each in variable.choices if isinstance(each, str)] if isinstance(variable, Choice) else []
    )
