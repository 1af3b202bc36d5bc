"""Chen, Zhu and Hu (2009): Table 3."""

from collections.abc import Iterator

import numpy as np

from runtumble.lab.benchmarks import benchmark
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Sample, Trial
from runtumble.lab.papers.measures import average
from runtumble.lab.papers.published import amount
from runtumble.lab.problem import Problem

FUNCTIONS = {name: benchmark(name.lower(), 10) for name in ("Sphere", "Rosenbrock", "Rastrigin", "Griewank")}
# Table 2's schedule for BFO.
SCHEDULE = {"generations": 5, "eras": 2, "dispersal": 0.1}
# Mean and sd on each function. The sphere's row has four numbers for five columns; we give the last to GA.
_TABLE3 = {
    "BFO": [(19.6331, 5.409), (12.0991, 9.5047), (36.3513, 10.5818), (99.7775, 24.8497)],
    "CBFO-S": [(0, 0), (0.3492, 0.0966), (4.8844, 1.6419), (0.0647, 0.0308)],
    "CBFO-H": [(0, 0), (1.4813e-7, 4.6694e-8), (0.0111, 0.0257), (0.2702, 0.0846)],
    "PSO": [(0, 0), (0.7294, 1.4964), (10.845, 4.5956), (62.9737, 12.2581)],
    "GA": [(0.0118, 0.0094), (8.6634, 0.5557), (4.9512, 1.1516), (0.3439, 0.1538)],
}
_THOUSAND_GENERATIONS = 50 * 1001


def best_cost(sample: Sample) -> Measured:
    """As in the paper, a cost below 1e-10 counts as 0."""
    return average(np.where(sample["fun"] < 1e-10, 0.0, sample["fun"]))


def _trials(problem: Problem) -> Iterator[tuple[str, str, Trial]]:
    width = float(np.ptp(np.asarray(problem.bounds)))
    yield "BFO", "", Trial("bfo", problem, SCHEDULE | {"step": 1e-3 * width}, runs=30, quick=3)
    yield "CBFO-S", "", Trial("cbfo-s", problem, runs=30, quick=3)
    yield "CBFO-S", " from 0.05 R", Trial("cbfo-s", problem, {"step": 0.05}, runs=30, quick=3)
    yield "CBFO-H", "", Trial("cbfo-h", problem, runs=30, quick=1)
    yield "CBFO-H", " once a step", Trial("cbfo-h", problem, {"reproduction": "step"}, runs=30, quick=0)
    yield "PSO", "", Trial("pso-decaying", problem, runs=30, quick=2, max_evals=_THOUSAND_GENERATIONS)
    yield "GA", "", Trial("ga", problem, runs=30, quick=2, max_evals=_THOUSAND_GENERATIONS)


def _table3() -> Iterator[Claim]:
    for row, (name, problem) in enumerate(FUNCTIONS.items()):
        for column, variant, trial in _trials(problem):
            yield Claim(f"{name}, {column}{variant}", amount(*_TABLE3[column][row]), best_cost, [trial])


EXPERIMENTS = [
    Experiment(
        "chen-table3",
        "Chen Table 3: best cost after 1000 steps in 10-D",
        list(_table3()),
        "Equal steps are not equal evaluations: PSO and GA use 50,000, BFO and CBFO-S about 100,000, and "
        "CBFO-H 1.6 million, or 0.6 million if it reproduces once a step. The first step of 0.05 R, five "
        "times the printed one, was fitted to Rastrigin. The GA's rates are ours.",
    ),
]
