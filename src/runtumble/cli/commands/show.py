"""`runtumble show`: the state of a run, from its journal."""

from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli.console import ExitStatus, JsonFlag, bad_input

app = typer.Typer()


@app.command(no_args_is_help=True)
def show(
    journal: Annotated[Path, typer.Argument(metavar="JOURNAL", help="The journal of a run.")],
    as_json: JsonFlag = False,
) -> None:
    """Show a run's best point so far, also while it goes on.

    Exit status: 0 shown, 1 the run ended with no valid point, 2 the journal cannot be read.
    """
    from datetime import datetime

    from runtumble.cli.summary import print_result
    from runtumble.engine.result import Status
    from runtumble.journal.record import open_record

    with bad_input(), open_record(journal) as record:
        result, space, latest = record.result(), record.plan.space, record.latest()
    times = {"started": record.sittings[0].started, "latest evaluation": latest and latest.finished}
    notes = [("budget", f"{record.plan.max_evals:,}")] if record.plan.max_evals else []
    notes += [(label, f"{datetime.fromtimestamp(at):%Y-%m-%d %H:%M:%S}") for label, at in times.items() if at]
    if command := record.sittings[-1].source.get("command"):
        notes.append(("command", str(command)))
    print_result(result, as_json, bounds=dict(zip(space.labels, space.variables, strict=True)), notes=notes)
    if result.status in (Status.NO_VALUE, Status.INFEASIBLE):
        raise typer.Exit(ExitStatus.NO_VALID_POINT)
