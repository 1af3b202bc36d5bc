"""A whole problem, and loading one from its file."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from runtumble.common.wording import command_line
from runtumble.engine.space import read_space
from runtumble.evaluation.simulator import Simulator
from runtumble.problem.expressions import CONSTANTS
from runtumble.problem.objective import Goal, Model, Objective, read_goal
from runtumble.problem.placeholders import format_warnings, grids, sent_formats, stray_braces
from runtumble.problem.python_model import read_python_model
from runtumble.problem.settings import choose_method, read_settings
from runtumble.problem.simulator_section import read_simulator, simulator_identity
from runtumble.problem.table import SECTIONS, ProblemError, Table, normalised
from runtumble.problem.toml import read_toml
from runtumble.problem.variables import Variables, read_variables, variables_from_arguments


@dataclass(frozen=True)
class Problem:
    """A checked problem. `settings` holds the keys of `[run]` that were given."""

    name: str
    variables: Variables
    objective: Objective
    settings: dict[str, Any] = field(default_factory=dict)
    timeout: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def maximize(self) -> bool:
        return self.objective.goal.maximize

    def start_point(self) -> dict[str, Any]:
        """The start point as it is evaluated: rounded to what a simulator's placeholders can send."""
        start = self.variables.start_point()
        space = read_space(self.variables.bounds, start, None).with_grids(self.objective.grids)
        row = space.read_start(start)
        assert row is not None
        return dict(space.present(space.canonical(row)))

    def arguments(self) -> dict[str, Any]:
        """Give the arguments of `minimize`, or of `maximize` if `self.maximize`, but for the journal."""
        settings = {key: value for key, value in self.settings.items() if key != "journal"}
        method = choose_method(settings.pop("method", None), settings.pop("options", {}))
        return {
            "fun": self.objective,
            "bounds": self.variables.bounds,
            "x0": self.variables.start_point() if self.variables.starts else None,
            "method": method,
            "rng": settings.pop("seed", None),
            "on_error": "skip",
            **({"timeout": self.timeout} if self.timeout else {}),
            **settings,
        }

    def with_objective(self, **changes: Any) -> Self:
        return replace(self, objective=replace(self.objective, **changes))

    def with_settings(self, given: dict[str, Any]) -> Self:
        """Override the file's settings. A method's options do not pass to another method."""
        settings = {**self.settings, **given}
        same_method = (
            choose_method(self.settings.get("method"), {}).name
            == choose_method(settings.get("method"), {}).name
        )
        settings["options"] = {
            **(self.settings.get("options", {}) if same_method else {}),
            **given.get("options", {}),
        }
        choose_method(settings.get("method"), settings["options"])
        return replace(self, settings=settings)


def load_problem(path: str | os.PathLike[str], *, local: bool = True) -> Problem:
    """Read and check a problem file, or raise a `ValueError` with the key, the cause and the likely fix.

    This imports a Python model, but runs no evaluation. If the run is not `local`, neither the program nor
    the model's imports need be installed on this machine.
    """
    content, doubts = read_toml(Path(path))
    try:
        problem = _read_problem(Table(content), normalised(Path(path)), local)
    except ProblemError as error:
        raise ValueError("\n".join([f"{path}: {error}", *doubts])) from None
    return replace(problem, warnings=(*doubts, *problem.warnings))


def expression_problem(
    expression: str, arguments: list[str], constraints: list[str], maximize: bool
) -> Problem:
    """Make the problem that a command line describes."""
    if not arguments:
        raise ValueError("give each variable's range after the expression, as in x=-5:5")
    variables = read_variables(variables_from_arguments(arguments))
    table = Table({"maximize" if maximize else "minimize": expression, "constraints": constraints})
    objective = _objective(read_goal(table, variables.bounds, ()))
    return Problem(expression, variables, objective, warnings=_unused_variables(variables, objective))


def _read_problem(document: Table, path: Path, local: bool) -> Problem:
    document.allow(*SECTIONS)
    if "simulator" in document and "python" in document:
        raise document.error("", "give [simulator] or [python], not both")
    variables = read_variables(document.table("variables"))
    run = document.table("run")
    settings = read_settings(run, path.parent)
    with run.blame("options"):
        choose_method(settings.get("method"), settings.get("options", {}))

    timeout = None
    if "simulator" in document:
        objective = _with_simulator(document, path.parent, variables, local)
    elif "python" in document:
        objective = _with_python(document, path.parent, variables, local)
        timeout = document.table("python").seconds("timeout")
    else:
        objective = _objective(read_goal(document.table("objective"), variables.bounds, ()))
    warnings = _unused_variables(variables, objective)
    if isinstance(model := objective.model, Simulator):
        warnings += (*stray_braces(model, variables), *format_warnings(model, variables))
    return Problem(path.stem, variables, objective, settings, timeout, warnings)


def _unused_variables(variables: Variables, objective: Objective) -> tuple[str, ...]:
    """Warn of the variables that cannot matter. What a Python function reads is not known."""
    model = objective.model
    if model is not None and not isinstance(model, Simulator):
        return ()
    used = {*objective.goal.names, *(sent_formats(model) if model else ())}
    unused = [name for name, each in variables.bounds.items() if name not in used and each.low < each.high]
    advice = (
        f" To send it, write {{{{{unused[0]}}}}} in the command or a template." if model and unused else ""
    )
    return (f"Nothing uses the variable {', '.join(unused)}.{advice}",) if unused else ()


def _with_simulator(document: Table, folder: Path, variables: Variables, local: bool) -> Objective:
    table = document.table("simulator")
    simulator = read_simulator(table, folder, variables, local=local)
    if not sent_formats(simulator):
        raise table.error(
            "",
            f"no variable reaches the program. Write {{{{{next(iter(variables.bounds))}}}}} in the command, "
            "or in a file listed under `templates`"
            + "".join(f"\n{each}" for each in stray_braces(simulator, variables)),
        )
    declared = [output.name for output in simulator.outputs]
    goal = read_goal(document.table("objective"), variables.bounds, declared or None)
    known = {*variables.bounds, *CONSTANTS} - set(declared)
    simulator = replace(
        simulator, wanted=tuple(name for name in goal.names if name not in known), rank=goal.rank
    )
    objective = _objective(goal, simulator, simulator_identity(simulator, table, folder))
    return replace(objective, grids=grids(simulator, variables))


def _with_python(document: Table, folder: Path, variables: Variables, local: bool) -> Objective:
    table = document.table("python")
    goal = read_goal(document.table("objective"), variables.bounds, None)
    model = read_python_model(table, folder)
    if local:
        with table.blame("function"):
            model.check()
    return _objective(goal, model, model.identity)


def _objective(goal: Goal, model: Model | None = None, identity: dict[str, str] | None = None) -> Objective:
    formulas = {
        "objective": goal.expression.text,
        "constraints": "; ".join(constraint.text for constraint in goal.constraints),
    }
    source = {
        "command": command_line(),
        "folder": str(Path.cwd()),
        "inequalities": [words for each in goal.constraints for words, _ in each.inequalities],
        "equalities": [words for each in goal.constraints for words, _ in each.equalities],
    }
    return Objective(goal, model, {**(identity or {}), **formulas}, source)
