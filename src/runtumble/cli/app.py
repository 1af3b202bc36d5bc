"""The `runtumble` command: its own options, and the commands of every module in `commands/`."""

import io
import sys
from typing import Annotated

import typer

import runtumble
from runtumble.cli.commands import (
    airfoil,
    compare,
    explain,
    export,
    manual,
    methods,
    minimize,
    report,
    reproduce,
    run,
    show,
)


def build() -> typer.Typer:
    """Gather the commands. A module's `app` becomes a group if it has a name, and is merged if not."""
    app = typer.Typer(
        help="Derivative-free optimisation the way bacteria search.",
        no_args_is_help=True,
        add_completion=False,
        # Plain help appears sooner, and shows [brackets] as they are written.
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_options)
    for module in (
        run,
        minimize,
        manual,
        show,
        explain,
        export,
        report,
        methods,
        compare,
        reproduce,
        airfoil,
    ):
        app.add_typer(module.app)
    return app


def main() -> None:
    """Run the command line in `sys.argv`."""
    # A name that the terminal's encoding lacks must not cost the user their result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    build()(prog_name="runtumble")


def _show_version(wanted: bool) -> None:
    if wanted:
        mode = "compiled" if runtumble.compiled else "interpreted"
        print(f"runtumble {runtumble.__version__} ({mode})")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, and whether the engine is compiled.",
        ),
    ] = False,
) -> None:
    pass
