"""`runtumble run --check`: one evaluation, with what was sent and what was read."""

import re
import shlex
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from runtumble.analysis.fit_summary import summarise_fit
from runtumble.analysis.front_summary import FrontSummary, one_design
from runtumble.analysis.terms import Terms
from runtumble.cli.console import ExitStatus, bad_input, print_json, say
from runtumble.cli.running import solve
from runtumble.cli.summary import (
    constraint_rows,
    data_sections,
    exit_status,
    missed_by,
    output_rows,
    print_sections,
)
from runtumble.common.wording import plain_error, shown, with_unit
from runtumble.engine.result import Result, Status, best_value, is_trade_off
from runtumble.evaluation.simulator import Folders, Simulator, Template
from runtumble.evaluation.simulator.consistency import Precedents
from runtumble.evaluation.simulator.folders import discard
from runtumble.problem import Problem

_MOST_LINES = 40
_LACKS_A_FILE = re.compile(
    r"no such file|no module|not found|(can't|cannot|could not) (open|find)", re.IGNORECASE
)


@dataclass(frozen=True)
class _LatestOnly(Folders):
    """Keeps the folder as `check`, whatever its outcome, and leaves a run's folders alone."""

    def precedents(self, folder: Path | None = None) -> Precedents:
        return Precedents(None)

    def keep_failed(self, folder: Path, record: dict[str, Any]) -> Path:
        discard(place := folder.with_name("check"))
        return folder.rename(place)

    def keep_if_best(self, folder: Path, record: dict[str, Any], rank: Sequence[float]) -> Path:
        return self.keep_failed(folder, record)


def check_problem(problem: Problem, root: Path, scheduler: str | None, as_json: bool) -> ExitStatus:
    """Evaluate the start point as a run would. A simulator's folder is kept under `root`."""
    with bad_input():
        start = problem.start_point()
    report: dict[str, Any] = {"x": start}
    if isinstance(simulator := problem.objective.model, Simulator):
        problem = problem.with_objective(model=replace(simulator, folders=_LatestOnly(root)))
        sent = problem.objective.goal.derived.with_inputs(start)
        commands = simulator.commands_for(sent)
        report["command"] = commands if simulator.earlier else commands[0]
        report["templates"] = _filled_lines(simulator, sent)
    if not as_json:
        _print_sent(report)

    began = time.perf_counter()
    variables = replace(problem.variables, starts=problem.unrounded_start())
    once = replace(
        problem,
        settings={"max_evals": 1, "constraint_tol": problem.settings.get("constraint_tol")},
        variables=variables,
    )
    result = solve(once, scheduler=scheduler, progress=False)
    if result.status in (Status.INTERRUPTED, Status.ABORTED):
        say(plain_error(result.message))
        return exit_status(result)
    error = plain_error(next(iter(result.errors), "")) or None
    fun, front = result.fun, None
    if is_trade_off(result) and error:
        fun, result.extras, result.constr = None, {}, []
    elif is_trade_off(result):
        fun, front = result.fun[0], FrontSummary(result, Terms.of_problem(problem, result))
        result = one_design(result, 0)
    report |= {
        "success": not error,
        "error": error,
        "extras": result.extras,
        "fun": fun,
        "missed_by": missed_by(result, problem.objective.source),
        "seconds": time.perf_counter() - began,
        "folder": str(root / "check") if "command" in report and (root / "check").is_dir() else None,
    }
    terms = Terms.of_problem(problem, result)
    if fit := summarise_fit(result, terms):
        report |= {"cost": result.cost, "fit": {"chi_square": fit.chi_square, "data": fit.fields()["data"]}}
    if as_json:
        print_json(report)
    elif not error:
        _print_read(report, result, terms, front)
    if error:
        say(f"\nThe evaluation failed: {error}")
        if report["folder"] and _LACKS_A_FILE.search(error):
            say("\nThe program runs in a folder of its own. List any other file that it reads under `files`.")
    return ExitStatus.NO_VALID_POINT if error else ExitStatus.DONE


def _filled_lines(simulator: Simulator, values: dict[str, Any]) -> dict[str, dict[int, str]]:
    filled = {}
    for file in simulator.templates:
        lines = file.template.text.split("\n")
        numbers = dict.fromkeys(placeholder.line for placeholder in file.template.placeholders())
        filled[file.name] = {
            number: Template(lines[number - 1]).fill({**simulator.stand_ins, **values}) for number in numbers
        }
    return filled


def _print_sent(report: dict[str, Any]) -> None:
    sections = [[("start point", ""), *((f"  {name}", shown(each)) for name, each in report["x"].items())]]
    if "command" in report:
        steps = report["command"] if isinstance(report["command"][0], list) else [report["command"]]
        sections.append([("command", shlex.join(each)) for each in steps])
        for name, lines in report["templates"].items():
            rows = [(f"  line {number}", text[:200]) for number, text in lines.items()]
            more = [("  ...", f"{len(rows) - _MOST_LINES} more")] if len(rows) > _MOST_LINES else []
            sections.append([(name, ""), *rows[:_MOST_LINES], *more])
    print("Sent:")
    print_sections(*sections)


def _print_read(report: dict[str, Any], result: Result, terms: Terms, front: FrontSummary | None) -> None:
    values = [(terms.objective, terms.show_objective(best_value(result)))]
    if front is not None:
        values = [
            (each.name, with_unit(at, each.unit))
            for each, at in zip(front.objectives, front.values(0), strict=True)
        ]
    print(f"\nRead, after {report['seconds']:.2g} s:")
    fit = summarise_fit(result, terms)
    print_sections(
        output_rows(result, terms),
        *(data_sections(fit) if fit else ()),
        [("objective", f"{name} = {value}") for name, value in values],
        constraint_rows(result, terms),
        [("folder", report["folder"])] if report["folder"] else [],
    )
