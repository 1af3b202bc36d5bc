"""Reading a problem from its file, or from a command line."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from runtumble.common.wording import command_line
from runtumble.problem.derived import Derived, read_derived
from runtumble.problem.expressions import CONSTANTS
from runtumble.problem.fit import Fit, read_fit
from runtumble.problem.manual.section import read_manual, short_grids
from runtumble.problem.objective import Goal, Model, Objective, read_goal
from runtumble.problem.outputs_section import read_outputs
from runtumble.problem.overrides import with_overrides
from runtumble.problem.placeholders import format_warnings, grids, sendable, sent_formats, stray_braces
from runtumble.problem.problem import Problem
from runtumble.problem.python_model import read_python_model
from runtumble.problem.scope import Scope
from runtumble.problem.settings import choose_method, read_settings
from runtumble.problem.simulator_section import read_simulator, simulator_identity
from runtumble.problem.table import SECTIONS, ProblemError, Table, normalised
from runtumble.problem.toml import read_toml
from runtumble.problem.variables import Variables, read_variables, variables_from_arguments


def load_problem(path: str | os.PathLike[str], *, local: bool = True) -> Problem:
    """Read and check a problem file, or raise a `ValueError` with the key, the cause and the likely fix.

    The problem has `run(**options)`, which optimises it, and `evaluate(point)`, which gives the outputs at
    one point. A problem file can run programs and Python code, so load only files that you trust.

    This imports a Python model, but runs no evaluation. If the run is not `local`, neither the program nor
    the model's imports need be installed on this machine.
    """
    return read_problem_file(path, local)


def read_problem_file(path: str | os.PathLike[str], local: bool, overrides: Sequence[str] = ()) -> Problem:
    """`overrides` are the arguments of `--set`."""
    content, doubts = read_toml(Path(path))
    try:
        problem = _read_problem(Table(content), normalised(Path(path)), local, overrides)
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
    objective = _objective(read_goal(table, Scope(variables.bounds), Derived()), variables.units)
    return Problem(expression, variables, objective, warnings=_unused_variables(variables, objective))


def _read_problem(document: Table, path: Path, local: bool, overrides: Sequence[str]) -> Problem:
    document.allow(*SECTIONS)
    if len(models := [each for each in ("simulator", "python", "manual") if each in document]) > 1:
        raise document.error("", f"give [{models[0]}] or [{models[1]}], not both")
    variables = with_overrides(read_variables(document.table("variables")), overrides)
    run = document.table("run")
    settings = read_settings(run, path.parent)
    with run.blame("options"):
        choose_method(settings.get("method"), settings.get("options", {}))

    timeout, warnings = None, list[str]()
    if "simulator" in document:
        objective, warnings = _with_simulator(document, path.parent, variables, local)
    elif "python" in document:
        objective = _with_python(document, path.parent, variables, local)
        timeout = document.table("python").seconds("timeout")
    elif "manual" in document:
        objective = _with_manual(document, path.parent, variables)
        if "max_time" in settings:
            raise run.error("max_time", "experiments by hand have no clock. Limit them with max_evals")
    else:
        objective = _objective(_goal(document, path.parent, Scope(variables.bounds)), variables.units)
    objective = objective.within(settings.get("constraint_tol"))
    if isinstance(fit := objective.goal.expression, Fit):
        warnings += fit.warnings
    unused = _unused_variables(variables, objective)
    problem = Problem(path.stem, variables, objective, settings, timeout, (*unused, *warnings), path)
    if variables.starts:
        with document.table("objective").blame("require"):
            problem.start_point()
    return problem


def _unused_variables(variables: Variables, objective: Objective) -> tuple[str, ...]:
    """Warn of the variables that cannot matter. What a Python function reads is not known."""
    goal, model = objective.goal, objective.model
    formulas = (goal.expression, *goal.constraints, *(rule.constraint for rule in goal.rules.rules))
    switches = {name for each in variables.bounds.values() for name in each.when or ()}
    used = switches | goal.derived.behind(
        [*objective.sent, *(name for each in formulas for name in each.names)]
    )
    unused = [name for name, each in variables.bounds.items() if name not in used and each.low < each.high]
    advice = (
        f" To send it, write {{{{{unused[0]}}}}} in the command or a template." if model and unused else ""
    )
    return (f"Nothing uses the variable {', '.join(unused)}.{advice}",) if unused else ()


def _derived(document: Table, scope: Scope) -> tuple[Derived, Scope]:
    try:
        return read_derived(document.table("derived"), scope)
    except ProblemError as error:
        if "fit" in document and "Unknown variable" in str(error):
            raise ProblemError(f"{error} A column of the data can be used only under [fit].") from None
        raise


def _goal(document: Table, folder: Path, scope: Scope) -> Goal:
    derived, scope = _derived(document, scope)
    return _goal_with(derived, document, folder, scope)


def _goal_with(derived: Derived, document: Table, folder: Path, scope: Scope) -> Goal:
    fit = read_fit(document, folder, scope, derived) if "fit" in document else None
    return read_goal(document.table("objective"), scope, derived, fit)


def _with_simulator(
    document: Table, folder: Path, variables: Variables, local: bool
) -> tuple[Objective, list[str]]:
    table = document.table("simulator")
    table.allow(*SECTIONS["simulator"])
    outputs, units = read_outputs(table.table("outputs"), variables.bounds)
    declared = [each.name for each in outputs]
    scope = Scope(variables.bounds, declared or None, {each.name for each in outputs if each.column})
    derived, scope = _derived(document, scope)
    inputs = sendable(variables, derived)
    simulator = read_simulator(table, folder, inputs, outputs, local=local)
    strays = stray_braces(simulator, inputs)
    if not (sent := tuple(sent_formats(simulator))):
        raise table.error(
            "",
            f"no variable reaches the program. Write {{{{{next(iter(variables.bounds))}}}}} in the command, "
            "or in a file listed under `templates`" + "".join(f"\n{each}" for each in strays),
        )
    rounding = grids(simulator, inputs)
    goal = _goal_with(derived.rounded_to(rounding), document, folder, scope)
    known = {*variables.bounds, *derived.formulas, *CONSTANTS} - set(declared)
    stand_ins = inputs.start_point() if derived.conditional else {}
    simulator = replace(
        simulator,
        wanted=tuple(name for name in goal.names if name not in known),
        rank=goal.rank,
        stand_ins=stand_ins,
    )
    identity = simulator_identity(simulator, table, folder)
    objective = _objective(goal, variables.units | units, simulator, identity, sent)
    rounding = {name: grid for name, grid in rounding.items() if name in variables.bounds}
    return replace(objective, grids=rounding), [*strays, *format_warnings(simulator, inputs)]


def _with_python(document: Table, folder: Path, variables: Variables, local: bool) -> Objective:
    table = document.table("python")
    goal = _goal(document, folder, Scope(variables.bounds, None, None))
    model = read_python_model(table, folder)
    if local:
        with table.blame("function"):
            model.check()
    return _objective(goal, variables.units, model, model.identity, (*variables.bounds, *goal.derived.inputs))


def _with_manual(document: Table, folder: Path, variables: Variables) -> Objective:
    if "fit" in document:
        raise document.error("fit", "it needs a model that can be run: [simulator], [python] or a formula")
    model, units = read_manual(document.table("manual"), variables)
    goal = _goal(document, folder, Scope(variables.bounds, model.outputs))
    objective = _objective(
        goal, variables.units | units, model, {"manual": "by hand"}, tuple(variables.bounds)
    )
    return replace(objective, grids=short_grids(variables))


def _objective(
    goal: Goal,
    units: Mapping[str, str],
    model: Model | None = None,
    identity: Mapping[str, str] | None = None,
    sent: Collection[str] = (),
) -> Objective:
    derived = {name: each.text for name, each in goal.derived.formulas.items()}
    formulas = {
        "objective": goal.expression.text,
        "constraints": "; ".join(constraint.text for constraint in goal.constraints),
        # Parts that release 0.1.0 lacked are there only if the file has them, so that its journals match.
        **{f"derived {name}": text for name, text in derived.items()},
        **({"require": "; ".join(goal.rules.texts)} if goal.rules.texts else {}),
    }
    source: dict[str, object] = {
        "command": command_line(),
        "folder": str(Path.cwd()),
        "inequalities": [each.words for each in goal.conditions(False)],
        "equalities": [each.words for each in goal.conditions(True)],
        "derived": derived,
        "units": {**units, **goal.derived.units},
    }
    if isinstance(fit := goal.expression, Fit):
        formulas, source["fit"] = formulas | fit.identity, fit.source
    if goal.directions is not None:
        source["objectives"] = list(goal.directions.names)
    return Objective(goal, model, {**(identity or {}), **formulas}, source, sent=sent)
