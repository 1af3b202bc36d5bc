"""A result as a notebook shows it."""

from functools import partial

from runtumble.analysis.front_summary import FrontSummary
from runtumble.analysis.terms import Terms
from runtumble.engine.result import Result, is_trade_off
from runtumble.views.fronts import front
from runtumble.views.pages.design import settings
from runtumble.views.pages.progress import draw_progress
from runtumble.views.pages.rendering import picture, render
from runtumble.views.trace import Trace, has_trace

_MOST_DESIGNS, _MOST_COLUMNS = 12, 8


def result_html(result: Result) -> str | None:
    """None for the partial result that a callback gets, so that the notebook prints it as text."""
    if not has_trace(result):
        return None
    if is_trade_off(result):
        return _front_html(result)
    trace = Trace(result)
    design = settings(trace, Terms(result, {}, ""))
    # Notebooks that distrust a file drop its SVG pictures.
    progress = picture("Convergence", partial(draw_progress, trace), 2.8, "png") if design else None
    return render("notebook", result=result, design=design, progress=progress, table=None)


def _front_html(result: Result) -> str:
    summary, table, plot = FrontSummary(result, Terms(result, {}, "")), None, None
    if listed := summary.sample(_MOST_DESIGNS):
        headings, rows = summary.table(listed, _MOST_COLUMNS)
        # Here a design goes by its index in the result.
        rows = [
            [str(index), *row[1:], summary.remark(index)] for index, row in zip(listed, rows, strict=True)
        ]
        table = ["index", *headings[1:], ""], rows
        plot = picture("The front", partial(front, result), 3.4, "png")
    return render("notebook", result=result, design=[], progress=plot, table=table)
