"""Running experiments, and setting what they measure beside what was published."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from runtumble.evaluation.spread import spread
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Record, Sample, Source, Trial
from runtumble.lab.papers.published import Published, brief, with_spread
from runtumble.lab.solvers import named_solver

Verdict: TypeAlias = Literal["reproduced", "not reproduced", "nothing published", "not run"]
_Job: TypeAlias = tuple[Callable[[int], Record], range]

HEADER = ("Figure", "Published", "Allowed", "Measured", "Runs", "Verdict")
# Enough to keep many workers busy, and few enough that thousands of short runs cost little to send.
_MOST_JOBS_PER_SOURCE = 16


@dataclass(frozen=True)
class Finding:
    """A published figure beside ours."""

    label: str
    published: Published | None
    measured: Measured
    runs: int

    @property
    def verdict(self) -> Verdict:
        if not self.runs:
            return "not run"
        if self.published is None:
            return "nothing published"
        return "reproduced" if self.published.allows(self.measured.value) else "not reproduced"

    def cells(self) -> tuple[str, ...]:
        """The texts under `HEADER`."""
        ours, theirs = self.measured, self.published
        shown = ours.remark
        if not math.isnan(ours.value):
            shown = with_spread(ours.value, ours.sd) + ours.unit + (f" ({shown})" if shown else "")
        if theirs is None:
            return self.label, "", "", shown, str(self.runs), "" if self.runs else self.verdict
        return self.label, theirs.text, _allowed(theirs), shown, str(self.runs), self.verdict


@dataclass(frozen=True)
class Report:
    """The findings of one experiment."""

    name: str
    title: str
    note: str
    findings: Sequence[Finding]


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

    spread(_work, jobs, workers, take)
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
    runs, record = source.quick if quick else source.runs, source.record
    if quick and not isinstance(source, Trial):
        record = source.quick_record or record
    # Spaced by the full count, so that two seeds share no run, and a quick look is the start of a full one.
    seeds = range(seed * source.runs, seed * source.runs + runs)
    length = math.ceil(runs / _MOST_JOBS_PER_SOURCE)
    for first in range(0, runs, length):
        yield record, seeds[first : first + length]


def _work(job: _Job) -> list[Record]:
    record, seeds = job
    return [record(seed) for seed in seeds]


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


def _allowed(published: Published) -> str:
    low, high = brief(published.low), brief(published.high)
    if math.isinf(published.low) or math.isinf(published.high):
        return f"≤ {high}" if math.isinf(published.low) else f"≥ {low}"
    return low if low == high else f"{low} to {high}"
