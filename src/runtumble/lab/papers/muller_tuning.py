"""Müller, Marchetto, Airaghi and Koumoutsakos (2002), section III: eq 13 to 15, derived again."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from runtumble.engine.variables import Real
from runtumble.lab.papers.experiment import Claim, Experiment, Measured, Record, Sample, Simulation
from runtumble.lab.papers.measures import mean, typical
from runtumble.lab.papers.muller import BASIC_MODEL, F1_STEPS, unbounded
from runtumble.lab.papers.published import amount
from runtumble.lab.tuning import tune
from runtumble.methods import BC, get
from runtumble.methods.muller.gait import strategy

_PRECISIONS = (1e-4, 1e-6, 1e-8, 1e-9, 1e-10)
# Far wider than the paper's values, and not centred on them.
_RANGES = {
    "min_time": Real(1e-7, 1e-1, log=True),
    "sensitivity": Real(1, 1e6, log=True),
    "correlation_time": Real(1e-1, 1e6, log=True),
}


def _tuned(precision: float, runs: int, trials: int, seed: int) -> Record:
    found = tune(
        get("bc", rescale=False, precision=precision, **BASIC_MODEL),
        _RANGES,
        unbounded("quadratic"),
        max_evals=3000,
        precision=precision,
        runs=runs,
        trials=trials,
        search="cma-es",
        shift=False,
        progress=False,
        rng=seed,
    )
    symbols = _symbols(**found.options)
    return {**symbols, "b/T0": symbols["b"] / symbols["T0"], "ε": precision, "evaluations": found.evaluations}


def _power_law(x: str, y: str, part: str) -> Callable[..., Measured]:
    """The "exponent" or the "factor" of the straight line through the logarithms of all the tunings."""

    def measure(*samples: Sample) -> Measured:
        across, up = (np.log10(np.concatenate([sample[name] for sample in samples])) for name in (x, y))
        (exponent, offset), covariance = np.polyfit(across, up, 1, cov=True)
        return Measured(exponent, math.sqrt(covariance[0, 0])) if part == "exponent" else Measured(10**offset)

    return measure


def _symbols(min_time: float, sensitivity: float, correlation_time: float) -> dict[str, float]:
    return {"T0": min_time, "b": sensitivity, "τ_c": correlation_time, "T0 b": min_time * sensitivity}


def _claims() -> Iterator[Claim]:
    tunings = {
        precision: Simulation(
            partial(_tuned, precision, 10, 250),
            runs=3,
            quick=1,
            quick_record=partial(_tuned, precision, 2, 70),
            needs="cma-es",
        )
        for precision in _PRECISIONS
    }
    for equation, y, x, exponent, factor in [
        (13, "T0", "ε", 0.30, 0.0186),
        (14, "b", "T0", -0.54, 3.98),
        (15, "τ_c", "b/T0", 0.31, 14.5),
    ]:
        for part, value in [("exponent", exponent), ("factor", factor)]:
            label = f"eq {equation}, {y} against {x}, {part}"
            yield Claim(label, amount(value), _power_law(x, y, part), list(tunings.values()))
    for precision, steps in F1_STEPS.items():
        runs = [tunings[precision]]
        for symbol, value in _symbols(*strategy(BC(), precision)).items():
            yield Claim(
                f"{symbol} at {precision:g}", amount(float(f"{value:.3g}")), mean(symbol, typical), runs
            )
        yield Claim(f"steps to {precision:g}, tuned", amount(*steps), mean("evaluations"), runs)


EXPERIMENTS = [
    Experiment(
        "muller-tuning",
        "Müller III: T0, b and τ_c tuned by CMA-ES at five precisions, beside eq 13 to 15",
        list(_claims()),
        "On F1 from (0, 0), a point of the paper's circle of starts. Runs counts the tunings at each "
        "precision, and ± on an exponent is its standard error. The published steps are those of II-B.",
    )
]
