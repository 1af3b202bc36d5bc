"""`runtumble show`: the state of a run, from its journal."""

from datetime import datetime

import typer

from runtumble.cli import options
from runtumble.cli.console import ExitStatus, bad_input
from runtumble.cli.files import check_journal

app = typer.Typer()


@app.command(no_args_is_help=True)
def show(
    journal: options.Journal,
    as_json: options.Json = False,
) -> None:
    """Show a run's best point, fit or front, also while it goes on.

    Exit status: 0 shown, 1 the run ended with no valid point, 2 the journal cannot be read.
    """
    from runtumble.analysis.terms import Terms
    from runtumble.cli.summary import print_result
    from runtumble.engine.result import Status
    from runtumble.journal.record import open_record

    with bad_input():
        check_journal(journal)
        with open_record(journal) as record:
            result, latest = record.result(), record.latest()
    source = record.sittings[-1].source
    times = {"started": record.sittings[0].started, "latest evaluation": latest and latest.finished}
    notes = [("budget", f"{record.plan.max_evals:,}")] if record.plan.max_evals else []
    notes += [(label, f"{datetime.fromtimestamp(at):%Y-%m-%d %H:%M:%S}") for label, at in times.items() if at]
    if "command" in source:
        notes.append(("command", str(source["command"])))
    print_result(result, as_json, Terms.of(record, result), notes, most_designs=None)
    if result.status in (Status.NO_VALUE, Status.INFEASIBLE):
        raise typer.Exit(ExitStatus.NO_VALID_POINT)
