"""Müller et al. (2002), section VII: the inverse design of an airfoil."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runtumble.airfoil import muller
from runtumble.engine.buffers import Array
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Sample, Simulation, Trial
from runtumble.lab.papers.measures import evaluations, mean
from runtumble.lab.papers.published import amount, words
from runtumble.lab.problem import Problem

PROBLEM = Problem(muller.mismatch, [(None, None)] * 6, x0=muller.START, name="airfoil", optimum=0)
GOAL = 1e-8

_BACTERIUM = {
    "initial_precision": 1e-2,
    "precision": 1e-7,
    "refinements": 5,
    "plateau_slope": 5e5,
    "plateau_gain": 1.35,
    "plateau_steps": 3,
    "turn": "polar",
    "final_patience": 10**9,  # the paper's run was stopped from outside
}
_SHORT_RUNS = _BACTERIUM | {"refinements": 0, "correction": "curvature", "slope_memory": 10}
_STRATEGY = {"parents": 3, "offspring": 12, "step": 0.1}
EARLY = {
    "BC": Trial("bc", PROBLEM, _BACTERIUM, runs=15, quick=1, max_evals=2400),
    "BC, short runs": Trial("bc", PROBLEM, _SHORT_RUNS, runs=15, quick=1, max_evals=2400),
    "ES": Trial("es", PROBLEM, _STRATEGY, runs=15, quick=1, max_evals=2400),
    "CMA-ES": Trial("cma-es", PROBLEM, _STRATEGY, runs=15, quick=1, max_evals=2400),
}
LONG = replace(EARLY["BC"], runs=3, quick=0, max_evals=100_000)
TO_GOAL = {
    "forage": Trial("forage", PROBLEM, runs=25, quick=3, max_evals=8000, target=GOAL),
    "pycma's defaults": Trial(
        "cma-es", PROBLEM, {"step": 0.1}, runs=15, quick=1, max_evals=8000, target=GOAL
    ),
}


def _median(values: Array) -> Measured:
    return Measured(float(np.median(values)), remark="median")


def _ratio(ours: Sample, theirs: Sample) -> Measured:
    return Measured(float(np.median(ours["fun"]) / np.median(theirs["fun"])), remark="ratio of medians")


def _at_start(seed: int) -> dict[str, float]:
    return {"fun": muller.mismatch(muller.START)}


def _claims() -> Iterator[Claim]:
    yield Claim("f at the start", None, mean("fun"), [Simulation(_at_start, runs=1, quick=1)])
    for (label, trial), cost in zip(EARLY.items(), (1, 1, 1.3, 0.1), strict=True):
        yield Claim(f"f after 2,400, {label}", amount(cost), mean("fun", _median), [trial])
    yield Claim("BC against ES", words("better", high=1), _ratio, [EARLY["BC"], EARLY["ES"]])
    yield Claim("BC against CMA-ES", words("worse", low=1), _ratio, [EARLY["BC"], EARLY["CMA-ES"]])
    yield Claim("f after 100,000, BC", amount(0.136364), mean("fun", _median), [LONG])
    for label, trial in TO_GOAL.items():
        yield Claim(f"evaluations to {GOAL:g}, {label}", None, evaluations(GOAL, _median), [trial])


EXPERIMENTS = [
    Experiment(
        "muller-airfoil",
        "Müller VII: the airfoil that has the pressure distribution of NACA 0012",
        list(_claims()),
        "The paper gives no panel count, and its panel equations are nearly singular. Ours are 36 panels in "
        "a well-behaved form, so f is only roughly the paper's, which starts at 6.13273. With the paper's "
        "settings, BC's first runs are longer than the valley is wide, and it leaves. 'Short runs' keeps "
        "the last stage's parameters throughout and corrects b by curvature; it was found by trying "
        "readings. The strategies' first step of 0.1 is ours.",
    )
]
