"""From the words of a command to solvers, problems, seeds and a budget."""

import inspect
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from runtumble import lab, methods
from runtumble.cli.console import say
from runtumble.engine import checks
from runtumble.lab.benchmarks import takes_any_dim
from runtumble.lab.catalogue import read_problems
from runtumble.lab.solvers import SolverLike, read_solver
from runtumble.problem import load_problem
from runtumble.problem.python_model import PythonModel, read_python_model
from runtumble.problem.table import Table, number_if_it_is_one

_FROM_A_FILE = ("x0", "constraints", "max_evals", "target", "noisy", "on_error", "retries", "timeout")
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
    if problem.objective.goal.directions:
        raise ValueError(f"{path} is a trade-off, but compare ranks solvers by one objective.")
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
