"""A result as the commands print it."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from runtumble.cli.console import ExitStatus, print_json, print_table, say
from runtumble.common.wording import plain_error, printable, shown, stop_message
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.engine.result import Result, Status
from runtumble.engine.variables import Variable, bound_reached

_MOST_CAUSES = 5
_MOST_OUTPUTS = 30


def print_result(
    result: Result,
    as_json: bool,
    bounds: Mapping[str, Variable],
    source: Mapping[str, Any],
    notes: Iterable[Sequence[str]] = (),
) -> None:
    """Print the best point and why the run stopped. `notes` are further rows of a label and a text."""
    message = stop_message(result.message, source)
    if as_json:
        print_json({**result, "message": message, "history": _records(result.history)})
    else:
        print(printable(message))
        print_sections(
            _best(result, bounds, source) if math.isfinite(result.fun) else [],
            output_rows(result.extras),
            [
                ("evaluations", f"{result.nfev:,}"),
                ("method", result.method),
                ("seed", str(result.seed)),
                *notes,
            ],
        )
    if result.failures:
        _say_failures(result)


def exit_status(result: Result) -> ExitStatus:
    if result.status == Status.INTERRUPTED:
        return ExitStatus.INTERRUPTED
    return ExitStatus.DONE if result.success else ExitStatus.NO_VALID_POINT


def missed_by(result: Result, source: Mapping[str, Any]) -> dict[str, float]:
    """How far the best point misses each constraint that has words. One that is met gives 0."""
    inequalities, equalities = source.get("inequalities", []), source.get("equalities", [])
    amounts = [max(level, 0.0) for level in result.constr[: len(inequalities)]]
    amounts += [
        abs(level) * (abs(level) > EQUALITY_TOLERANCE) for level in result.constr[len(inequalities) :]
    ]
    return dict(zip([*inequalities, *equalities], amounts, strict=False))


def print_sections(*sections: Sequence[Sequence[str]]) -> None:
    """Print groups of rows in the same columns, each after an empty line."""
    print_table(row for section in sections if section for row in [("", ""), *section])


def output_rows(outputs: Mapping[str, Any]) -> list[Sequence[str]]:
    if list(outputs) in ([], ["value"]):
        return []
    rows: list[Sequence[str]] = [(f"  {name}", shown(value)) for name, value in outputs.items()]
    more = [("  ...", f"{len(rows) - _MOST_OUTPUTS} more")] if len(rows) > _MOST_OUTPUTS else []
    return [("outputs", ""), *rows[:_MOST_OUTPUTS], *more]


def _best(result: Result, bounds: Mapping[str, Variable], source: Mapping[str, Any]) -> list[Sequence[str]]:
    value = shown(result.fun) + (f" +/- {result.stderr:.2g} (standard error)" if "stderr" in result else "")
    x = result.x if isinstance(result.x, dict) else {f"x[{k}]": each for k, each in enumerate(result.x)}
    rows: list[Sequence[str]] = [("best value", value)]
    rows += [(f"  {name}", shown(each) + _at_bound(each, bounds.get(name))) for name, each in x.items()]
    if len(result.constr):
        missed = result.status == Status.INFEASIBLE or result.maxcv > EQUALITY_TOLERANCE
        rows.append(("constraints", f"missed by {result.maxcv:.3g}" if missed else "all met"))
        rows += [("", f"{words}, by {by:.3g}") for words, by in missed_by(result, source).items() if by]
    return rows


def _at_bound(value: Any, variable: Variable | None) -> str:
    side = bound_reached(variable, value)
    return f"  (at its {side} bound)" if side else ""


def _say_failures(result: Result) -> None:
    if result.failures == result.nfev:
        first = plain_error(next(iter(result.errors)))
        if first not in plain_error(result.message):
            say(f"\nThe first failure: {first}")
        return
    causes: Counter[str] = Counter()
    details: dict[str, str] = {}
    for text, count in result.errors.items():
        cause, _, detail = plain_error(text).partition("\n")
        causes[cause] += count
        details.setdefault(cause, detail)
    say("\nFailures:")
    for place, (cause, count) in enumerate(causes.most_common(_MOST_CAUSES)):
        say(f"{count:>7,}  {cause}")
        # An exit status says little, so the commonest cause comes with what its first case printed.
        if place == 0 and details[cause]:
            say(textwrap.indent(details[cause], " " * 7))


def _records(table: Any) -> list[Any]:
    """Turn a structured array into a dict per row."""
    if table.dtype.names is None:
        return list(table.tolist())
    columns = [_records(table[name]) for name in table.dtype.names]
    return [dict(zip(table.dtype.names, row, strict=True)) for row in zip(*columns, strict=True)]
