"""Running experiments, and setting what they measure beside what was published."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from runtumble.engine import checks
from runtumble.evaluation.parallel_map import parallel_map
from runtumble.lab.papers.catalogue import EXPERIMENTS, select
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Record, Sample, Source, Trial, seeds
from runtumble.lab.papers.findings import Finding, Report
from runtumble.lab.solvers import named_solver

_Job: TypeAlias = tuple[Callable[[int], Record], range]

# Enough to keep many workers busy, and few enough that thousands of short runs cost little to send.
_MOST_JOBS_PER_SOURCE = 16


def names() -> list[str]:
    """The names of the experiments.

    Examples
    --------
    >>> "chen-table3" in names()
    True
    """
    return list(EXPERIMENTS)


@checks.suggests_keywords
def reproduce(*experiments: str, quick: bool = False, seed: int = 0, workers: Any = 1) -> list[Report]:
    """Rerun experiments, and judge whether each published figure is reproduced.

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

    Returns
    -------
    list of Report
        Each has a `name`, `title`, `note` and `findings`. A finding has a `label`, `runs`, a `verdict`, the
        figure `measured` (`value, sd, unit, remark`), and the one `published` (`text, value, sd`, and the
        range from `low` to `high` that agrees with it) or None.

    Examples
    --------
    >>> (report,) = reproduce("muller-fig13", quick=True)
    >>> report.findings[0].label, report.findings[0].verdict
    ('plateau rule off', 'reproduced')
    """
    return run_experiments(select(experiments), quick=quick, seed=seed, workers=workers)


def run_experiments(
    experiments: Sequence[Experiment],
    *,
    quick: bool = False,
    seed: int = 0,
    workers: Any = 1,
    on_report: Callable[[Report], object] | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> list[Report]:
    """Run every source once, however many claims share it. `on_report` gets each report as it is complete."""
    seed = checks.whole("seed", seed, at_least=0)
    sources = list(dict.fromkeys(source for each in experiments for source in each.sources))
    excuses = {source: excuse for source in sources if (excuse := _excuse(source, quick))}
    owners, jobs = [], []
    for source in sources:
        for job in () if source in excuses else _jobs(source, quick, seed):
            owners.append(source)
            jobs.append(job)
    jobs_left = Counter(owners)
    records: dict[Source, dict[int, list[Record]]] = {source: {} for source in jobs_left}
    reports: list[Report] = []

    def report_what_is_ready() -> None:
        for experiment in experiments[len(reports) :]:
            if any(jobs_left[source] for source in experiment.sources):
                return
            samples = {source: _sample(records[source]) for source in experiment.sources if source in records}
            findings = [_finding(claim, samples, excuses) for claim in experiment.claims]
            reports.append(Report(experiment.name, experiment.title, experiment.note, findings))
            if on_report is not None:
                on_report(reports[-1])

    def take(index: int, done: list[Record]) -> None:
        records[owners[index]][index] = done
        jobs_left[owners[index]] -= 1
        if on_progress is not None:
            on_progress(len(jobs) - jobs_left.total(), len(jobs))
        report_what_is_ready()

    parallel_map(_work, jobs, workers, take)
    report_what_is_ready()
    return reports


def _excuse(source: Source, quick: bool) -> str:
    if quick and not source.quick:
        return "too long for a quick run"
    try:
        if solver := source.solver if isinstance(source, Trial) else source.needs:
            named_solver(solver)
    except ImportError as missing:
        return str(missing)
    return ""


def _jobs(source: Source, quick: bool, seed: int) -> Iterator[_Job]:
    record, chosen = source.record, seeds(source, quick, seed)
    if quick and not isinstance(source, Trial):
        record = source.quick_record or record
    length = math.ceil(len(chosen) / _MOST_JOBS_PER_SOURCE)
    for first in range(0, len(chosen), length):
        yield record, chosen[first : first + length]


def _work(job: _Job) -> list[Record]:
    record, chosen = job
    return [record(seed) for seed in chosen]


def _sample(by_job: dict[int, list[Record]]) -> Sample:
    records = [record for index in sorted(by_job) for record in by_job[index]]
    return {name: np.array([record[name] for record in records], dtype=np.float64) for name in records[0]}


def _finding(claim: Claim, samples: dict[Source, Sample], excuses: dict[Source, str]) -> Finding:
    for source in claim.sources:
        if source in excuses:
            return Finding(claim.label, claim.published, Measured(math.nan, remark=excuses[source]), 0)
    own = [samples[source] for source in claim.sources]
    runs = min(len(column) for sample in own for column in sample.values())
    return Finding(claim.label, claim.published, claim.measure(*own), runs)
