"""Alvarez, Quintero, Angel and Yepes: section 4."""

from collections.abc import Iterator

from runtumble.lab.benchmarks import benchmark
from runtumble.lab.papers.experiment import Claim, Experiment, Trial
from runtumble.lab.papers.measures import mean, of_arrivals, success, typical
from runtumble.lab.papers.published import amount, words

_SEEDS = [(-2.365, 1.014), (0, 0), (-3, 3)]
# Between the own function's two lowest minima.
_GLOBAL = 1.52
_ALWAYS = words("always", low=90)


def _basic() -> Iterator[Claim]:
    for seed, minimum, moves in zip(_SEEDS, (1.5983, 1.7235, 1.5), (75, 296, 30), strict=True):
        trial = Trial("bremermann", benchmark("alvarez", x0=seed), runs=1000, quick=50)
        ends_there = success(minimum + 0.01, above=minimum - 0.01)
        yield Claim(f"from {seed}, ends at {minimum:.4f}", words("it does", low=50), ends_there, [trial])
        yield Claim(f"from {seed}, accepted moves", amount(moves), mean("moves", typical), [trial])


def _expanding() -> Iterator[Claim]:
    for patience in (20, 200):
        for seed, count in zip(_SEEDS, (12_536, 8597, 1825), strict=True):
            options = {"patience": patience, "cycles": 200_000}
            trial = Trial("bremermann-expanding", benchmark("alvarez", x0=seed), options, runs=200, quick=20)
            label = f"patience {patience}, from {seed}"
            yield Claim(f"{label}, success", _ALWAYS, success(_GLOBAL), [trial])
            yield Claim(f"{label}, evaluations", amount(count), mean("nfev", typical), [trial])


def _parallel() -> Iterator[Claim]:
    for patience in (10, 2500):
        trial = Trial("bremermann-parallel", benchmark("alvarez"), {"patience": patience}, runs=200, quick=20)
        yield Claim(f"patience {patience}, success", _ALWAYS, success(_GLOBAL), [trial])
        yield Claim(f"patience {patience}, evaluations", amount(44_362), mean("nfev", typical), [trial])
    trial = Trial("bremermann-parallel", benchmark("alvarez"), {"size": 150}, runs=200, quick=20)
    yield Claim("150 bacteria, success", None, success(_GLOBAL), [trial])


def _benchmarks() -> Iterator[Claim]:
    for label, solver, name, goal, moves in [
        ("Griewank, basic", "bremermann", "griewank-200", 0.04, 23),
        ("Rosenbrock, expanding", "bremermann-expanding", "modified-rosenbrock", 74 - 1e-9, 35),
        ("Rastrigin, parallel", "bremermann-parallel", "rastrigin", 0.9, 12),
    ]:
        trial = Trial(solver, benchmark(name, 2), runs=500, quick=50, target=goal)
        yield Claim(f"{label}, success", words("solves it", low=50), success(goal), [trial])
        if solver != "bremermann-parallel":
            yield Claim(
                f"{label}, accepted moves", amount(moves), of_arrivals("moves", goal, typical), [trial]
            )


EXPERIMENTS = [
    Experiment("alvarez-basic", "Alvarez 4.4: the basic search on the authors' function", list(_basic())),
    Experiment(
        "alvarez-expanding",
        "Alvarez 4.4a: the expanding step",
        list(_expanding()),
        "The paper gives a patience of 20 only for the final stop. 200 was fitted to its counts.",
    ),
    Experiment(
        "alvarez-parallel",
        "Alvarez 4.4b: ten bacteria in parallel",
        list(_parallel()),
        "The paper gives no patience for retirement. 2500 was fitted to its count.",
    ),
    Experiment(
        "alvarez-benchmarks",
        "Alvarez 4.1 to 4.3: three benchmarks from random seeds",
        list(_benchmarks()),
        "The paper gives no settings for these, so they are those of 4.4.",
    ),
]
