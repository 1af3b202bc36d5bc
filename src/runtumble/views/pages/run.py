"""The report of one run."""

import copy
import statistics
import time
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from runtumble.analysis import wording
from runtumble.analysis.explanation import explain
from runtumble.analysis.fit_summary import summarise_fit
from runtumble.analysis.terms import Terms
from runtumble.common.wording import stop_message
from runtumble.engine.result import Result, Status, is_trade_off
from runtumble.journal.reading import PathLike
from runtumble.journal.record import Record, open_record
from runtumble.views import style
from runtumble.views.pages.arrays import array_pictures
from runtumble.views.pages.budget_advice import advise, ran_out_of_patience
from runtumble.views.pages.design import Setting, describe_point, settings
from runtumble.views.pages.fits import fit_pictures
from runtumble.views.pages.front_report import front_content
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
        result = record.result("improvements")
        terms = Terms.of(record, result)
        summary = JournalSummary(record, terms)
        template, content = ("front", front_content) if is_trade_off(result) else ("run", _best_point_content)
        own, priors = content(record, result, terms, summary), sum(1 for _ in record.priors())
    return render(
        template,
        title=record.path.name,
        record=record,
        result=result,
        summary=summary,
        state="No more gain" if ran_out_of_patience(result) else _STATES[Status(result.status)],
        message=stop_message(result.message, record.sittings[-1].source),
        now=time.time(),
        point=partial(describe_point, terms),
        terms=terms,
        priors=priors,
        wording=wording,
        seconds=statistics.median(summary.seconds) if summary.seconds else None,
        recipe=recipe(record, result),
        **own,
    )


def _best_point_content(
    record: Record, result: Result, terms: Terms, summary: JournalSummary
) -> dict[str, Any]:
    trace, sampled = Trace(result), copy.copy(result)
    sampled.history = summary.history
    design = settings(trace, terms)
    drawn = _worth_drawing(trace, design) if design else []
    labels, conditions = trace.space.labels, summary.conditions(result)
    fit = summarise_fit(result, terms)
    return {
        "value": trace.value,
        "fit": fit,
        "fit_pictures": fit_pictures(fit) if fit else [],
        "design": design,
        "start": trace.background.start,
        "outputs": terms.output_rows(result),
        "curves": array_pictures(trace, terms),
        "explanation": explain(record, result),
        "feasible": all(each.best.met for each in conditions),
        "found_at": int(trace.improvements["nfev"][-1])
        if design and not trace.background.from_prior
        else None,
        "advice": advise(trace),
        "conditions": conditions,
        "progress": progress_pictures(trace, terms) if design and len(trace.improvements) else [],
        "variables": [
            picture(labels[index], partial(_draw_variable, sampled, index, terms)) for index in drawn
        ],
        "free": len(trace.free),
    }


def _draw_variable(result: Result, index: int, terms: Terms, ax: Axes) -> None:
    variable(result, index, ax)
    ax.set_xlabel(style.plain(terms.label(terms.space.labels[index]), 40))
    if terms.objective:
        ax.set_ylabel(style.plain(terms.label(terms.objective), 36))


def _worth_drawing(trace: Trace, design: list[Setting]) -> list[int]:
    """The variables that get a picture. If not all can, those at a bound come first."""
    at_bound = {each.index for each in design if each.bound}
    return sorted(sorted(trace.free, key=lambda index: index not in at_bound)[:_MOST_VARIABLES_DRAWN])
