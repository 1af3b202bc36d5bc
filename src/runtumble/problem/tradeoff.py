"""Several objectives under `minimize` and `maximize`."""

from collections.abc import Sequence

from runtumble.engine.tradeoff.directions import MOST_OBJECTIVES, TOO_MANY, Directions
from runtumble.problem.expressions import Expression, Values
from runtumble.problem.expressions.spelling import same_formulas
from runtumble.problem.table import brief


class Objectives:
    """Stands where a problem with one objective has its expression."""

    def __init__(self, expressions: Sequence[Expression], maximize: Sequence[bool]) -> None:
        if len(expressions) > MOST_OBJECTIVES:
            raise ValueError(f"there are {len(expressions)} objectives. {TOO_MANY}")
        for place, each in enumerate(expressions):
            if any(same_formulas(each.text, other.text) for other in expressions[:place]):
                raise ValueError(f"the objective {brief(each.text)} is given twice")
        self._expressions = tuple(expressions)
        self.directions = Directions(
            tuple(maximize), tuple(" ".join(each.text.split()) for each in expressions)
        )
        self.text = "; ".join(each.text for each in expressions)
        self.names = list(dict.fromkeys(name for each in expressions for name in each.names))
        self.compared = {pair for each in expressions for pair in each.compared}

    def __call__(self, values: Values) -> list[float]:
        return [each(values) for each in self._expressions]
