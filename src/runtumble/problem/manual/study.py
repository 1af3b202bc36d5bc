"""A study by hand, on the problem's journal."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from runtumble.common.wording import counted, shown
from runtumble.engine.buffers import Array
from runtumble.engine.outcome import Evaluation
from runtumble.engine.pending import Prior
from runtumble.engine.plan import Plan
from runtumble.engine.result import Result, Status
from runtumble.engine.scaling import HALF_WIDTH
from runtumble.evaluation.evaluator import Evaluator
from runtumble.journal import format
from runtumble.journal.differences import check_same
from runtumble.journal.problem import describe
from runtumble.journal.record import open_record
from runtumble.journal.recorder import JournalRecorder
from runtumble.journal.resume import resume
from runtumble.optimize import make_plan
from runtumble.prior import PriorLike, read_priors
from runtumble.prior.points import in_domain, row_of
from runtumble.prior.sources import Earlier
from runtumble.problem.manual.matching import Matches, Stored, match, shows_point
from runtumble.problem.manual.sheet import Experiment, ResultsFile, may_hold_results
from runtumble.problem.problem import Problem

#: Proposals differ by at least this share of some variable's range.
SEPARATION = 0.02
# A setting further outside its range than this share of it is taken for a slip.
_OVERSHOOT = 0.1
_MOST_FAULTS = 20


@dataclass(frozen=True)
class Report:
    """What `tell` did: how many rows it `stored`, and how many trials are still `out`."""

    result: Result
    stored: int
    out: int
    notes: list[str]


class Study:
    """Reads the journal, if there is one yet. `ask` and `tell` change it only once all has been checked."""

    def __init__(self, problem: Problem, journal: Path, prior: Sequence[Earlier] = ()) -> None:
        self.problem, self.journal, self.plan = problem, journal, _plan(problem)
        self._scaling = self.plan.context().domain.scaling
        self._priors = read_priors(cast(PriorLike, prior), self.plan)
        self._stored = [Stored(None, each.row, each.evaluation) for each in self._priors]
        self._out: dict[int, Array] = {}
        if journal.exists() and journal.stat().st_size:
            with open_record(journal) as record:
                today = describe(self.plan, problem.objective)
                check_same(journal, record.description, today, "seed" in problem.settings, problem.objective)
                self._stored += [Stored(None, each.row, each.evaluation) for each in record.priors()]
                self._stored += [
                    Stored(each.place.number, each.row, each.evaluation) for each in record.entries()
                ]
                self._out = {each.number: format.row_of(each.point) for each in record.trials}

    def check_replaceable(self, path: Path) -> None:
        """Refuse to write over results that the journal does not have."""
        if not (path.is_file() and may_hold_results(path, self.problem)):
            return
        with suppress(ValueError):
            found = self._match(ResultsFile(path, self.problem))
            if not (found.new or found.incomplete or found.faults):
                return
        raise ValueError(
            f"{path} holds results that have not been told. Complete its rows and give it to "
            "`runtumble tell`, or name another file with --out."
        )

    def ask(self, count: int) -> tuple[dict[int, dict[str, Any]], set[int], str | None]:
        """The trials that are out, topped up to `count`; which are new; and why the study ended, if so."""
        with self._open() as recorder:
            loop, new = recorder.loop, list[int]()
            while len(recorder.journal.out) + len(new) < count and (number := loop.take()) is not None:
                new.append(number)
            recorder.save_trials(new)
            trials = {n: self.plan.space.present(loop.waiting[n].row) for n in sorted(recorder.journal.out)}
            ending = loop.stopped.message if loop.stopped else None
            _pause(recorder)
        return trials, set(new), ending

    def tell(self, path: Path) -> Report:
        file = ResultsFile(path, self.problem)
        found, checked = self._match(file), []
        for experiment, number in found.new:
            try:
                checked.append((experiment, number, *self._checked(experiment, number)))
            except ValueError as error:
                found.faults[experiment.line] = str(error)
        if found.faults:
            lines = [f"{path}, line {line}: {cause}" for line, cause in sorted(found.faults.items())]
            more = [f"and {len(lines) - _MOST_FAULTS} more"] * (len(lines) > _MOST_FAULTS)
            raise ValueError("\n".join([*lines[:_MOST_FAULTS], *more, "Nothing was stored."]))
        notes = [
            *file.notes,
            *[f"{counted(len(found.known), 'row')} had been told before."] * bool(found.known),
        ]
        notes += [f"Line {each.line} waits for {', '.join(each.lacking)}." for each in found.incomplete]
        with self._open() as recorder:
            if recorder.journal.out != self._out.keys():
                raise ValueError(f"Another command has just changed {self.journal}. Run this one again.")
            for experiment, number, row, evaluation in checked:
                if overshoot := float(self._overshoot(row).max(initial=0.0)):
                    notes.append(
                        f"Line {experiment.line} is outside the ranges, so it only guides the search."
                    )
                if number is not None:
                    recorder.loop.move(number, row)
                    evaluation = replace(evaluation, missed_by=overshoot or None)
                    recorder.save(number, evaluation, None)
                    recorder.loop.tell(number, evaluation)
                elif overshoot:
                    recorder.add_priors([Prior(row, evaluation, False)])
                else:
                    recorder.add(row, evaluation)
            if not recorder.journal.out:
                recorder.loop.prepare()
            _pause(recorder)
            return Report(recorder.result(), len(checked), len(recorder.journal.out), notes)

    def _match(self, file: ResultsFile) -> Matches:
        return match(file, self.plan.space, self._scaling, self._stored, self._out)

    def _open(self) -> JournalRecorder:
        seed_given, objective = "seed" in self.problem.settings, self.problem.objective
        recorder = resume(
            self.journal,
            self.plan,
            fun=objective,
            priors=self._priors,
            seed_given=seed_given,
            counts_all=True,
        )
        try:
            recorder.begin()
        except BaseException as error:
            recorder.close(error)
            raise
        for number in recorder.journal.out:
            recorder.loop.unsent.pop(number, None)
        return recorder

    def _checked(self, experiment: Experiment, number: int | None) -> tuple[Array, Evaluation]:
        space, row = self.plan.space, self._row(experiment, number)
        for index in self._scaling.free[self._overshoot(row) > _OVERSHOOT]:
            variable = space.variables[index]
            raise ValueError(
                f"{space.labels[index]} is {shown(row.item(index))}, far outside its range of "
                f"{variable.low:g} to {variable.high:g}. Correct it, or widen the range"
            )
        if experiment.error:
            return row, Evaluation(math.nan, extras=experiment.outputs or None, error=experiment.error)
        outcome = self.problem.objective.goal.score(space.present(row), experiment.outputs)
        evaluator = Evaluator(
            fun=float, space=space, constraints=self.plan.constraints, directions=self.plan.directions
        )
        return row, evaluator.with_constraints(outcome, row)

    def _row(self, experiment: Experiment, number: int | None) -> Array:
        """The settings as written, since those were dialled in; but the trial's if rounding spoilt them."""
        space = self.plan.space
        fixed = {
            name: each
            for name, each in space.by_name(space.defaults).items()
            if name in self.problem.objective.goal.fixed and shows_point(experiment, {name: each})
        }
        is_rounded = number is not None and shows_point(experiment, space.present(self._out[number]))
        try:
            row = row_of(experiment.settings | fixed, space, "the file")
        except ValueError:
            if number is not None and is_rounded:
                return self._out[number]
            raise
        # A spreadsheet's arithmetic leaves a value a hair off its step.
        row = np.where(np.isclose(space.nearest(row), row, 1e-12, 0), space.nearest(row), row)
        is_allowed = in_domain([row], replace(self.plan, space=replace(space, grids={})))[0]
        return self._out[number] if number is not None and is_rounded and not is_allowed else row

    def _overshoot(self, row: Array) -> Array:
        """How far each searched setting is outside its range, as a share of it."""
        scaling, values = self._scaling, row[self._scaling.free]
        inside = row.copy()
        inside[scaling.free] = np.clip(values, scaling.low, scaling.high)
        return np.asarray(np.abs(scaling.encode(row) - scaling.encode(inside)) / (2 * HALF_WIDTH))


def _plan(problem: Problem) -> Plan:
    arguments, settings = problem.arguments(), problem.settings
    limits: dict[str, Any] = {
        key: settings.get(key) for key in ("max_evals", "target", "patience", "constraint_tol")
    }
    plan = make_plan(
        arguments["bounds"],
        arguments["x0"],
        None,
        arguments["method"],
        arguments["constraints"],
        arguments["rng"],
        grids=problem.objective.grids,
        asynchronous=True,
        maximize=problem.maximize,
        directions=problem.objective.goal.directions,
        noisy=settings.get("noisy", False),
        separation=SEPARATION,
        **limits,
    )
    # Rounded settings may be unable to keep an equality.
    if (region := plan.context().domain.region) is not None and region.is_empty:
        return replace(plan, space=plan.space.with_grids({}))
    return plan


def _pause(recorder: JournalRecorder) -> None:
    if recorder.loop.stopped is None:
        recorder.loop.stop(
            Status.RUNNING, f"The study goes on, with {counted(len(recorder.journal.out), 'trial')} out."
        )
