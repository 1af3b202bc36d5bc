"""The way in to both reports."""

from runtumble.engine.result import Result
from runtumble.journal.reading import PathLike
from runtumble.views.comparisons import Comparison
from runtumble.views.pages.comparison import comparison_page
from runtumble.views.pages.run import run_page


def report(subject: PathLike | Comparison, /) -> str:
    """Make an HTML page that needs no other file.

    Parameters
    ----------
    subject : str, path or Comparison
        A journal, also that of a run that goes on, or what `runtumble.lab.compare` returns.

    Examples
    --------
    >>> import runtumble as rt
    >>> comparison = rt.lab.compare(["es", "random"], "sphere:2", seeds=3, max_evals=200, workers=1)
    >>> "Against es" in rt.views.report(comparison)
    True
    """
    if isinstance(subject, Result):
        raise TypeError("A run's report needs its journal. Give minimize a journal=, and pass that path.")
    return comparison_page(subject) if isinstance(subject, Comparison) else run_page(subject)
