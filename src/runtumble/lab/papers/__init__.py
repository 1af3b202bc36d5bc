"""The experiments of the five papers, rerun, with each published figure beside ours."""

from collections.abc import Callable as _Callable
from typing import Any as _Any

from runtumble.engine import checks as _checks
from runtumble.lab.papers import alvarez as _alvarez
from runtumble.lab.papers import chen as _chen
from runtumble.lab.papers import das as _das
from runtumble.lab.papers import muller as _muller
from runtumble.lab.papers import muller_airfoil as _muller_airfoil
from runtumble.lab.papers import muller_tuning as _muller_tuning
from runtumble.lab.papers import munoz as _munoz
from runtumble.lab.papers.experiment import Experiment
from runtumble.lab.papers.published import RULE
from runtumble.lab.papers.runner import Report
from runtumble.lab.papers.runner import run_experiments as _run_experiments

__all__ = ["RULE", "Experiment", "Report", "get", "names", "reproduce"]

_EXPERIMENTS: dict[str, Experiment] = {
    experiment.name: experiment
    for module in (_muller, _muller_tuning, _muller_airfoil, _alvarez, _das, _chen, _munoz)
    for experiment in module.EXPERIMENTS
}


def names() -> list[str]:
    """The names of the experiments.

    Examples
    --------
    >>> "chen-table3" in names()
    True
    """
    return list(_EXPERIMENTS)


def get(name: str) -> Experiment:
    """The declaration of an experiment, from which any one of its runs can be repeated.

    Examples
    --------
    >>> run = get("muller-fig13").trial("plateau rule on").run(0, keep="all")
    >>> len(run.history) == run.nfev
    True
    """
    if _spelling(name) not in _EXPERIMENTS:
        raise ValueError(_checks.unknown("experiment", name, _EXPERIMENTS))
    return _EXPERIMENTS[_spelling(name)]


@_checks.suggests_keywords
def reproduce(
    *experiments: str,
    quick: bool = False,
    seed: int = 0,
    workers: _Any = 1,
    on_report: _Callable[[Report], object] | None = None,
    on_progress: _Callable[[int, int], object] | None = None,
) -> list[Report]:
    """Rerun experiments, and judge each published figure by `RULE`.

    Parameters
    ----------
    *experiments : str
        Their `names`, or an author such as ``"chen"`` for all of one paper's. With none, all of them.
    quick : bool
        Make only a few of the runs. The verdicts are then rough.
    seed : int
        Another seed gives other runs.
    workers : int, map-like, Executor or Dask Client
        As in `runtumble.minimize`. It makes no difference to the findings.
    on_report, on_progress : callable, optional
        Called with each report as it is complete, and with the jobs done and their total.

    Returns
    -------
    list of Report
        Each has `findings`, with a `label`, the figures `published` and `measured`, and a `verdict`.

    Examples
    --------
    >>> (report,) = reproduce("muller-fig13", quick=True)
    >>> report.findings[0].label, report.findings[0].verdict
    ('plateau rule off', 'reproduced')
    """
    chosen = {each.name: each for name in experiments or names() for each in _select(name)}
    return _run_experiments(
        list(chosen.values()),
        quick=quick,
        seed=_checks.whole("seed", seed, at_least=0),
        workers=workers,
        on_report=on_report,
        on_progress=on_progress,
    )


def _select(name: str) -> list[Experiment]:
    by_author = [each for each in _EXPERIMENTS.values() if each.name.split("-")[0] == _spelling(name)]
    return by_author or [get(name)]


def _spelling(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"Name each experiment by its own argument, such as 'chen-table3', not {name!r}.")
    return name.strip().lower().translate(str.maketrans("üñá_", "una-"))
