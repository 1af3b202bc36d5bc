"""Options that several commands share, and how they become the settings of a problem."""

from pathlib import Path
from typing import Annotated, Any

import typer

from runtumble.cli.console import fail

Journal = Annotated[Path, typer.Argument(metavar="JOURNAL", help="The journal of a run.")]
MethodName = Annotated[
    str | None, typer.Option("--method", metavar="NAME", help="The method. `runtumble methods` lists them.")
]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="An option of the method. May be repeated."),
]
Seed = Annotated[str | None, typer.Option("--seed", metavar="N", help="Repeat a run exactly.")]
MaxEvals = Annotated[
    str | None, typer.Option("--max-evals", metavar="N", help="The most evaluations, such as 500 or 1e5.")
]
MaxTime = Annotated[
    str | None, typer.Option("--max-time", metavar="SECONDS", help="Start no evaluation after this long.")
]
Target = Annotated[
    str | None, typer.Option("--target", metavar="VALUE", help="Stop at a feasible value this good.")
]
Patience = Annotated[
    str | None, typer.Option("--patience", metavar="N", help="Stop after N evaluations with no real gain.")
]
ConstraintTol = Annotated[
    str | None,
    typer.Option("--constraint-tol", metavar="AMOUNT", help="Count a constraint missed by this much as met."),
]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Evaluate in N processes; -1 for every core.")
]
RunWorkers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Use N processes. Default: all cores."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Progress = Annotated[
    bool | None,
    typer.Option(
        "--progress/--no-progress", help="Show a bar. By default, only on a terminal.", show_default=False
    ),
]


def refuse_both(**given: object) -> None:
    """End the command if both of two options were given."""
    if all(value is not None and value is not False for value in given.values()):
        fail(f"give {' or '.join('--' + name.replace('_', '-') for name in given)}, not both")


def given_settings(options: list[str] | None, **given: object) -> dict[str, Any]:
    """Check the options that were given, by the rules of a problem file's `[run]`."""
    from runtumble.problem.settings import read_settings
    from runtumble.problem.table import Table

    pairs = [option.partition("=") for option in options or ()]
    for key, equals, _ in pairs:
        if not equals:
            raise ValueError(f"--option {key} has no value. Write it as in --option size=30")
    given["options"] = {key.strip().replace("-", "_"): value.strip() for key, _, value in pairs}
    settings: dict[str, Any] = {}
    for key, value in given.items():
        try:
            settings |= read_settings(Table({} if value is None else {key: value}), Path.cwd())
        except ValueError as error:
            raise ValueError(f"--{key.replace('_', '-')}{str(error).removeprefix(key)}") from None
    return settings
