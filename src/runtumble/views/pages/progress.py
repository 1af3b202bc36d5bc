"""The pictures of a run's progress."""

import math
from functools import partial

from matplotlib.axes import Axes

from runtumble.analysis.terms import Terms
from runtumble.views import curves, style
from runtumble.views.pages.rendering import Picture, picture
from runtumble.views.scales import drawable
from runtumble.views.trace import Trace


def draw_progress(trace: Trace, ax: Axes) -> None:
    """Convergence, and for a noisy run the measured value, which the luckiest draw would flatter."""
    result, noisy = trace.result, "stderr" in trace.result
    curves.convergence(result, ax, label="best single draw" if noisy else None)
    if noisy and math.isfinite(result.stderr) and len(curves.values_of(trace).nfev):
        value, error = drawable([trace.value, 2 * result.stderr])
        label = "measured, ± 2 standard errors"
        ax.errorbar(result.nfev, value, error, fmt="D", color=style.VERMILION, capsize=3, label=label)
        style.legend(ax)


def _draw_named_progress(trace: Trace, terms: Terms, ax: Axes) -> None:
    draw_progress(trace, ax)
    if not len(curves.values_of(trace).nfev):
        return
    if terms.objective:
        ax.set_ylabel(style.plain(terms.label(terms.objective), 36))
    if (start := trace.background.start) and start.is_prior and not start.evaluation.violation:
        earlier = drawable([start.evaluation.value] * 2)
        ax.plot(ax.get_xlim(), earlier, "--", color=style.GREY, scalex=False, label="best earlier evaluation")
        style.legend(ax)


def progress_pictures(trace: Trace, terms: Terms) -> list[Picture]:
    """The best value, what remained to gain, and the way to the first feasible point, if there was one."""
    values, violations = curves.values_of(trace), curves.violations_of(trace)
    caption = "The best value so far" if len(values.nfev) else "The least violation so far"
    pictures = [picture(caption, partial(_draw_named_progress, trace, terms))]
    if len(values.nfev) > 2 and "stderr" not in trace.result:
        gaps = curves.values_of(trace, trace.value)
        unit = f" ({terms.objective_unit})" if terms.objective_unit else ""
        # The last gap is 0, which would take up the lower part of the axis.
        gaps = curves.Curve(gaps.nfev[:-1], gaps.values[:-1], int(gaps.nfev[-1]), 1.0)
        pictures.append(
            picture(
                "What remained to gain",
                partial(
                    _draw_until, trace.result.nfev, gaps, style.plain(f"Distance from the best value{unit}")
                ),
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
