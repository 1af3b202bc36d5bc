"""Earlier evaluations of a problem's model, scored with today's objective and limits."""

from __future__ import annotations

import json
import math
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from runtumble.common.tables import Row, Sheet
from runtumble.common.tables.cells import is_missing, is_number
from runtumble.common.tables.headings import listed
from runtumble.common.wording import shown
from runtumble.engine.outcome import Evaluation, Outcome
from runtumble.evaluation.simulator import Simulator
from runtumble.journal.record import Record, open_record
from runtumble.prior.points import row_of
from runtumble.prior.sources import Earlier
from runtumble.prior.tables import (
    Usage,
    bare_reason,
    failure_in,
    is_table,
    open_table,
    read_point,
    variable_columns,
)
from runtumble.problem.derived import Derived
from runtumble.problem.expressions import CONSTANTS
from runtumble.problem.expressions.spelling import same_formulas
from runtumble.problem.identity import OUTPUT, is_model_part
from runtumble.problem.manual.section import Manual

if TYPE_CHECKING:
    from runtumble.problem.objective import Goal
    from runtumble.problem.problem import Problem

# How closely a stored value must match today's. People round what they work out in a spreadsheet.
_EXACTLY, _ROUGHLY = 1e-9, 5e-3
_UNIT = re.compile(r"\[([^][]+)]$| \(([^()]+)\)$")


@dataclass(frozen=True)
class _Stored:
    """One row: the variables and the outputs as they were then. Derived values are among the `outputs`.

    The `stale` ones must be worked out afresh, if they are needed.
    """

    point: Mapping[str, Any]
    outputs: Mapping[str, Any] = field(default_factory=dict)
    error: str | None = None
    stale: Collection[str] = ()
    is_rounded: bool = False


def carry_over(problem: Problem, source: Any, *, must_fit: bool = True) -> tuple[list[Earlier], Usage]:
    """Read a journal, a CSV file or a data frame. If it `must_fit`, one that lacks a variable is refused."""
    scorer = _Scorer(problem)
    if is_table(source):
        return scorer.score(*_from_table(scorer, source))
    with open_record(source) as record:
        return scorer.score(*_from_journal(scorer, record, str(source), must_fit))


def rescored(problem: Problem, prior: Any) -> Any:
    """`prior` with its journals and tables carried over. Results and pairs have no outputs to score."""
    is_list = isinstance(prior, list | tuple) and any(map(_is_stored, prior))
    sources: list[Any] = []
    for source in prior if is_list else [prior]:
        if not _is_stored(source):
            sources.append(source)
            continue
        found, usage = carry_over(problem, source)
        if usage.left_out:
            warnings.warn(str(usage), stacklevel=3)
        sources += found
    return sources if is_list or _is_stored(prior) else prior


def _is_stored(source: object) -> bool:
    return isinstance(source, str | PathLike) or is_table(source)


def model_changes(stored: Mapping[str, str], problem: Problem) -> list[str]:
    """The parts of the model that differ from a journal's, so that its outputs may no longer be right."""
    then, now = (
        {part: text for part, text in each.items() if is_model_part(part)}
        for each in (stored, problem.objective.identity)
    )
    # A formula alone needs no stored output, and a run from Python does not describe its model.
    parts = then.keys() | now.keys() if stored and now else ()
    return sorted(part for part in parts if then.get(part) != now.get(part))


class _Scorer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.goal, self.bounds = problem, problem.objective.goal, problem.variables.bounds
        start = problem.variables.start_point()
        self.space = problem.space
        self.fixed = {name: start[name] for name in self.goal.fixed}
        self.searched = [name for name in self.bounds if name not in self.fixed]
        model = problem.objective.model
        declared = [each.name for each in model.outputs] if isinstance(model, Simulator) else []
        declared += model.outputs if isinstance(model, Manual) else ()
        known = {*self.bounds, *self.goal.derived.formulas, *CONSTANTS}
        self.outputs = declared or [name for name in self.goal.names if name not in known]
        self.sent = dict.fromkeys([*sorted(problem.seen_by_model), *problem.objective.sent])
        self.needed = [name for each in (self.goal.expression, *self.goal.constraints) for name in each.names]

    def score(self, rows: Iterator[tuple[str, Any]], usage: Usage) -> tuple[list[Earlier], Usage]:
        """Each row is its place, and a function that reads it."""
        found, outside = [], 0
        for place, read in rows:
            try:
                stored = read()
                point = self._point(stored)
                row = row_of(point, self.space, usage.source)
                evaluation = self._evaluation(point, stored)
            except ValueError as error:
                usage.leave(str(error), place)
                continue
            found.append(Earlier(usage.source, point, evaluation, is_from_table=True))
            outside += not all(
                each.low <= at <= each.high for each, at in zip(self.bounds.values(), row, strict=True)
            )
        usage.used = len(found)
        if failed := sum(each.evaluation.fault is not None for each in found):
            usage.notes.append(f"{failed:,} of those used had failed, and will not be tried again.")
        if outside:
            usage.notes.append(
                f"{outside:,} of those used, outside today's ranges, can only guide the search."
            )
        return found, usage

    def lacking(self, available: Collection[str]) -> list[str]:
        """What the objective and the constraints need that is neither available nor can be worked out."""
        have = {*available, *self.bounds, *CONSTANTS.keys() - {*self.outputs, *self.goal.derived.formulas}}
        for name, formula in self.goal.derived.formulas.items():
            if have.issuperset(formula.names):
                have.add(name)
        return [name for name in dict.fromkeys(self.needed) if name not in have]

    def _point(self, stored: _Stored) -> dict[str, Any]:
        """Today's point for this row, if the model would be given there what it was given then."""
        then = {**stored.outputs, **stored.point}
        if absent := [name for name in self.searched if name not in then and not self.bounds[name].when]:
            raise ValueError(f"no value is stored for the variable {', '.join(absent)}")
        point = {name: then[name] for name in self.searched if name in then} | self.fixed
        if self.space.activity:
            active = self.space.present(row_of(point, self.space, "the prior"))
            point = {name: point[name] for name in active}
        now = self.goal.derived.with_inputs(point)
        for name in self.sent:
            tolerance = _ROUGHLY if stored.is_rounded and name not in point else _EXACTLY
            if name in then and name in now and not _close(then[name], now[name], tolerance):
                was = f"is not {shown(now[name])}" if name in point else "comes out differently today"
                raise ValueError(f"{name}, on which the model depends, {was}")
        return point

    def _evaluation(self, point: dict[str, Any], stored: _Stored) -> Evaluation:
        derived = self.goal.derived
        changed = {name for name, each in stored.point.items() if name in point and each != point[name]}
        values = {
            name: each
            for name, each in stored.outputs.items()
            if name not in stored.stale and name not in point
            if name not in derived.formulas or changed.isdisjoint(derived.behind([name]))
        }
        lacking = self.lacking(values)
        # A formula may have been what failed, and today's may not.
        if stored.error is not None and (lacking or not values):
            return Evaluation(math.nan, error=stored.error)
        if lacking:
            raise ValueError(f"no usable value is stored for {', '.join(lacking)}")
        # A stored derived value serves only where what it comes from was not kept.
        values |= point
        absent = {*self.outputs, *derived.formulas}
        for name, formula in derived.formulas.items():
            if absent.difference(values).isdisjoint(formula.names):
                values = derived.extend(values, [name])
        outputs = {name: each for name, each in values.items() if name not in point}
        outcome: Outcome = replace(self.goal, derived=Derived(conditional=derived.conditional)).score(
            point, outputs
        )
        return self.goal.read(outcome, point)


def _close(then: Any, now: Any, tolerance: float) -> bool:
    if isinstance(then, int | float) and isinstance(now, int | float):
        return math.isclose(then, now, rel_tol=tolerance)
    return bool(np.array_equal(then, now))


def _from_journal(
    scorer: _Scorer, record: Record, name: str, must_fit: bool
) -> tuple[Iterator[tuple[str, Any]], Usage]:
    problem, space, usage = scorer.problem, record.plan.space, Usage(name)
    formulas = record.sittings[-1].source.get("derived", {})
    labels = space.names or (list(scorer.bounds) if len(space) == len(scorer.bounds) else space.labels)
    if must_fit and (absent := [each for each in scorer.searched if each not in (*labels, *formulas)]):
        raise ValueError(f"{name} has no variable {', '.join(absent)}. Its variables are: {listed(labels)}")

    obstacle = None
    gone = [
        label
        for label, each in zip(labels, space.variables, strict=True)
        if each.low < each.high and label not in (*scorer.bounds, *scorer.goal.derived.inputs)
    ]
    if changes := model_changes(record.identity, problem):
        obstacle = f"the model has changed since ({', '.join(changes)})"
        usage.notes.append(
            "If its outputs still hold, `runtumble export` that journal, and start from the CSV file."
        )
    elif (
        gone
        and problem.objective.model
        and not (record.identity and isinstance(problem.objective.model, Simulator))
    ):
        obstacle = f"the model was also given {', '.join(gone)}, which is no variable today"

    identity, today = problem.objective.identity, scorer.goal.derived.formulas
    reread = {
        part.removeprefix(OUTPUT)
        for part, text in record.identity.items()
        if part.startswith(OUTPUT) and identity.get(part) != text
    }
    stale = reread | {
        each for each in formulas if each not in today or not same_formulas(formulas[each], today[each].text)
    }
    stale |= {each for each in today if not stale.isdisjoint(scorer.goal.derived.behind([each]))}

    def read(entry: Any) -> _Stored:
        evaluation = entry.evaluation
        if obstacle:
            raise ValueError(obstacle)
        if evaluation.error and reread:
            raise ValueError("it failed, and outputs are read differently today")
        # Release 0.1.0 stored a point before rounding it to what a template sends.
        x = space.present(entry.row)
        point = x if space.names else dict(zip(labels, x.tolist(), strict=True))
        if entry.proposed is None:
            grids = problem.objective.grids
            point |= {each: grids[each].nearest(point[each]) for each in grids.keys() & point.keys()}
        # An array that was too long to store has left only a note.
        outputs = {
            key: each
            for key, each in (evaluation.extras or {}).items()
            if not (isinstance(each, str) and each.endswith("too many to store)"))
        }
        if not (record.identity or record.plan.loss or record.plan.directions) and evaluation.fault is None:
            outputs.setdefault("value", evaluation.value)
        return _Stored(point, outputs, evaluation.fault, stale)

    return (("", partial(read, entry)) for entry in chain(record.priors(), record.entries())), usage


def _from_table(scorer: _Scorer, source: Any) -> tuple[Iterator[tuple[str, Any]], Usage]:
    results = [*scorer.outputs, *scorer.goal.derived.formulas]
    sheet = open_table(source, [*scorer.bounds, *results])
    variables = variable_columns(sheet, scorer.bounds)
    columns = {
        name: at
        for name in results
        if (at := sheet.find(f"extras.{name}" if f"extras.{name}" in sheet.headings else name)) is not None
    }
    if lacking := scorer.lacking(columns):
        behind = [each for each in scorer.outputs if each in scorer.goal.derived.behind(lacking) - {*lacking}]
        raise ValueError(
            f"{sheet.path} has no column {', '.join(lacking)}"
            + f" (nor {', '.join(behind)}, from which to work that out)" * bool(behind)
            + f". Its headings are: {listed(sheet.headings)}"
        )
    for name, at in (variables | columns).items():
        check_unit(sheet, name, at, scorer.problem.objective.source.get("units", {}).get(name))

    def read(row: Row) -> _Stored:
        try:
            point, error = read_point(sheet, row, variables, scorer.bounds), failure_in(sheet, row)
            outputs, faults = {}, []
            for name, at in columns.items():
                try:
                    if not is_missing(sheet.text(row, at)):
                        outputs[name] = read_output(sheet, row, at, name, scorer.goal)
                except ValueError as fault:
                    faults.append(fault)
            # A cell that cannot be read matters only if it is needed.
            if faults and not error and scorer.lacking(outputs):
                raise faults[0]
        except ValueError as fault:
            raise ValueError(bare_reason(sheet, row, fault)) from None
        return _Stored(point, outputs, error, is_rounded=True)

    rows = ((f"line {row.line}", partial(read, row)) for row in sheet.rows)
    return rows, Usage(sheet.path, notes=list(sheet.notes))


def read_output(sheet: Sheet, row: Row, column: int, name: str, goal: Goal) -> Any:
    """A number; an array as `export` writes it; or text, if a formula compares it with text."""
    text = sheet.text(row, column)
    if text.startswith("["):
        with suppress(ValueError, TypeError, RecursionError):
            if (array := np.array(json.loads(text), dtype=np.float64)).ndim == 1 and array.size:
                return array
    formulas = (goal.expression, *goal.constraints, *goal.derived.formulas.values())
    if not is_number(text) and any(name == each for formula in formulas for each, _ in formula.compared):
        return text.removeprefix("'")
    if text.casefold() in ("true", "false"):
        return text.casefold() == "true"
    return sheet.number(row, column)


def check_unit(sheet: Sheet, name: str, column: int, unit: str | None) -> None:
    heading = sheet.headings[column]
    if unit and (found := _UNIT.search(heading)) and (found[1] or found[2]).strip() != unit:
        raise ValueError(
            f"{sheet.path} has a column {heading}, but {name} is in {unit}. Convert it, or mend the heading."
        )
