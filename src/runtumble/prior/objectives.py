"""Prior evaluations and trade-offs: both sides must have the same objectives."""

import math
from collections.abc import Sequence

from runtumble.common.wording import counted
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan


def check_objectives(sources: Sequence[tuple[str, Evaluation]], plan: Plan) -> None:
    """Each evaluation comes with the name of its source."""
    wanted, by = (plan.directions.count, "maximize") if plan.directions else (1, "this run")
    for source, evaluation in sources:
        count = len(evaluation.objectives) or 1
        if evaluation.fault is not None or count == wanted:
            continue
        if wanted or count == 1:
            raise ValueError(
                f"A point of {source} has {counted(count, 'objective')}, but "
                + (f"{by} has {wanted}. " if wanted else "a trade-off has several. ")
                + "Give the points as pairs of x and what today's function would return there."
            )
        wanted, by = count, f"one of {source}"


def bare_evaluation(values: float | Sequence[float], missed_by: float | None = None) -> Evaluation:
    """One with a value, or all the objectives, and no levels."""
    if not isinstance(values, Sequence):
        return Evaluation(values, missed_by=missed_by if math.isfinite(values) else None)
    if not values or not all(map(math.isfinite, values)):
        return Evaluation(math.nan)
    return Evaluation(values[0], missed_by=missed_by, objectives=tuple(values))
