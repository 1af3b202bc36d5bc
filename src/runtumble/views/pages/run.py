"""The report of one run."""

import copy
import math
import statistics
import time
from functools import partial

from matplotlib.axes import Axes

from runtumble.engine.result import Result, Status
from runtumble.journal.reading import PathLike
from runtumble.journal.record import open_record
from runtumble.views import curves, style
from runtumble.views.pages.design import Setting, describe_point, settings
from runtumble.views.pages.outlook import outlook
from runtumble.views.pages.rendering import Picture, picture, render
from runtumble.views.pages.repeat import recipe
from runtumble.views.pages.survey import Survey
from runtumble.views.scales import drawable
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


def report(journal: PathLike) -> str:
    """Turn a journal, also that of a run that goes on, into an HTML page that needs no other file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import runtumble as rt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.journal")
    ...     _ = rt.minimize(lambda x: x[0], [(1, 2)], max_evals=50, journal=path)
    ...     "at its lower bound" in rt.views.report(path)
    True
    """
    if isinstance(journal, Result):
        raise TypeError("A report is made from a journal. Give minimize a journal=, and pass that path here.")
    with open_record(journal) as record:
        result, survey = record.result("improvements"), Survey(record)
    trace, sampled = Trace(result), copy.copy(result)
    sampled.history = survey.history
    design = settings(trace)
    drawn = _worth_drawing(trace, design) if design else []
    labels = trace.space.labels
    return render(
        "run",
        title=record.path.name,
        record=record,
        result=result,
        survey=survey,
        state=_STATES[Status(result.status)],
        now=time.time(),
        design=design,
        point=partial(describe_point, trace.space),
        feasible=len(curves.values_of(trace).nfev) > 0,
        found_at=int(trace.improvements["nfev"][-1]) if design else None,
        seconds=statistics.median(survey.seconds) if survey.seconds else None,
        outlook=outlook(trace),
        conditions=survey.conditions(result),
        progress=_progress(trace) if design else [],
        variables=[picture(labels[index], partial(variable, sampled, index)) for index in drawn],
        free=len(trace.free),
        recipe=recipe(record, result),
    )


def draw_progress(trace: Trace, ax: Axes) -> None:
    """Convergence, and for a noisy run the measured value, which the luckiest draw would flatter."""
    result, noisy = trace.result, "stderr" in trace.result
    curves.convergence(result, ax, label="best single draw" if noisy else None)
    if noisy and math.isfinite(result.stderr) and len(curves.values_of(trace).nfev):
        value, error = drawable([result.fun, 2 * result.stderr])
        label = "measured, ± 2 standard errors"
        ax.errorbar(result.nfev, value, error, fmt="D", color=style.VERMILION, capsize=3, label=label)
        style.legend(ax)


def _progress(trace: Trace) -> list[Picture]:
    values, violations = curves.values_of(trace), curves.violations_of(trace)
    caption = "The best value so far" if len(values.nfev) else "The least violation so far"
    pictures = [picture(caption, partial(draw_progress, trace))]
    if len(values.nfev) > 2 and "stderr" not in trace.result:
        gaps = curves.values_of(trace, trace.result.fun)
        # The last gap is 0, which would take up the lower part of the axis.
        gaps = curves.Curve(gaps.nfev[:-1], gaps.values[:-1], int(gaps.nfev[-1]), 1.0)
        pictures.append(
            picture(
                "What remained to gain",
                partial(_draw_until, trace.result.nfev, gaps, "Distance from the best value"),
            )
        )
    if len(values.nfev) and len(violations.nfev) > len(values.nfev) + 1:
        caption = f"The way to the first feasible point, evaluation {values.nfev[0]:,}"
        count = len(violations.nfev) - len(values.nfev) + 1
        until_feasible = curves.Curve(violations.nfev[:count], violations.values[:count], values.nfev[0], 1.0)
        pictures.append(
            picture(caption, partial(_draw_until, values.nfev[0], until_feasible, "Least violation"))
        )
    return pictures


def _draw_until(end: int, curve: curves.Curve, title: str, ax: Axes) -> None:
    curves.draw(ax, {None: [curve]}, title).set_xlim(0, 1.05 * end)


def _worth_drawing(trace: Trace, design: list[Setting]) -> list[int]:
    """The variables that get a picture. If not all can, those at a bound come first."""
    at_bound = {each.index for each in design if each.bound}
    return sorted(sorted(trace.free, key=lambda index: index not in at_bound)[:_MOST_VARIABLES_DRAWN])
