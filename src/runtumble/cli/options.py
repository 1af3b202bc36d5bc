"""Options that several commands share, and how they become the settings of a problem."""

from typing import Annotated, Any

import typer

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
Progress = Annotated[
    bool | None,
    typer.Option(
        "--progress/--no-progress", help="Show a bar. By default, only on a terminal.", show_default=False
    ),
]


def given_settings(options: list[str] | None, **given: object) -> dict[str, Any]:
    """Check the options that were given, by the rules of a problem file's `[run]`."""
    from pathlib import Path

    from runtumble.cli.problem.document import Table
    from runtumble.cli.problem.settings import read_settings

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
