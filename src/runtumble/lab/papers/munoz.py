"""Muñoz, López and Caicedo: Table 4."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from runtumble.lab.benchmarks import benchmark
from runtumble.lab.papers.experiment import Claim, Experiment, Trial
from runtumble.lab.papers.measures import t_value
from runtumble.lab.papers.published import t_test
from runtumble.lab.problem import Problem

_RUNS = 100
# The evaluations of 1000 epochs of 50 agents, and of SABSFO's five copies of them.
_ONE_SWARM, _FIVE_SWARMS = 50_050, 250_050
_SWARMS = ("pso", "iwpso", "t1pso", "t2pso", "cfpso")
# Each function, and its t against BSFO and then each of the swarms.
_TABLE4 = {
    "SCB": (benchmark("six-hump-camel"), (-2.3453, 2.7741, 2.7742, 2.7742, 2.7742, 2.7742)),
    "PFUNC": (benchmark("pfunc"), (-5.9848, -2.0273, -1.4164, -2.0273, -2.0277, -0.9932)),
    "Peaks": (benchmark("peaks"), (-7.5561, -1.419, 2.8932, 2.8932, 2.8932, 2.8932)),
    "DeJong F1": (
        benchmark("sphere", 30, bounds=(-100, 100)),
        (-32.04, 8.9695, 8.8671, 8.4584, 8.675, 8.6015),
    ),
    "Griewank": (benchmark("griewank", 30), (-26.691, 9.5866, 9.479, 9.1368, 9.3111, 9.2879)),
    "Rastrigin": (benchmark("rastrigin", 30), (-3.6627, 40.063, 37.556, 34.735, 35.582, 36.87)),
    "Ackley": (benchmark("ackley", 30), (6.9485, 322.38, 144.04, 121.43, 119.7, 116.19)),
    "DeJong F2": (
        benchmark("rosenbrock", 2, bounds=(-100, 100)),
        (3.203, 3.8583, 3.8583, 3.8583, 3.8583, 3.8583),
    ),
    "Schaffer F6": (benchmark("schaffer-f6"), (-4.8165, 2.6909, 2.6909, 2.6909, 2.6909, 2.6909)),
    "Schwefel": (benchmark("schwefel", 30), (-9.3677, 3.3809, 2.4608, -0.1131, 0.1202, 3.1521)),
}


def _bacteria(solver: str, problem: Problem, max_evals: int | None = None, **options: Any) -> Trial:
    return Trial(solver, problem, {"swarming": False, **options}, runs=_RUNS, quick=2, max_evals=max_evals)


def _claims() -> Iterator[tuple[list[Claim], list[Claim]]]:
    """For each function, its claims as published and at equal evaluations, which share most trials."""
    t = t_value(_RUNS)
    for name, (problem, published) in _TABLE4.items():
        swarms = [Trial(each, problem, runs=_RUNS, quick=2, max_evals=_ONE_SWARM) for each in _SWARMS]
        whole, short = _bacteria("sabsfo", problem), _bacteria("sabsfo", problem, _ONE_SWARM)
        as_published = [
            Claim(f"{name}, {rival.solver.upper()}", t_test(value), t, [whole, rival])
            for rival, value in zip([_bacteria("bsfo", problem), *swarms], published, strict=True)
        ]
        bsfo = _bacteria("bsfo", problem, _ONE_SWARM)
        equal = [
            Claim(f"{name}, {rival.solver.upper()}", t_test(value), t, [short, rival])
            for rival, value in zip([bsfo, *swarms], published, strict=True)
        ]
        long_bsfo = replace(_bacteria("bsfo", problem, _FIVE_SWARMS, epochs=5000), quick=0)
        stronger = _bacteria("sabsfo", problem, _ONE_SWARM, mutation="lognormal")
        equal[1:1] = [
            Claim(f"{name}, BSFO, both at 250,050", t_test(published[0]), t, [whole, long_bsfo]),
            Claim(f"{name}, BSFO, log-normal mutation", None, t, [stronger, bsfo]),
        ]
        yield as_published, equal


_AS_PUBLISHED, _EQUAL = zip(*_claims(), strict=True)

EXPERIMENTS = [
    Experiment(
        "munoz-table4",
        "Muñoz Table 4: t of SABSFO against each rival after 1000 epochs (negative: SABSFO is better)",
        [claim for row in _AS_PUBLISHED for claim in row],
        "SABSFO makes five times its rivals' evaluations. Swarming is off, since it cancels in Table 1 as "
        "printed. Our readings of the mutation and of BSFO were fitted to the BSFO column. The bee hive "
        "(ABHA) is left out: no source that we have specifies it.",
    ),
    Experiment(
        "munoz-table4-equal",
        "Muñoz Table 4 at equal evaluations: 50,050 each unless stated",
        [claim for row in _EQUAL for claim in row],
        "The paper has no such table. The verdict says whether its conclusion holds at equal cost.",
    ),
]
