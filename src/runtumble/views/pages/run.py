"""The report of one run."""

import copy
import statistics
import time
from functools import partial

from runtumble.common.wording import stop_message
from runtumble.engine.result import Status
from runtumble.journal.reading import PathLike
from runtumble.journal.record import open_record
from runtumble.views import curves
from runtumble.views.pages.budget_advice import advise
from runtumble.views.pages.design import Setting, describe_point, settings
from runtumble.views.pages.journal_summary import JournalSummary
from runtumble.views.pages.progress import progress_pictures
from runtumble.views.pages.rendering import picture, render
from runtumble.views.pages.repeat import recipe
from runtumble.views.scatter import variable
from runtumble.views.trace import Trace

_MOST_VARIABLES_DRAWN = 12
_STATES = {
    Status.RUNNING: "Running",
    Status.FINISHED: "The method ended",
    Status.BUDGET: "Budget spent",
    Status.TARGET: "Target reached",
    Status.TIME: "Out of time",
    Status.INTERRUPTED: "Interrupted",
    Status.ABORTED: "Aborted",
    Status.CALLBACK: "Stopped by its callback",
    Status.INFEASIBLE: "No feasible point",
    Status.NO_VALUE: "No valid point",
}


def run_page(journal: PathLike) -> str:
    with open_record(journal) as record:
        result, summary = record.result("improvements"), JournalSummary(record)
    trace, sampled = Trace(result), copy.copy(result)
    sampled.history = summary.history
    design, from_prior = settings(trace), trace.background.from_prior
    drawn = _worth_drawing(trace, design) if design else []
    labels = trace.space.labels
    return render(
        "run",
        title=record.path.name,
        record=record,
        result=result,
        summary=summary,
        state=_STATES[Status(result.status)],
        message=stop_message(result.message, record.sittings[-1].source),
        now=time.time(),
        design=design,
        point=partial(describe_point, trace.space),
        feasible=len(curves.values_of(trace).nfev) > 0 or (from_prior and result.status != Status.INFEASIBLE),
        found_at=int(trace.improvements["nfev"][-1]) if design and not from_prior else None,
        seconds=statistics.median(summary.seconds) if summary.seconds else None,
        advice=advise(trace),
        conditions=summary.conditions(result),
        progress=progress_pictures(trace) if design else [],
        variables=[picture(labels[index], partial(variable, sampled, index)) for index in drawn],
        free=len(trace.free),
        recipe=recipe(record, result),
    )


def _worth_drawing(trace: Trace, design: list[Setting]) -> list[int]:
    """The variables that get a picture. If not all can, those at a bound come first."""
    at_bound = {each.index for each in design if each.bound}
    return sorted(sorted(trace.free, key=lambda index: index not in at_bound)[:_MOST_VARIABLES_DRAWN])
