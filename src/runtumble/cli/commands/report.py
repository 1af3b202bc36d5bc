"""`runtumble report`: a journal as one HTML page."""

import os
from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli.console import bad_input, fail, say

app = typer.Typer()


@app.command(no_args_is_help=True)
def report(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="The journal of a run.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="OUT.html", help="The page to write. Default: the journal's name, with .html."),
    ] = None,
) -> None:
    """Write a run's report as one HTML page, also while it goes on.

    The page needs no network and no other file.
    """
    with bad_input():
        page = (out or journal.with_suffix(".html")).expanduser()
        _check(page, journal.expanduser())

        from runtumble import views

        content = views.report(journal)
        # A browser that reloads meanwhile, or a full disk, never meets half a page.
        target = page.resolve()
        draft = target.with_name(f".{os.getpid()}.{target.name[-100:]}")
        try:
            draft.write_text(content, encoding="utf-8")
            draft.replace(target)
        except OSError as error:
            fail(f"{page} cannot be written: {error.strerror}")
        finally:
            draft.unlink(missing_ok=True)
    say(f"Wrote {page}.")


def _check(page: Path, journal: Path) -> None:
    if journal.suffix.lower() == ".toml":
        fail(f"{journal} is a problem file. Name its journal, such as {journal.with_suffix('.journal')}")
    if page.is_dir():
        fail(f"{page} is a folder. Name the page, as in --out {page / 'report.html'}")
    if page.exists() and journal.exists() and page.samefile(journal):
        fail(f"{page} is the journal itself; name another file with --out")
    if page.suffix.lower() not in (".html", ".htm"):
        fail(f"the report is HTML, so name it {page.with_suffix('.html')}")
    if journal.exists() and not page.parent.is_dir():
        fail(f"{page} cannot be written: there is no folder {page.parent}")
