"""Running a problem from the command line: its workers, its journal and its folders."""

import io
import os
import shlex
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

import runtumble
from runtumble._wording import plain_error
from runtumble.cli.console import ExitStatus, bad_input, fail, say
from runtumble.cli.problem import Problem
from runtumble.cli.problem.python_model import ModelError
from runtumble.engine.result import Result, Status
from runtumble.evaluation.cluster import connect
from runtumble.evaluation.simulator import Folders, Simulator, SimulatorError

PATIENCE = 10


def run_problem(
    problem: Problem, journal: Path | None, *, keep_going: bool, **arguments: Any
) -> tuple[Result, list[tuple[str, str]]]:
    """Run or resume a problem. Gives the result, and a label and a path for each thing left on disk."""
    with bad_input():
        has_valid_point = _review_journal(journal, keep_going)
        folders = _folders(problem, journal)
    model = problem.objective.model
    problem = problem.with_objective(
        model=replace(model, folders=folders) if isinstance(model, Simulator) else model,
        patience=None if keep_going or has_valid_point or model is None else PATIENCE,
        source={"command": shlex.join(["runtumble", *sys.argv[1:]]), "folder": str(Path.cwd())},
    )
    try:
        result = solve(problem, journal=journal and journal.absolute(), **arguments)
    except typer.Exit:
        # A journal that was refused may belong to a live run, whose folders must be left alone.
        if journal is None:
            folders.tidy()
        raise
    folders.tidy()

    notes = [("journal", str(journal))] if journal else []
    if result.get("replayed"):
        notes.insert(0, ("resumed after", f"{result['replayed']:,} evaluations"))
    if best := folders.best(result.x):
        notes.append(("best folder", _short(best)))
    if failed := folders.failed():
        notes.append(
            ("failed folders", _short(failed[0]) + f" and {len(failed) - 1} more" * (len(failed) > 1))
        )
    return result, notes


def journal_path(problem: Problem, path: Path) -> Path | None:
    """Give the journal that the problem file at `path` asks for."""
    wanted = problem.settings.get("journal", True)
    return wanted if isinstance(wanted, Path) else path.with_suffix(".journal") if wanted else None


def folders_root(journal: Path) -> Path:
    """Name the place for a run's folders after its journal, which only one run can have at a time."""
    return journal.absolute().with_name(f"{journal.name.removesuffix('.journal')}.runs")


def advice(result: Result, journal: Path | None) -> str | None:
    """Say what the user can do next."""
    if result.status == Status.NO_VALUE:
        more = " If only some points fail, use --keep-going." if result.nfev == PATIENCE else ""
        return f"`--check` evaluates the start point once and shows what was sent and read.{more}"
    if journal and result.status in (Status.INTERRUPTED, Status.ABORTED):
        return "The same command resumes the run."
    if journal and result.status == Status.BUDGET and result.get("replayed") == result.nfev:
        return "This run had already finished. A larger --max-evals extends it."
    return None


def solve(problem: Problem, *, scheduler: str | None = None, **arguments: Any) -> Result:
    """Call `minimize` or `maximize`. What it refuses is reported as bad input."""
    for warning in problem.warnings:
        say(f"Warning: {warning}")
    with ExitStack() as stack:
        stack.enter_context(bad_input())
        stack.enter_context(termination_as_interrupt())
        stack.enter_context(users_output_to_stderr())
        if scheduler:
            arguments["workers"] = stack.enter_context(connect(scheduler))
        optimise = runtumble.maximize if problem.maximize else runtumble.minimize
        try:
            return optimise(**{**problem.arguments(), **arguments})
        except (SimulatorError, ModelError) as error:
            fail(plain_error(str(error)), ExitStatus.NO_VALID_POINT)


@contextmanager
def users_output_to_stderr() -> Iterator[None]:
    """Keep what a model prints, also from C or from a worker, out of the result on standard output."""
    if isinstance(stdout := sys.stdout, io.TextIOWrapper) and stdout is sys.__stdout__:
        # Descriptor 1 is given up for good, since C and Fortran flush their buffers only at exit.
        stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", 1, stdout.encoding, stdout.errors)
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        yield


def _review_journal(journal: Path | None, keep_going: bool) -> bool:
    """Find whether the journal has a valid point, and set aside one with nothing but failures.

    It would only be refused once the user has mended the template or the command.
    """
    if journal is None or not journal.exists():
        return False
    try:
        earlier = runtumble.load(journal)
    except ValueError:
        return False  # The run itself refuses it, with the reason.
    if earlier.status == Status.NO_VALUE and not keep_going:
        aside = journal.replace(journal.with_name(f"{journal.name}-failed"))
        say(f"Starting afresh: every evaluation in {journal} failed. That journal is now {aside}.")
    return earlier.failures < earlier.nfev


def _folders(problem: Problem, journal: Path | None) -> Folders:
    if not isinstance(problem.objective.model, Simulator):
        return Folders()
    if journal is None:
        return Folders(Path(tempfile.mkdtemp(prefix=f"{problem.name}.runs-")))
    folders = Folders(folders_root(journal))
    if not journal.exists():
        folders.clear()
    return folders


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM, which a batch queue sends when time is up, as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
