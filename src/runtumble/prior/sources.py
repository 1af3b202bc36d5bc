"""What `prior` may be, and each kind as a stream of evaluations. A new kind needs only a reader here."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from runtumble.engine.checks import brief
from runtumble.engine.outcome import (
    Evaluation,
    Outcome,
    as_numbers,
    failure,
    read_objectives,
    read_residuals,
    read_returned,
)
from runtumble.engine.plan import Plan
from runtumble.engine.result import best_value
from runtumble.engine.space import PointLike, Space
from runtumble.engine.tradeoff.directions import Directions
from runtumble.prior.objectives import bare_evaluation
from runtumble.prior.tables import is_table, table_evaluations


class _Frame(Protocol):
    @property
    def columns(self) -> Any: ...


_Source: TypeAlias = (
    str | PathLike[str] | OptimizeResult | _Frame | tuple[PointLike, ArrayLike | Outcome | Exception]
)
PriorLike: TypeAlias = _Source | Iterable[_Source | Iterable[_Source]]


class Earlier(NamedTuple):
    """An evaluation as its `source` has it. `x` is a dict or a sequence.

    Format 1 of the journal has points that were rounded only afterwards, on their way to a simulator. Its
    evaluations have a `layout` that is only a guess, as do a table's.
    """

    source: str
    x: Any
    evaluation: Evaluation
    is_format_1: bool = False
    is_from_table: bool = False


def read_sources(prior: object, plan: Plan, depth: int = 0) -> Iterator[Earlier]:
    if isinstance(prior, Earlier):
        yield prior
    elif is_table(prior):
        yield from _from_table(prior, plan)
    elif isinstance(prior, str | PathLike):
        yield from _from_journal(prior, plan)
    elif isinstance(prior, OptimizeResult):
        yield from _from_result(prior, plan)
    elif plan.loss and _is_pair(prior):
        yield Earlier("prior", prior[0], read_residuals(prior[1], prior[0], plan.loss))
    elif plan.directions and _is_pair(prior) and not _is_single(prior[1]):
        yield Earlier("prior", prior[0], read_objectives(prior[1], prior[0]))
    elif isinstance(prior, tuple | list) and len(prior) == 2 and _is_value(prior[1]):
        x, value = prior
        yield Earlier("prior", x, failure(value) if isinstance(value, Exception) else read_returned(value, x))
    elif depth < 2 and isinstance(prior, Iterable) and not isinstance(prior, Mapping | np.ndarray | bytes):
        for each in prior:
            yield from read_sources(each, plan, depth + 1)
    else:
        raise TypeError(
            f"prior takes journals, results, CSV files, data frames and (x, value) pairs, or lists of these, "
            f"not {brief(prior)}. For points and values in two lists, give zip(points, values)."
        )


def _is_single(returned: Any) -> bool:
    values = as_numbers(returned.value if isinstance(returned, Outcome) else returned)
    return values is not None and values.ndim == 0


def _is_pair(prior: object) -> TypeGuard[Sequence[Any]]:
    """Whether it is a point and numbers. Two pairs in a list can look like that, but begin with no point."""
    if not isinstance(prior, tuple | list) or len(prior) != 2:
        return False
    x, returned = prior
    is_point = isinstance(x, Mapping) or ((point := as_numbers(x)) is not None and point.ndim <= 1)
    return is_point and (isinstance(returned, Outcome) or as_numbers(returned) is not None)


def _is_value(value: object) -> bool:
    if isinstance(value, Outcome | Exception):
        return True
    numbers = (
        None
        if isinstance(value, tuple | list | Mapping | str | PathLike) or is_table(value)
        else as_numbers(value)
    )
    return numbers is not None and numbers.size == 1


def _from_table(table: object, plan: Plan) -> Iterator[Earlier]:
    found, usage = table_evaluations(table, plan.space, several=plan.directions is not None)
    if usage.left_out or usage.notes:
        warnings.warn(str(usage), stacklevel=2)
    for x, evaluation in found:
        layout = ((0, 0),) * len(plan.constraints) if any(evaluation.own_shape) else ()
        yield Earlier(usage.source, x, replace(evaluation, layout=layout), is_from_table=True)


def _from_journal(path: str | PathLike[str], plan: Plan) -> Iterator[Earlier]:
    from runtumble.journal.record import open_record

    with open_record(path) as record:
        source, space = f"the journal {path}", record.plan.space
        _check_direction(source, record.plan.directions or record.plan.maximize, plan)
        for entry in chain(record.priors(), record.entries()):
            x = _without_constants(space.present(entry.row), space, plan.space)
            yield Earlier(source, x, entry.evaluation, entry.proposed is None)


def _from_result(result: Any, plan: Plan) -> Iterator[Earlier]:
    """A history has no levels. They are known at the answer, and elsewhere only the violation is."""
    source, background = "the prior result", vars(result).get("_background")
    if background is None:
        if plan.loss and "cost" in result:
            yield Earlier(source, result.x, read_residuals(result.fun, result.x, plan.loss))
        elif plan.directions and np.ndim(result.fun) == 2:
            for x, values in zip(result.x, result.fun, strict=True):
                yield Earlier(source, x, read_objectives(values, x))
        else:
            yield Earlier(source, result.x, read_returned(result.get("cost", result.fun), result.x))
        return
    _check_direction(source, background.directions or background.maximize, plan)
    value = best_value(result)
    space, best = background.space, getattr(background, "best", None) or Evaluation(value)
    for design in background.designs:
        yield Earlier(
            source, _without_constants(space.present(design.row), space, plan.space), design.evaluation
        )
    if math.isfinite(value) and background.directions is None:
        yield Earlier(source, _without_constants(result.x, space, plan.space), best)
    history = result["history"]
    for x, value, violation in zip(
        history.x.tolist(), history.fun.tolist(), history.maxcv.tolist(), strict=True
    ):
        x = _without_constants(
            dict(zip(space.names, x, strict=True)) if space.names else x, space, plan.space
        )
        yield Earlier(
            source, x, bare_evaluation(np.array(value).tolist(), violation if any(best.own_shape) else None)
        )


def _without_constants(x: Any, then: Space, now: Space) -> Any:
    """A variable that was fixed, and is no variable today, is taken to have become part of the function."""
    if then.names is None or now.names is None or then.names == now.names:
        return x
    fixed = {name for name, each in zip(then.names, then.variables, strict=True) if each.low == each.high}
    return {name: value for name, value in x.items() if name in now.names or name not in fixed}


def _check_direction(source: str, then: bool | Directions, plan: Plan) -> None:
    now = plan.directions or plan.maximize
    if isinstance(then, Directions) and isinstance(now, Directions) and not then.agrees_with(now):
        warnings.warn(
            f"This run's maximize is not that of {source}. Its values are used with their own signs, which "
            "is wrong if an objective has been negated or moved since.",
            stacklevel=2,
        )
    elif isinstance(then, bool) and isinstance(now, bool) and then != now:
        warnings.warn(
            f"This run {'maximises' if plan.maximize else 'minimises'}, unlike {source}. Its values are used "
            "with their own sign, which is wrong if the function has been negated since.",
            stacklevel=2,
        )
