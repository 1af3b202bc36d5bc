"""`runtumble explain`: which variables matter, and what the limits cost."""

import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, print_json, print_table
from runtumble.cli.files import check_journal
from runtumble.common.wording import printable

if TYPE_CHECKING:
    from runtumble.analysis.explanation import Explanation

app = typer.Typer()

_BAR = 30


@app.command(no_args_is_help=True)
def explain(journal: options.Journal, as_json: options.Json = False) -> None:
    """Say which variables matter, and what each limit costs.

    It uses the stored evaluations alone, says how well its models predict, and declines if that is poorly.
    A trade-off is explained for each objective in turn.
    """
    from runtumble.analysis import explanation
    from runtumble.journal.record import open_record

    with bad_input():
        check_journal(journal)
        with open_record(journal) as record:
            result = record.result("improvements")
            several = explanation.explain_each(record, result) if record.plan.directions else {}
            found = several or {"": explanation.explain(record, result)}
    if as_json:
        print_json(_content_of_several(found) if several else _content(found[""]))
        return
    for place, (name, each) in enumerate(found.items()):
        print("\n" * bool(place), end="")
        _print_explanation(each, printable(name))


def _print_explanation(found: "Explanation", objective: str) -> None:
    from runtumble.analysis import wording

    shares = [
        (name, f"{100 * share:5.1f} %", "#" * round(_BAR * share)) for name, share in found.shares.items()
    ]
    _print_part(
        "Which variables matter" + f" for {objective}" * bool(objective),
        shares,
        wording.about_importance(found),
    )
    print()
    where = f" at the design with the best {objective}" * bool(objective)
    _print_part(
        f"What relaxing would gain{where}", wording.relaxation_rows(found), wording.about_relaxations(found)
    )


def _print_part(title: str, rows: list[Any], note: str) -> None:
    print(f"{title}\n")
    if rows:
        print_table((f"  {first}", *others) for first, *others in rows)
    if note:
        print("\n" * bool(rows) + textwrap.fill(printable(note), 100))


def _content_of_several(found: dict[str, "Explanation"]) -> dict[str, Any]:
    """The overall importance is the mean over the objectives that have one."""
    shares = [each.shares for each in found.values() if each.shares]
    mean = {name: sum(each[name] for each in shares) / len(shares) for name in (shares[0] if shares else ())}
    return {
        "importance": dict(sorted(mean.items(), key=lambda pair: -pair[1])) or None,
        "objectives": {name: _content(each) for name, each in found.items()},
    }


def _content(found: "Explanation") -> dict[str, Any]:
    model, slopes = found.model, found.slopes
    return {
        "importance": found.shares or None,
        "declined": model.declined,
        "r2": model.r2,
        "places": model.places,
        "evaluations": found.evaluations,
        "logarithmic": model.logarithmic,
        "hardly_varied": found.hardly_varied,
        "relaxations": list(map(asdict, found.relaxations)),
        "relaxations_declined": slopes.declined,
        "relaxations_r2": slopes.r2,
        "better_points": list(map(asdict, found.better_points)),
    }
