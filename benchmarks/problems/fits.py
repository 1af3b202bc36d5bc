"""Least-squares problems: those of Moré and Wild (2009), hard regressions, and fits with many minima."""

import itertools
import re

import numpy as np
from scipy.optimize import least_squares

from benchmarks.counting import Counted

TARGETS = np.logspace(-1, -10, 46).tolist()
BUDGET_PER_GRADIENT = 200
HUGE = 1e50  # stands in for a residual that overflows or is undefined


class CountedResiduals(Counted):
    """The targets are multiples of `gap` above `minimum`. The solver sees `shown(residuals)`."""

    def __init__(self, name, residuals, minimum, gap, lower, upper, x0=None, targets=TARGETS):
        lower, upper = np.array([lower, upper], dtype=float)
        super().__init__(residuals, minimum, lower, upper, BUDGET_PER_GRADIENT * (len(lower) + 1), targets)
        self.name, self.gap, self.x0, self.noisy = name, gap, x0, False

    def __call__(self, x):
        residuals = self.function(np.clip(x, self.lower, self.upper))
        residuals = np.where(np.abs(residuals) < HUGE, residuals, HUGE)
        self.count((residuals @ residuals - self.minimum) / self.gap)
        return self.shown(residuals) if self.shown else residuals

    def starts(self, rng):
        """x0 if there is one, then random points without end."""
        if self.x0 is not None:
            yield self.x0.copy()
        while True:
            yield rng.uniform(self.lower, self.upper)

    def figures(self):
        gradient = len(self.lower) + 1
        lateness = np.log(np.maximum(np.array(self.hits) / gradient, 1)) / np.log(BUDGET_PER_GRADIENT)
        return float((1 - lateness).sum()) / len(self.targets), len(self.hits) / len(self.targets)


def five_digits(values):
    return np.array([float(f"{each:.4e}") for each in values])


def _from_start(name, residuals, minimum, x0, solution, rng):
    """In a box that passes both points, on each side, by 0.5 to 4 times the variable's size."""
    size = np.maximum(np.abs(x0), np.abs(solution))
    size[size < 1e-12] = 1
    below, above = size * 2 ** rng.uniform(-1, 2, (2, len(x0)))
    box = np.minimum(x0, solution) - below, np.maximum(x0, solution) + above
    return CountedResiduals(name, residuals, minimum, np.sum(residuals(x0) ** 2) - minimum, *box, x0)


def smooth(seed):
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    # The 54th is optimagic's own.
    for k, (name, problem) in enumerate(itertools.islice(MORE_WILD_PROBLEMS.items(), 53)):
        fun, x0, listed = problem["fun"], np.array(problem["start_x"], dtype=float), problem["solution_x"]
        # The rank-one problems have a plane of solutions near the origin, and Watson's is listed wrongly.
        solution = np.zeros(len(x0)) if listed is None else least_squares(fun, listed, method="lm").x
        yield _from_start(
            name, fun, problem["solution_criterion"], x0, solution, np.random.default_rng([k, seed])
        )


def _first_misfit(f):
    return np.sqrt(np.mean(f.function(f.x0) ** 2))


def printed(seed):
    """Each residual is an output with five digits, less a measurement as large as the first misfit."""
    for k, f in enumerate(smooth(seed)):
        shares = np.random.default_rng([k, seed, 1]).uniform(0.5, 2, len(f.function(f.x0)))
        measured = _first_misfit(f) * shares
        f.shown = lambda residuals, y=measured: five_digits(y + residuals) - y
        yield f


def noisy(seed):
    """Normal noise on each residual: by turns 1 % of the residual, or 0.1 % of the first misfit."""
    for k, f in enumerate(smooth(seed)):
        rng = np.random.default_rng([k, seed, 2])
        relative, absolute = (0, 1e-3 * _first_misfit(f)) if k % 2 else (1e-2, 0)
        f.shown = lambda r, a=relative, b=absolute, rng=rng: rng.normal(r, a * np.abs(r) + b)
        f.noisy = True
        yield f


def _exponentials(p, t):
    return sum(a * np.exp(-k * t) for a, k in p.reshape(-1, 2))


def _gaussians(p, t):
    return sum(a * np.exp(-(((t - at) / width) ** 2)) for a, at, width in p.reshape(-1, 3))


def _lorentzians(p, t):
    return sum(a / (1 + ((t - at) / width) ** 2) for a, at, width in p.reshape(-1, 3))


def _waves(p, t):
    return sum(a * np.sin(w * t + phase) for a, w, phase in p.reshape(-1, 3))


def _intermediate(p, t):
    return p[0] * p[1] / (p[2] - p[1]) * (np.exp(-p[1] * t) - np.exp(-p[2] * t))


def _rational(p, t):
    return np.polyval(p[3::-1], t) / np.polyval([*p[:3:-1], 1], t)


# The model, its true parameters, the range of its abscissa, and the scatter as a share of its range.
REGRESSIONS = {
    "saturation": (lambda p, t: p[0] * (1 - np.exp(-p[1] * t)), [240, 5.5e-4], (70, 800), 1e-3),
    "power law": (lambda p, t: p[0] * t ** p[1], [0.77, 3.9], (1.3, 1.7), 1e-2),
    "three exponentials": (_exponentials, [0.1, 1, 0.9, 3, 1.5, 5], (0, 1.2), 1e-5),
    "peaks on a decay": (
        lambda p, t: _exponentials(p[:2], t) + _gaussians(p[2:], t),
        [99, 0.011, 100, 110, 23, 74, 150, 20],
        (1, 250),
        2e-2,
    ),
    "cubic over cubic": (_rational, [1300, 1500, 580, 75, 0.97, 0.4, 0.05], (-3, 2.2), 1e-2),
    "Richards' curve": (
        lambda p, t: p[0] / (1 + np.exp(p[1] - p[2] * t)) ** (1 / p[3]),
        [700, 5.3, 0.76, 1.3],
        (1, 15),
        3e-2,
    ),
    "thermistor": (lambda p, t: p[0] * np.exp(p[1] / (t + p[2])), [5.6e-3, 6200, 345], (50, 125), 1e-4),
    "shifted power": (lambda p, t: p[0] * (p[1] + t) ** (-1 / p[2]), [-2500, 47, 0.93], (7, 12), 1e-3),
    "Hill's curve": (
        lambda p, t: p[3] + p[0] / (1 + (p[1] / t) ** p[2]),
        [90, 3e-7, 1.6, 5],
        (2e-8, 2e-6),
        2e-2,
    ),
}
# The same, with the bounds in place of the parameters' sizes.
_PEAK, _WAVE = [(0, 10), (0, 10), (0.05, 3)], [(0, 5), (0, 8), (-np.pi, np.pi)]
MANY_MINIMA = {
    "one frequency": (_waves, [1.5, 5.3, 1], (0, 10), _WAVE),
    "two frequencies": (_waves, [2, 1.9, 0.5, 1, 4.6, -2], (0, 8), _WAVE * 2),
    "damped wave": (
        lambda p, t: _waves(p[:3], t) * np.exp(-p[3] * t) + p[4],
        [3, 11, 2, 0.4, 1],
        (0, 6),
        [(0, 20), (0, 25), (-np.pi, np.pi), (0, 10), (-10, 10)],
    ),
    "chirp": (lambda p, t: _waves(p[:3], t + p[3] * t * t), [1, 3, 0.3, 0.1], (0, 6), [*_WAVE, (0, 0.5)]),
    "narrow peak": (lambda p, t: _gaussians(p[:3], t) + p[3], [2, 7.3, 0.2, 1], (0, 10), [*_PEAK, (-5, 5)]),
    "three peaks": (_gaussians, [3, 2.5, 0.5, 2, 3.6, 0.6, 1, 7.5, 0.4], (0, 10), _PEAK * 3),
    "four lines": (_lorentzians, [4, 2, 0.2, 2, 4.5, 0.3, 3, 5.3, 0.2, 1, 8, 0.3], (0, 10), _PEAK * 4),
    "two rates": (_exponentials, [5, 4, 2, 0.3], (0, 8), [(0, 100), (0, 1000)] * 2),
    "three rates": (_exponentials, [5, 12, 3, 2, 1, 0.2], (0, 8), [(0, 20), (0, 100)] * 3),
    "intermediate": (_intermediate, [4, 0.09, 0.02], (0, 200), [(0, 100), (0, 50), (0, 50)]),
    "two steps": (
        lambda p, t: sum(a * np.tanh((t - at) / width) for a, at, width in p.reshape(-1, 3)),
        [2, 3, 0.3, -1.5, 6.5, 0.5],
        (0, 10),
        [(-10, 10), (0, 10), (0.05, 3)] * 2,
    ),
    "fringes": (
        lambda p, t: p[0] / (1 + p[1] * np.sin(p[2] / t) ** 2),
        [0.9, 2, 7],
        (0.4, 0.9),
        [(0, 2), (0, 20), (0, 30)],
    ),
}


def _simulated(model, truth, span, scatter, rng):
    """The residuals of 80 simulated measurements, and their best fit."""
    t = np.linspace(*span, 80)
    y = model(truth, t)
    y = y + scatter * np.ptp(y) * rng.standard_normal(len(t))

    def residuals(p):
        return model(p, t) - y

    best = least_squares(residuals, truth, method="lm", x_scale=np.abs(truth), ftol=1e-15, xtol=1e-15)
    return residuals, best.x, 2 * best.cost


def regressions(seed):
    """In the style of NIST's, from a near start and a far one. The targets are shares of the minimum."""
    for k, (name, (model, truth, span, scatter)) in enumerate(REGRESSIONS.items()):
        rng = np.random.default_rng([k, seed, 4])
        residuals, best, minimum = _simulated(model, np.array(truth, dtype=float), span, scatter, rng)
        for start, factor in (("near", 1.2), ("far", 2.0)):
            x0 = best * factor ** rng.uniform(-1, 1, len(best))
            box = np.sort([np.zeros(len(best)), 10 * best], axis=0)
            targets = np.logspace(1, -8, 46).tolist()
            yield CountedResiduals(f"{name}, {start}", residuals, minimum, minimum, *box, x0, targets)


def certified(folder, seed):
    """NIST's nonlinear regressions, from both of its starts, with the boxes and targets of `smooth`."""
    for k, path in enumerate(sorted(folder.glob("*.dat"))):
        residuals, (*starts, best, _) = read_certified(path)
        rng, minimum = np.random.default_rng([k, seed, 7]), np.sum(residuals(best) ** 2)
        for number, x0 in enumerate(starts, 1):
            yield _from_start(f"{path.stem}, start {number}", residuals, minimum, x0, best, rng)


def read_certified(path):
    """The residuals of a file, and rows of its two starts, its certified values and their errors."""
    text = path.read_text()
    table = np.array([row.split() for row in re.findall(r"(?m)^ *b\d+ *=(.*)$", text)], dtype=float).T
    heading, *rows = text.rpartition("Data:")[2].strip().splitlines()
    columns = dict(zip(heading.split(), np.loadtxt(rows).T, strict=True))
    sides = re.search(r"(?ms)^ *(y|log\[y\]) *=(.*?)\+ *e *$", text.partition("Model:")[2])
    formula = " ".join(f"{sides[2]} - {sides[1]}".replace("[", "(").replace("]", ")").split())
    known = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arctan", "pi")} | columns
    if not re.fullmatch(rf"({'|'.join(known)}|b\d|[-+*/(). \d])*", formula):
        raise ValueError(f"{path}: the model is not plain arithmetic: {formula}")
    code = compile(formula, path.name, "eval")
    return lambda p: eval(code, known | {f"b{k}": each for k, each in enumerate(p, 1)}), table


def basins(seed):
    """Wide bounds and no start. The one target is 1 % above the least sum of squares."""
    for k, (name, (model, truth, span, bounds)) in enumerate(MANY_MINIMA.items()):
        rng = np.random.default_rng([k, seed, 5])
        truth = np.array(truth) * rng.uniform(0.9, 1.1, len(truth))
        residuals, _, minimum = _simulated(model, truth, span, 0.01, rng)
        yield CountedResiduals(name, residuals, minimum, minimum, *np.transpose(bounds), targets=[0.01])


SUITES = {each.__name__: each for each in (smooth, printed, noisy, regressions, basins)}
