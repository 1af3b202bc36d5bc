"""A result as a notebook shows it."""

from functools import partial

from runtumble.analysis.terms import Terms
from runtumble.engine.result import Result
from runtumble.views.pages.design import settings
from runtumble.views.pages.progress import draw_progress
from runtumble.views.pages.rendering import picture, render
from runtumble.views.trace import Trace, has_trace


def result_html(result: Result) -> str | None:
    """None for the partial result that a callback gets, so that the notebook prints it as text."""
    if not has_trace(result):
        return None
    trace = Trace(result)
    design = settings(trace, Terms(result, {}, ""))
    # Notebooks that distrust a file drop its SVG pictures.
    progress = picture("Convergence", partial(draw_progress, trace), 2.8, "png") if design else None
    return render("notebook", result=result, design=design, progress=progress)
