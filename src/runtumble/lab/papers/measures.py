"""Ways to turn the runs of a trial into one figure."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.lab import statistics
from runtumble.lab.papers.experiment import Measured, Sample
from runtumble.lab.papers.published import brief

Measure: TypeAlias = Callable[[Sample], Measured]


def average(values: Array) -> Measured:
    centre, sd = statistics.mean_and_sd(values)
    return Measured(centre, sd if len(values) > 1 else None)


def typical(values: Array) -> Measured:
    """What to set beside a count from a single published run: the geometric mean, as the rule is a ratio."""
    return Measured(math.exp(np.log(np.where(values > 0, values, 1)).mean()), remark="geometric mean")


def mean(name: str, summary: Callable[[Array], Measured] = average) -> Measure:
    return lambda sample: summary(sample[name])


def evaluations(below: float, summary: Callable[[Array], Measured] = average) -> Measure:
    return of_arrivals("nfev", below, summary)


def of_arrivals(name: str, below: float, summary: Callable[[Array], Measured]) -> Measure:
    """A summary of only the runs that stopped, within their budget, with a cost of at most `below`."""

    def measure(sample: Sample) -> Measured:
        arrived = (sample["stopped"] > 0) & (sample["fun"] <= below)
        if not arrived.any():
            return Measured(
                math.nan, remark=f"no run arrives; median cost {brief(np.median(sample['fun']), 2)}"
            )
        measured = summary(sample[name][arrived])
        strays = "" if arrived.all() else f"only the {arrived.sum()} that arrived"
        return replace(measured, remark="; ".join(filter(None, (measured.remark, strays))))

    return measure


def success(below: float, above: float = -math.inf) -> Measure:
    """The percentage of runs whose best cost lies between the two."""
    return lambda sample: Measured(
        100 * np.mean((above < sample["fun"]) & (sample["fun"] < below)), unit=" %"
    )


def t_value(runs: int) -> Callable[[Sample, Sample], Measured]:
    """Muñoz's eq 5 for the best costs. From fewer than `runs` runs, an estimate of what that many give."""

    def measure(test: Sample, control: Sample) -> Measured:
        t = statistics.t_value(test["fun"], control["fun"])
        return Measured(t * math.sqrt(runs / len(test["fun"])))

    return measure
