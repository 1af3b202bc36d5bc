"""A result as the commands print it."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from runtumble.analysis.fit_summary import FitSummary, summarise_fit
from runtumble.analysis.front_summary import FrontSummary, one_design
from runtumble.analysis.terms import Reading, Terms
from runtumble.cli import fit_rows
from runtumble.cli.console import ExitStatus, print_json, print_table, say
from runtumble.cli.front_rows import print_front
from runtumble.common.wording import plain_error, printable, shown, stop_message, with_unit
from runtumble.engine.outcome import EQUALITY_TOLERANCE
from runtumble.engine.result import Result, Status, background_of, best_value, is_trade_off
from runtumble.engine.variables import Variable, bound_reached

_MOST_CAUSES = 5
_MOST_OUTPUTS = 30
_MOST_DESIGNS = 25
_WIDEST = 36
# A miss by less than this share of its limit is a near one.
_NEAR = 1e-4


def print_result(
    result: Result,
    as_json: bool,
    terms: Terms,
    notes: Iterable[Sequence[str]] = (),
    most_designs: int | None = _MOST_DESIGNS,
) -> None:
    """Print the best point or the front, and why the run stopped. `notes` are rows of a label and a text."""
    front = FrontSummary(result, terms) if is_trade_off(result) else None
    message = stop_message(result.message, terms.source)
    fit = summarise_fit(result, terms)
    if as_json:
        more: dict[str, Any] = {"fit": fit.fields()} if fit else {}
        if front is not None:
            more["objectives"] = front.names
        print_json({**result, "message": message, **more, "history": _records(result.history)})
    else:
        print(printable(message))
        if front is not None:
            if front.feasible:
                print_front(front, most_designs)
            sections = _chosen_design(front)
        elif fit:
            sections = _fit(result, terms, fit)
        else:
            sections = _design(result, terms) if math.isfinite(best_value(result)) else []
        print_sections(
            *sections,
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


def output_rows(result: Result, terms: Terms) -> list[Sequence[str]]:
    return _under("outputs", [(f"  {name}", value) for name, value, _ in terms.output_rows(result)])


def constraint_rows(result: Result, terms: Terms) -> list[Sequence[str]]:
    """Each constraint as its value, its limit and its margin."""
    background = background_of(result)
    readings = terms.readings(background.row, background.best)
    rows = [
        (f"  {limit.text}", each.shown_value, each.shown_limit, _verdict(each))
        for limit, each in zip(terms.limits, readings, strict=False)
    ]
    if len(rows) > _MOST_OUTPUTS:
        rows = [row for _, row in sorted(zip(readings, rows, strict=True), key=lambda pair: -pair[0].level)]
    verdict = "all met" if all(each.met for each in readings) else f"missed by {result.maxcv:.3g}"
    return _under("constraints", _aligned(rows), verdict)


def _misses(result: Result, terms: Terms) -> list[Sequence[str]]:
    """If any constraint is missed, those alone, so that they stand out."""
    background = background_of(result)
    rows = [
        (
            "",
            f"{limit.text}, by {each.amount(abs(each.level))}"
            + ", a near miss" * (abs(each.level) < _NEAR * abs(each.limit)),
            f"value {each.shown_value}",
            each.shown_limit and f"limit {each.shown_limit}",
        )
        for limit, each in zip(terms.limits, terms.readings(background.row, background.best), strict=False)
        if not each.met
    ]
    return _under("constraints", _aligned(rows), f"missed by {result.maxcv:.3g}")


def _verdict(reading: Reading) -> str:
    if not reading.sign:
        return "met" if reading.met else "missed"
    return (
        f"margin {reading.shown_margin}" if reading.met else f"missed by {reading.amount(abs(reading.level))}"
    )


def _design(result: Result, terms: Terms) -> list[list[Sequence[str]]]:
    """The best point and its outputs, each beside the start, and the constraints."""
    background = background_of(result)
    start, space = background.start, terms.space
    error = f" +/- {result.stderr:.2g} (standard error)" if "stderr" in result else ""
    first = terms.show_objective(start.evaluation.value) if start else ""
    firsts = terms.values(start.row if start else background.row)
    # Runs are compared by this number, so it has more digits than the others.
    rows = [("best value", with_unit(shown(result.fun), terms.objective_unit) + error, first)]
    for name, variable, at, value, first in zip(
        space.labels,
        space.variables,
        background.row.tolist(),
        terms.values(background.row),
        firsts,
        strict=True,
    ):
        rows.append(
            (
                f"  {name}",
                value + _at_bound(at, variable) * (not variable.when or name in result.x),
                first * (start is not None and variable.low < variable.high),
            )
        )
    count = len(rows)
    rows += [(f"  {name}", value, first) for name, value, first in terms.output_rows(result)]
    both = _aligned([(name, value, first and f"start {first}") for name, value, first in rows])
    return [
        both[:count],
        _under("outputs", both[count:]),
        _misses(result, terms) or constraint_rows(result, terms),
    ]


def _chosen_design(front: FrontSummary) -> list[list[Sequence[str]]]:
    """The knee in full, or the only design."""
    index, terms = 0 if len(front) == 1 else front.result.knee, front.terms
    if index is None:
        return []
    result = one_design(front.result, index)
    values = zip(front.objectives, front.values(index), strict=True)
    title = "least violating" if not front.feasible else "the only design" if len(front) == 1 else "the knee"
    [(_, *variables), _, constraints] = _design(result, terms)
    outputs = [row for row in output_rows(result, terms)[1:] if row[0].strip() not in front.names]
    return [
        [
            (title, f"design {index + 1}"),
            *((f"  {each.name}", with_unit(at, each.unit)) for each, at in values),
        ],
        [("variables", ""), *variables],
        [("outputs", ""), *outputs] if outputs else [],
        constraints,
    ]


def data_sections(fit: FitSummary) -> list[list[Sequence[str]]]:
    return [[fit_rows.data_heading(each), *_aligned(fit_rows.data_rows(each))] for each in fit.series]


def _fit(result: Result, terms: Terms, fit: FitSummary) -> list[list[Sequence[str]]]:
    return [
        *data_sections(fit),
        output_rows(result, terms),
        _misses(result, terms) or constraint_rows(result, terms),
        fit_rows.quality_rows(fit, result.cost),
        [("parameters", fit.about_errors), *_aligned(fit_rows.parameter_rows(fit))],
        fit_rows.correlation_rows(fit),
        fit_rows.second_fit_rows(fit),
    ]


def _aligned(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Join all cells but the first, so that a long path in another section does not push them apart."""
    widths = [min(max(map(len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    return [(row[0], "   ".join(map(str.ljust, row[1:], widths[1:])).rstrip()) for row in rows]


def _under(title: str, rows: Sequence[Sequence[str]], remark: str = "") -> list[Sequence[str]]:
    more = [("  ...", f"{len(rows) - _MOST_OUTPUTS} more")] if len(rows) > _MOST_OUTPUTS else []
    return [(title, remark), *rows[:_MOST_OUTPUTS], *more] if rows else []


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
