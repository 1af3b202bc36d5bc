"""`runtumble export`: a journal as CSV."""

from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, fail, say
from runtumble.cli.files import check_journal, check_outputs
from runtumble.common.wording import counted

app = typer.Typer()


@app.command(no_args_is_help=True)
def export(
    journal: options.Journal,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The file to write.")],
    front: Annotated[
        bool, typer.Option("--front", help="Of a trade-off, write only the designs on the front.")
    ] = False,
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

    with bad_input():
        check_journal(journal)
        with open_record(journal) as record:
            check_outputs(out, source=journal)
            # A device such as /dev/stdout is no file, and has nothing to lose.
            if out.suffix.lower() != ".csv" and (out.is_file() or not out.exists()):
                fail(f"export writes CSV, so name the file {out.with_suffix('.csv')}")
            if front and record.plan.directions is None:
                fail(f"{journal} is a run with one objective, so it has no front. Leave out --front.")
            # Without the mark, Excel reads accents in the local code page.
            encoding = "utf-8" if raw else "utf-8-sig"
            with out.open("w", encoding=encoding, errors="replace", newline="") as file:
                count = write_csv(record, file, front=front, decimal_comma=decimal_comma, raw=raw)
    say(f"Wrote {counted(count, 'design' if front else 'evaluation')} to {out}.")
