"""What an experiment found, and how it is shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from runtumble.lab.papers.experiment import Measured
from runtumble.lab.papers.published import Published, brief, with_spread

Verdict: TypeAlias = Literal["reproduced", "not reproduced", "nothing published", "not run"]

HEADER = ("Figure", "Published", "Allowed", "Measured", "Runs", "Verdict")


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
        agrees = self.published.low <= self.measured.value <= self.published.high
        return "reproduced" if agrees else "not reproduced"


@dataclass(frozen=True)
class Report:
    """The findings of one experiment."""

    name: str
    title: str
    note: str
    findings: Sequence[Finding]


def cells(finding: Finding) -> tuple[str, ...]:
    """The texts under `HEADER`."""
    ours, theirs, runs = finding.measured, finding.published, str(finding.runs)
    shown = ours.remark
    if not math.isnan(ours.value):
        shown = with_spread(ours.value, ours.sd) + ours.unit + (f" ({shown})" if shown else "")
    if theirs is None:
        return finding.label, "", "", shown, runs, "" if finding.runs else finding.verdict
    return finding.label, theirs.text, _allowed(theirs), shown, runs, finding.verdict


def _allowed(published: Published) -> str:
    low, high = brief(published.low), brief(published.high)
    if math.isinf(published.low) or math.isinf(published.high):
        return f"≤ {high}" if math.isinf(published.low) else f"≥ {low}"
    return low if low == high else f"{low} to {high}"
