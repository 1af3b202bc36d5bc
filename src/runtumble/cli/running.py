"""Running a problem from the command line: its workers, its journal and its folders."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from runtumble.cli.console import ExitStatus, bad_input, fail, say
from runtumble.cli.process import at_work, plain_warnings, users_output_to_stderr
from runtumble.cli.second_day import CARRIED_FROM, Sources, refusal
from runtumble.common.wording import counted, plain_error
from runtumble.engine.result import Result, Status, best_value, is_trade_off
from runtumble.evaluation.simulator import Folders, Simulator, SimulatorError
from runtumble.journal.differences import OtherProblemError
from runtumble.journal.record import open_record
from runtumble.problem import Problem
from runtumble.problem.problem import GIVES_UP_AFTER
from runtumble.problem.python_model import ModelError


def run_problem(
    problem: Problem, journal: Path | None, paths: Sequence[Path], **arguments: Any
) -> tuple[Result, list[tuple[str, str]]]:
    """Run or resume a problem, from the evaluations in `paths`.

    Gives the result, and a label and a path for each thing left on disk.
    """
    with bad_input():
        sources = Sources(paths, journal)
        prior = sources.read_others(problem)
        may_resume = sources.own is None or sources.own_is_carried_on()
    if may_resume:
        try:
            return _run(problem, journal, prior=prior, **arguments)
        except OtherProblemError as error:
            assert journal is not None
            if sources.own is None:
                fail(refusal(error, problem, journal))
        problem = replace(problem, warnings=())
    with bad_input():
        own, kept = sources.take_own(problem)
    problem = problem.with_objective(source={**problem.objective.source, CARRIED_FROM: str(kept)})
    result, notes = _run(problem, journal, prior=[*own, *prior], **arguments)
    return result, [*notes, ("earlier journal", str(kept))]


def _run(
    problem: Problem, journal: Path | None, *, keep_going: bool, **arguments: Any
) -> tuple[Result, list[tuple[str, str]]]:
    with bad_input():
        has_valid_point = _review_journal(journal, problem, keep_going)
        folders = _folders(problem, journal)
    problem = problem.prepared(folders, gives_up=not (keep_going or has_valid_point))
    try:
        result = solve(problem, journal=journal and journal.absolute(), **arguments)
    except typer.Exit:
        # A journal that was refused may belong to a live run, whose folders must be left alone.
        if journal is None:
            folders.tidy()
        raise
    for warning in folders.precedents().warnings():
        say(f"Warning: {warning}")
    folders.tidy()

    notes = [("journal", str(journal))] if journal and journal.exists() else []
    if result.get("replayed"):
        notes.insert(0, ("resumed after", counted(result.replayed, "evaluation")))
    if is_trade_off(result):
        notes += _design_folder(result, folders)
    elif best := folders.best(result.x):
        notes.append(("best folder", _short(best)))
    if failed := folders.failed():
        notes.append(
            ("failed folders", _short(failed[0]) + f" and {len(failed) - 1} more" * (len(failed) > 1))
        )
    return result, notes


def _design_folder(result: Result, folders: Folders) -> list[tuple[str, str]]:
    """Of a trade-off, the folder that is kept is the best in the first objective."""
    for number, (x, values) in enumerate(zip(result.x, result.fun, strict=True), 1):
        if values[0] == best_value(result) and (folder := folders.best(x)):
            return [(f"folder of design {number}", _short(folder))]
    return []


def journal_path(problem: Problem, path: Path) -> Path | None:
    """Give the journal that the problem file at `path` asks for."""
    wanted = problem.settings.get("journal", True)
    return wanted if isinstance(wanted, Path) else path.with_suffix(".journal") if wanted else None


def advice(result: Result, journal: Path | None) -> str | None:
    """Say what the user can do next."""
    if result.status == Status.NO_VALUE:
        more = " If only some points fail, use --keep-going." if result.nfev == GIVES_UP_AFTER else ""
        return f"`--check` evaluates the start point once and shows what was sent and read.{more}"
    if journal and result.status in (Status.INTERRUPTED, Status.ABORTED):
        return "The same command resumes the run."
    if journal and result.success and result.get("replayed") == result.nfev:
        more = f" A --max-evals above {result.nfev} extends it." if result.status == Status.BUDGET else ""
        return f"This run had already finished.{more}"
    return None


def solve(problem: Problem, *, scheduler: str | None = None, **arguments: Any) -> Result:
    """Run the search. What it refuses is bad input, but for another problem's journal."""
    for warning in problem.warnings:
        say(f"Warning: {warning}")
    count = problem.settings.get("workers", 1)
    with bad_input(), plain_warnings(), users_output_to_stderr(), at_work(count, scheduler) as workers:
        try:
            return problem.solve(**arguments | {"workers": workers})
        except (SimulatorError, ModelError) as error:
            fail(plain_error(str(error)), ExitStatus.NO_VALID_POINT)
        except OtherProblemError as error:
            refused = error
    raise refused


def _review_journal(journal: Path | None, problem: Problem, keep_going: bool) -> bool:
    """Find whether the journal has a valid point, and set aside one with nothing but failures.

    It would only be refused once the user has mended the template or the command.
    """
    if journal is None or not journal.exists():
        return False
    try:
        with open_record(journal) as record:
            if any(entry.evaluation.fault is None for entry in record.entries()):
                return True
            if any(entry.evaluation.fault is None for entry in record.priors()):
                return False
            gave_up = record.result().status == Status.NO_VALUE and not keep_going
    except ValueError:
        return False  # The run itself refuses it, with the reason.
    # Until its run has ended, a journal has other files beside it, and cannot be moved.
    mended = problem.objective.changes_from(record.identity) and record.sittings[-1].ended is not None
    if not record.live and (gave_up or mended):
        aside = journal.replace(journal.with_name(f"{journal.name}-failed"))
        say(f"Starting afresh: no evaluation in {journal} gave a value. That journal is now {aside}.")
    return False


def _folders(problem: Problem, journal: Path | None) -> Folders:
    if journal is None and isinstance(problem.objective.model, Simulator):
        return Folders(Path(tempfile.mkdtemp(prefix=f"{problem.name}.runs-")))
    return problem.folders(journal)


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
