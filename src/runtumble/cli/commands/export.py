"""`runtumble export`: a journal as CSV."""

from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli.console import bad_input, fail, say

app = typer.Typer()

_NOT_CSV = (".xls", ".xlsx", ".ods", ".toml", ".journal", ".journal-wal")


@app.command(no_args_is_help=True)
def export(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="The journal of a run.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The file to write.")],
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Write 1,5;2,5 for a spreadsheet that expects it.")
    ] = False,
    raw: Annotated[
        bool, typer.Option("--raw", help="For programs: no byte-order mark, and no apostrophes before text.")
    ] = False,
) -> None:
    """Write every evaluation of a run as CSV, also while it goes on.

    Text that a spreadsheet would run as a formula, or take for a number or a date, gets an apostrophe.
    """
    from runtumble.journal.record import open_record
    from runtumble.journal.table import write_csv

    with bad_input(), open_record(journal) as record:
        if out.exists() and out.samefile(record.path):
            fail(f"{out} is the journal itself; name another file to write")
        if out.suffix.lower() in _NOT_CSV:
            fail(f"export writes CSV, so name the file {out.with_suffix('.csv')}")
        # Without the mark, Excel reads accents in the local code page.
        with out.open("w", encoding="utf-8" if raw else "utf-8-sig", errors="replace", newline="") as file:
            write_csv(record, file, decimal_comma=decimal_comma, raw=raw)
    say(f"Wrote {record.count:,} evaluations to {out}.")
