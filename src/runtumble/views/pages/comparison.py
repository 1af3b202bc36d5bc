"""The report of a comparison."""

from functools import partial

from runtumble.views.comparisons import Comparison, Contest
from runtumble.views.curves import convergence
from runtumble.views.pages.rendering import picture, render
from runtumble.views.runtimes import runtime_distribution

# COCO's 24 functions in two dimensions.
_MOST_PROBLEMS_DRAWN = 48


def comparison_page(comparison: Comparison, command: str | None = None) -> str:
    """`command` is shown as the way to repeat the comparison."""
    # Room for a legend with one solver a line, if the names are long.
    rows = len(comparison.solvers) / (1 if max(map(len, comparison.solvers)) > 20 else 2)
    height, tables = 3.4 + 0.2 * rows, list(comparison._tables())
    return render(
        "comparison",
        title=f"Comparison of {', '.join(comparison.solvers)}",
        comparison=comparison,
        # With several solvers the last table ranks them, and a reader wants that first.
        ranking=tables.pop() if len(comparison.solvers) > 1 else None,
        tables=tables,
        by_error={Contest(comparison, name).by_error for name in comparison.problems},
        runtimes=picture("Runtime distribution", partial(runtime_distribution, comparison), height),
        curves=[
            picture(name, partial(convergence, comparison, problem=name), height)
            for name in comparison.problems[:_MOST_PROBLEMS_DRAWN]
        ],
        command=command,
    )
