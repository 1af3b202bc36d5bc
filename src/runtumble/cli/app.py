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

# \b keeps the lines of a paragraph as they are.
_JOBS = """\b
To do this:                 Give:
  Try it on a formula         runtumble minimize "x^2 - x*y" x=-5:5 y=0:2
  Design with a simulator     runtumble run P.toml, first with --check
  Fit a model to data         the same, with [fit] in the problem file
  See a trade-off             the same, with minimize = ["mass", "sag"]
  Use many cores              runtumble run P.toml --workers 8 --asynchronous
  Go on after a stop          the same command again
  Reuse an earlier run        runtumble run P.toml --from P.journal
  Experiment by hand          runtumble ask P.toml, then runtumble tell
  Understand a result         runtumble explain P.journal, or report

`runtumble run --help` shows what P.toml, the problem file, holds."""


def build() -> typer.Typer:
    """Gather the commands. A module's `app` becomes a group if it has a name, and is merged if not."""
    app = typer.Typer(
        help="Derivative-free optimisation the way bacteria search.",
        epilog=_JOBS,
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
