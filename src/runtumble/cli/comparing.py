"""Behind `runtumble compare`: from words to solvers and problems, and from a comparison to files."""

import inspect
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import typer

from runtumble import lab, methods
from runtumble.cli.console import ExitStatus, fail, say
from runtumble.cli.problem import load_problem
from runtumble.cli.problem.document import Table, number_if_it_is_one
from runtumble.cli.problem.python_model import PythonModel, read_python_model
from runtumble.cli.running import termination_as_interrupt
from runtumble.engine import checks
from runtumble.evaluation.cluster import connect
from runtumble.lab.benchmarks import takes_any_dim
from runtumble.lab.catalogue import read_problems
from runtumble.lab.solvers import SolverLike, read_solver

Writer: TypeAlias = Callable[[lab.Comparison], str]


def _report(comparison: lab.Comparison) -> str:
    from runtumble.views import comparison_report

    return comparison_report(comparison, shlex.join(["runtumble", *sys.argv[1:]]))


WRITERS: dict[str, Writer] = {
    "table": lambda comparison: f"{comparison}\n",
    "csv": lab.Comparison.to_csv,
    "markdown": lab.Comparison.to_markdown,
    "latex": lab.Comparison.to_latex,
    "html": _report,
}
_SUFFIXES = {".csv": "csv", ".html": "html", ".md": "markdown", ".tex": "latex", ".txt": "table"}
_FROM_A_FILE = ("x0", "max_evals", "target", "noisy", "on_error", "retries", "timeout")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^(]*\))")


def known_names() -> dict[str, list[str]]:
    return {
        "methods": methods.names(),
        "baselines": lab.baselines.names(),
        "test functions": [name for name in lab.benchmark_names() if takes_any_dim(name)],
        "in 2-D only": [name for name in lab.benchmark_names() if not takes_any_dim(name)],
        "COCO": ["bbob", "bbob-f1", "...", "bbob-f24"],
    }


def read_entries(
    entries: list[str], dim: int | None, local: bool
) -> tuple[dict[str, SolverLike], list[lab.Problem]]:
    """Tell the solvers from the problems. They share no name."""
    solver_names = methods.names() + lab.baselines.names()
    solvers: dict[str, SolverLike] = {}
    problems: list[lab.Problem] = []
    for entry in _one_by_one(entries):
        name = re.split(r"[:(]", entry)[0].strip().lower().replace("_", "-")
        if entry in solvers:
            raise ValueError(f"{entry} is given twice.")
        if entry.lower().endswith(".toml"):
            problems.append(_file_problem(entry, local))
        elif re.search(r"\.py(:|$)", entry):
            solvers[entry] = _FileSolver.read(entry)
        elif name in solver_names:
            solvers[entry] = read_solver(entry)
        elif name in lab.benchmark_names() or name.startswith("bbob"):
            sized = dim is not None and ":" not in entry and (name.startswith("bbob") or takes_any_dim(name))
            problems += read_problems(f"{entry}:{dim}" if sized else entry)
        elif Path(entry).is_file():
            problems.append(_file_problem(entry, local))
        else:
            unknown = checks.unknown(
                "solver or problem", name or entry, [*solver_names, *lab.benchmark_names(), "bbob"]
            )
            raise ValueError(
                f"{unknown.partition('Choose from')[0]}`runtumble compare --list` shows the names."
            )
    if not solvers or not problems:
        missing = "problem, such as rastrigin:5 or a problem file" if solvers else "solver, such as bfo or de"
        raise ValueError(f"name at least one {missing}.")
    return solvers, problems


def _one_by_one(entries: list[str]) -> Iterator[str]:
    for entry in entries:
        parts = [entry] if os.path.exists(entry) else _COMMA_OUTSIDE_BRACKETS.split(entry)  # noqa: PTH110
        yield from filter(None, map(str.strip, parts))


def _file_problem(path: str, local: bool) -> lab.Problem:
    problem = load_problem(path, local=local)
    for warning in problem.warnings:
        say(f"Warning: {warning}")
    given = problem.arguments()
    settings = {key: given[key] for key in _FROM_A_FILE if key in given}
    return lab.Problem(
        given["fun"], given["bounds"], name=problem.name, maximize=problem.maximize, **settings
    )


@dataclass(frozen=True)
class _FileSolver:
    """A function in the user's file. It travels as source, like a problem file's model."""

    model: PythonModel

    @classmethod
    def read(cls, entry: str) -> "_FileSolver":
        if not entry.rpartition(":")[2].removesuffix("()").isidentifier():
            raise ValueError(f"name the solver in that file, as in {entry.rstrip(':')}:solve")
        try:
            model = read_python_model(Table({"function": entry}), Path.cwd())
        except ValueError as error:
            raise ValueError(f"{entry}{str(error).removeprefix('function')}") from None
        model.load()
        return cls(model)

    @property
    def __name__(self) -> str:
        return self.model.function

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.model.load()[0])

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return self.model.load()[0](*arguments, **keywords)


def read_seeds(text: str) -> int | range:
    if ends := re.fullmatch(r"\s*(\d+)\s*(?:-|\.\.)\s*(\d+)\s*", text):
        if int(ends[1]) > int(ends[2]):
            raise ValueError(f"--seeds {text} runs backwards.")
        return range(int(ends[1]), int(ends[2]) + 1)
    return _count("--seeds", text)


def read_budget(total: str | None, per_variable: str | None) -> int | Callable[[int], int] | None:
    if per_variable is not None:
        return _count("--evals-per-variable", per_variable).__mul__
    return None if total is None else _count("--max-evals", total)


def _count(option: str, text: str) -> int:
    return checks.whole(option, number_if_it_is_one(text), at_least=1)


def run_comparison(
    solvers: dict[str, SolverLike],
    problems: list[lab.Problem],
    workers: int,
    scheduler: str | None,
    **settings: Any,
) -> tuple[lab.Comparison, ExitStatus]:
    """Whatever ends it early, the runs that were finished are given back."""
    try:
        with termination_as_interrupt(), connect(scheduler) if scheduler else nullcontext(workers) as pool:
            comparison = lab.compare(solvers, problems, workers=pool, **settings)
    except KeyboardInterrupt:
        say("Interrupted before every solver had finished a run.")
        raise typer.Exit(ExitStatus.INTERRUPTED) from None
    except Exception as error:
        # Only an error from the runs has notes. The one on where Python finds the finished runs is left out.
        notes = [note for note in getattr(error, "__notes__", []) if "`comparison`" not in note]
        if not notes:
            raise
        message = "\n".join([str(error), *notes])
        if "comparison" not in vars(error):
            fail(message)
        say(f"Error: {message}")
        return vars(error)["comparison"], ExitStatus.BAD_INPUT
    if comparison.interrupted:
        return comparison, ExitStatus.INTERRUPTED
    return comparison, ExitStatus.DONE if any(
        run.valid for run in comparison.runs
    ) else ExitStatus.NO_VALID_POINT


def plan_files(tables: Iterable[Path], runs: Path | None) -> dict[Path, Writer]:
    """What to write where, checked before the runs are paid for."""
    planned: list[tuple[Path, Writer]] = []
    for path in tables:
        if path.suffix.lower() not in _SUFFIXES:
            raise ValueError(f"--out {path}: the name must end in {', '.join(_SUFFIXES)}, to say the format.")
        planned.append((path, WRITERS[_SUFFIXES[path.suffix.lower()]]))
    if runs is not None:
        if runs.suffix.lower() != ".csv":
            raise ValueError(f"--runs-csv {runs}: the name must end in .csv.")
        planned.append((runs, lambda comparison: comparison.to_csv(runs=True)))
    files: dict[Path, Writer] = {}
    for path, writer in planned:
        place = path.expanduser().resolve()
        if place in files:
            raise ValueError(f"{path} is named for two outputs.")
        if not place.parent.is_dir():
            raise ValueError(f"{path} cannot be written: there is no folder {path.parent}.")
        if place.is_dir() or not os.access(place if place.exists() else place.parent, os.W_OK):
            raise ValueError(f"{path} cannot be written: it is a folder, or read-only.")
        files[place] = writer
    return files


def write_files(comparison: lab.Comparison, files: dict[Path, Writer]) -> bool:
    """Whether all were written. One that fails does not stop the others."""
    written = 0
    for path, writer in files.items():
        text = writer(comparison)
        # Without the mark, Excel reads a CSV file in the local code page.
        marked = path.suffix.lower() == ".csv" and not text.isascii()
        try:
            path.write_text(text, encoding="utf-8-sig" if marked else "utf-8")
        except OSError as error:
            say(f"Error: {path} could not be written: {error.strerror}.")
        else:
            written += 1
    return written == len(files)
