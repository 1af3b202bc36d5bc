"""`runtumble report`: a journal as one HTML page."""

import os
from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, fail, say
from runtumble.cli.files import check_journal, check_outputs

app = typer.Typer()


@app.command(no_args_is_help=True)
def report(
    journal: options.Journal,
    out: Annotated[
        Path | None,
        typer.Option(metavar="OUT.html", help="The page to write. Default: the journal's name, with .html."),
    ] = None,
) -> None:
    """Write a run's report as one HTML page, also while it goes on.

    The page needs no network and no other file.
    """
    with bad_input():
        check_journal(journal)
        check_outputs(page := out or journal.with_suffix(".html"), source=journal)
        if page.suffix.lower() not in (".html", ".htm"):
            fail(f"the report is HTML, so name it {page.with_suffix('.html')}")

        from runtumble import views

        _replace(page, views.report(journal))
    say(f"Wrote {page}.")


def _replace(page: Path, content: str) -> None:
    """A browser that reloads meanwhile, or a full disk, never meets half a page."""
    target = page.resolve()
    draft = target.with_name(f".{os.getpid()}.{target.name[-100:]}")
    try:
        draft.write_text(content, encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        fail(f"{page} cannot be written: {error.strerror}")
    finally:
        draft.unlink(missing_ok=True)
