"""Das, Biswas, Dasgupta and Abraham (2009): section 3, and reconstructions of sections 4 and 5."""

from collections.abc import Iterator

from runtumble.lab.papers import dynamics
from runtumble.lab.papers.chen import FUNCTIONS, SCHEDULE
from runtumble.lab.papers.dynamics import STEP
from runtumble.lab.papers.experiment import Claim, Experiment, Simulation, Trial
from runtumble.lab.papers.measures import mean, t_value
from runtumble.lab.papers.published import T_LIMIT, amount, words


def _fig6() -> Iterator[Claim]:
    runs = [Simulation(dynamics.chemotaxis, runs=2000, quick=100)]
    for step in (5, 10, 20, 30):
        arrival = words("at the optimum", -STEP, STEP) if step == 30 else None
        yield Claim(f"position at step {step}, bacterium", arrival, mean(f"walk {step}"), runs)
        yield Claim(f"position at step {step}, eq 11", arrival, mean(f"model {step}"), runs)
    yield Claim("RMS gap between the two", None, mean("gap"), runs)


def _oscillation() -> Iterator[Claim]:
    runs = [Simulation(dynamics.oscillation, runs=500, quick=30)]
    vanishes = words("vanishes", high=STEP / 20)
    yield Claim("eq 10, fixed step", amount(STEP / 2), mean("model fixed"), runs)
    yield Claim("eq 10, step by eq 15", vanishes, mean("model adaptive"), runs)
    yield Claim("bacterium, fixed step", words("does not stop", low=STEP / 4), mean("real fixed"), runs)
    yield Claim("bacterium, step by eq 15", vanishes, mean("real adaptive"), runs)


def _adaptive() -> Iterator[Claim]:
    rules = [("eq 15", "cost", 10), ("eq 15", "cost", 400), ("eq 15", "cost", 4000), ("eq 16", "gap", 400)]
    for name, problem in FUNCTIONS.items():
        fixed = Trial("bfo", problem, SCHEDULE, runs=30, quick=2)
        for equation, rule, damping in rules:
            options = SCHEDULE | {"step_rule": rule, "damping": damping, "min_step": 0}
            adaptive = Trial("abfo", problem, options, runs=30, quick=2)
            label = f"{name}, {equation}, λ = {damping}"
            yield Claim(label, words("improves", high=-T_LIMIT), t_value(30), [adaptive, fixed])


def _reproduction() -> Iterator[Claim]:
    runs = [Simulation(dynamics.reproduction, runs=1000, quick=50)]
    for form in ("velocity", "acceleration"):
        yield Claim(
            f"share of the gap that the worse covers, {form} form", None, mean(f"share by {form}"), runs
        )
    for label, who in [("model", "model"), ("colony of two", "real")]:
        for state in ("without", "with"):
            yield Claim(f"cost at step 5, {label}, {state} reproduction", None, mean(f"{who} {state}"), runs)


def _hybrids() -> Iterator[Claim]:
    variants = [
        ("bfo-pso", "", {}),
        ("bfo-de", "", {}),
        ("bfo-de", ", cube-root step", {"step_rule": "cube-root"}),
    ]
    for name, problem in FUNCTIONS.items():
        for solver, variant, options in variants:
            settings = {"chemotactic_steps": 1500, **options}
            trial = Trial(solver, problem, settings, runs=10, quick=1, max_evals=150_000)
            yield Claim(f"{name}, {solver}{variant}", None, mean("fun"), [trial])


EXPERIMENTS = [
    Experiment(
        "das-fig6",
        "Das Fig 6: a bacterium on θ² beside eq 11, with the same tumbles",
        list(_fig6()),
        "The text gives no numbers. The two agree only in kind: the bacterium stops, and eq 11 does not.",
    ),
    Experiment(
        "das-oscillation",
        "Das 3.4: speed near the optimum, late in a life of 400 steps",
        list(_oscillation()),
        "On θ², with C = 0.2 or λ = 1. Eq 14 gives the speed C/2.",
    ),
    Experiment(
        "das-adaptive",
        "Das 3.4 and 3.5: t of the adaptive step against C = 0.1 (negative: adaptation is better)",
        list(_adaptive()),
        "The chapter gives no λ and no benchmark, so these are Chen's functions and schedule. No floor on C.",
    ),
    Experiment(
        "das-reproduction",
        "Das 4, reconstructed: two bacteria on θ², the worse drawn to the better",
        list(_reproduction()),
        "Our copy of the chapter ends before this section. In a real colony the worse covers all the gap.",
    ),
    Experiment(
        "das-hybrids",
        "Das 5, reconstructed: best cost of the hybrids after 150,000 evaluations in 10-D",
        list(_hybrids()),
        "Our copy of the chapter ends before this section.",
    ),
]
