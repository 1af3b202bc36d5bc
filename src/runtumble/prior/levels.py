"""The constraints' levels at prior points.

SciPy's constraints are today's, and are called again. Those that came in an `Outcome` can only be taken as
they were. A point at which some are not known teaches its value, but cannot be the result.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from runtumble.engine.buffers import Array
from runtumble.engine.constraints import Constraint
from runtumble.engine.outcome import Evaluation
from runtumble.engine.plan import Plan
from runtumble.prior.sources import Earlier

#: Inequalities and equalities.
_Levels: TypeAlias = tuple[Sequence[float], Sequence[float]]


def with_todays_constraints(
    rows: Sequence[Array], earlier: Sequence[Earlier], plan: Plan
) -> list[Evaluation]:
    called = [[_call(each, plan, row) for row in rows] for each in plan.constraints]
    parts = [_split(each, [column[at] for column in called]) for at, each in enumerate(earlier)]
    for number, column in enumerate(called):
        stored = [others[number] if len(others) == len(called) else None for _, others in parts]
        # A constraint may read what the objective left behind. Without that, it raises or is constant.
        is_stale = len(set(map(repr, column))) == 1 and len({repr(each) for each in stored if each}) > 1
        if plan.constraints[number].fun and not plan.constraints[number].kept:
            column[:] = [
                old if is_stale or new is None else new for new, old in zip(column, stored, strict=True)
            ]
    owns = [own for own, _ in parts]
    fullest = max((own.own_shape for own in owns if own.fault is None), key=sum, default=(0, 0))
    return [
        _join(own, [column[at] for column in called], own.own_shape == fullest) for at, own in enumerate(owns)
    ]


def _call(constraint: Constraint, plan: Plan, row: Array) -> _Levels | None:
    try:
        returned = constraint.call(plan.space, row)
    except Exception:
        return None
    return constraint.split(returned, plan.space.present(row))


def _split(earlier: Earlier, today: Sequence[_Levels | None]) -> tuple[Evaluation, list[_Levels]]:
    """What the objective gave, and what each of SciPy's constraints gave."""
    evaluation = earlier.evaluation
    is_guess = earlier.is_format_1 or earlier.is_from_table
    if is_guess and len(today) == len(evaluation.layout) and all(today):
        guessed = replace(evaluation, layout=tuple((len(each[0]), len(each[1])) for each in today if each))
        evaluation = guessed if min(guessed.own_shape) >= 0 else evaluation
    inequalities, equalities = evaluation.inequalities, evaluation.equalities
    others: list[_Levels] = []
    at, equal_at = own = evaluation.own_shape
    for count, equal_count in evaluation.layout:
        others.append(
            (list(inequalities[at : at + count]), list(equalities[equal_at : equal_at + equal_count]))
        )
        at, equal_at = at + count, equal_at + equal_count
    return replace(
        evaluation, inequalities=inequalities[: own[0]], equalities=equalities[: own[1]], layout=()
    ), others


def _join(own: Evaluation, others: Sequence[_Levels | None], has_all_its_own: bool) -> Evaluation:
    known = [each for each in others if each] if all(others) else []
    if len(known) < len(others) or (own.fault is None and not has_all_its_own):
        own = replace(own, inequalities=(), equalities=(), missed_by=own.violation)
    return replace(
        own,
        inequalities=(*own.inequalities, *(level for each in known for level in each[0])),
        equalities=(*own.equalities, *(level for each in known for level in each[1])),
        layout=tuple((len(each[0]), len(each[1])) for each in known),
    )
