"""`[simulator.outputs]`: where each output is found."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from runtumble.engine import checks
from runtumble.evaluation.simulator import Output
from runtumble.problem.expressions import check_name
from runtumble.problem.table import Table, as_path, as_text, brief


def read_outputs(table: Table, variables: Collection[str]) -> tuple[tuple[Output, ...], dict[str, str]]:
    """Give the outputs, and the units of those that have one."""
    outputs, units = [], {}
    for name in table:
        with table.blame(name):
            check_name(name)
            if name in variables:
                raise ValueError("a variable has this name already. Rename one of them")
            if isinstance(table[name], dict):
                outputs.append(_output(name, table.table(name)))
                units[name] = table.table(name).unit()
            else:
                outputs.append(Output(name, _pattern(as_text(table[name]))))
    return tuple(outputs), {name: unit for name, unit in units.items() if unit}


def output_identity(output: Output) -> str:
    parts = [output.file or "", output.pattern.pattern if output.pattern else ""]
    if output.column is not None:
        parts[1] = f"column {output.column!r}" + (f" after {output.after!r}" if output.after else "")
    return " ".join(parts).strip()


def _output(name: str, entry: Table) -> Output:
    entry.allow("pattern", "file", "column", "after", "unit")
    pattern, file, after = entry.text("pattern"), entry.text("file"), entry.text("after")
    if file is not None:
        base = Path("evaluation").absolute()
        path = as_path(file, base)
        if not path.is_relative_to(base):
            raise ValueError(f"{file} is outside the evaluation's folder, so evaluations would share it")
        file = path.relative_to(base).as_posix()
    if "column" not in entry:
        if after is not None:
            raise ValueError("`after` says where a table begins, so give its `column` too")
        return Output(name, None if pattern is None else _pattern(pattern), file)
    if pattern is not None:
        raise ValueError("give a `pattern` for one number or a `column` for an array. `after` finds a table")
    if after is not None and (not after.strip() or re.search(r"[\x00-\x08]", after)):
        raise entry.error("after", "give some of the line above the table, in 'single quotes'")
    with entry.blame("column"):
        return Output(name, None, file, _column(entry["column"]), after)


def _column(given: object) -> int | str:
    if isinstance(given, str) and given.strip() and not re.fullmatch(r"\s*[-+]?[0-9]+\s*", given):
        return given.strip()
    try:
        return checks.whole("it", int(given) if isinstance(given, str) else given, at_least=1)
    except (TypeError, ValueError):
        raise ValueError(f"expected a number from 1, or a heading in quotes, not {brief(given)}") from None


def _pattern(text: str) -> re.Pattern[str]:
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("a backslash was read as an escape. Put the pattern in 'single quotes'")
    try:
        with warnings.catch_warnings(action="ignore"):
            pattern = re.compile(text, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{brief(text)} is not a valid regular expression: {error}") from None
    # With no group the whole match must be the number, so it cannot begin with a label.
    if pattern.groups == 0 and (re.match(r"\^?[^\W\d]", text) or not re.search(r"\\[dSw]|\[|\.[+*]", text)):
        label = re.split(r"\s*(?:[=:\[]|\\[sSd])", text)[0]
        raise ValueError(f"the pattern needs a group round the number, as in '{label}\\s*=\\s*(\\S+)'")
    return pattern
