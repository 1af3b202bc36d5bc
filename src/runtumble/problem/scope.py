"""The names that a problem's formulas may use, and the mistakes that can be found before anything runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar

from runtumble.engine.checks import unknown
from runtumble.engine.variables import Choice, Variable
from runtumble.problem.expressions import CONSTANTS, Constraint, Expression
from runtumble.problem.table import Table, brief

_Formula = TypeVar("_Formula", Expression, Constraint)


@dataclass(frozen=True)
class Scope:
    """`outputs`, and which names are `arrays`, are None when they are known only once the model has run."""

    bounds: Mapping[str, Variable]
    outputs: Collection[str] | None = ()
    arrays: Collection[str] | None = ()
    derived: Collection[str] = ()

    def read(self, kind: type[_Formula], table: Table, key: str, text: str) -> _Formula:
        """Parse and check a constraint, or an expression that must give one number."""
        try:
            formula = kind(text)
            if self.check(formula) and kind is Expression:
                raise ValueError("it gives an array. Reduce that to one number, as max(...) and rms(...) do")
        except ValueError as error:
            raise table.error(key, f"in {brief(text)}: {error}") from None
        return formula

    def check(self, formula: Expression | Constraint) -> bool:
        """Raise `ValueError` for a name that is unknown or misused. Returns whether it gives an array."""
        bounds = self.bounds
        if self.outputs is not None:
            known = [*bounds, *self.derived, *self.outputs]
            for name in sorted(set(formula.names).difference(known, CONSTANTS), key=formula.names.index):
                raise ValueError(unknown("variable or output" if self.outputs else "variable", name, known))
        for name in formula.numeric & bounds.keys():
            if texts := _texts(bounds[name]):
                raise ValueError(
                    f"{name} can be the text {texts[0]!r}. Compare it, as in "
                    f"1 if {name} == {texts[0]!r} else 2, or write numeric choices without quotes"
                )
        for name, text in formula.compared:
            if name in (*self.derived, *(self.arrays or ())) or (name in bounds and not _texts(bounds[name])):
                raise ValueError(f"{name} is a number, so write {text} without quotes")
            if name in bounds and text not in _texts(bounds[name]):
                raise ValueError(unknown(f"choice of {name}", text, _texts(bounds[name])))
        return self.arrays is not None and formula.is_array(self.arrays)


def _texts(variable: Variable) -> list[str]:
    return (
        [each for each in variable.choices if isinstance(each, str)] if isinstance(variable, Choice) else []
    )
