"""Problems with one goal each: Müller's tables, curve fits, and hundreds of variables."""

import math

import numpy as np

from benchmarks.counting import Counted


def to_goal(function, dim, low, high, goal, budget):
    """Count the evaluations to a value strictly below `goal`. `SETS` holds these arguments."""
    lower, upper = np.full(dim, float(low)), np.full(dim, float(high))
    return Counted(function, 0.0, lower, upper, budget, [math.nextafter(goal, -math.inf)])


def sphere(x):
    return np.sum((x - 1) ** 2)


def rosenbrock(x):
    return np.sum(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2)


def rastrigin(x):
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)


def pitted_rosenbrock(x):
    return 74 + rosenbrock(x) - 400 * np.exp(-10 * np.sum((x + 1) ** 2))


TIMES = np.linspace(0, 1, 40)


def fit(model, truth, norm=lambda residuals: np.sum(residuals**2)):
    data = model(np.asarray(truth, dtype=float))
    return lambda x: norm(model(x) - data)


def decays(x):
    return x[0::2] @ np.exp(-np.outer(x[1::2], 2 * TIMES))


def peaks(x):
    return x[0::3] @ np.exp(-(((TIMES - x[1::3, None]) / (0.05 + 0.2 * x[2::3, None])) ** 2))


def warped_polynomial(x):
    return np.tanh(np.polyval(x, TIMES))


def bernstein(x):
    from scipy.stats import binom

    if len(x) not in BASES:
        BASES[len(x)] = binom.pmf(np.arange(len(x))[:, None], len(x) - 1, TIMES)
    return (1 + x @ BASES[len(x)]) ** 2


BASES = {}


def atoms(x):
    """The Lennard-Jones energy of a cluster."""
    places = x.reshape(-1, 3)
    squares = np.square(places[:, None] - places).sum(axis=2)[np.triu_indices(len(places), 1)] + 1e-12
    return 4 * np.sum(squares**-6 - squares**-3)


def rotated_blocks(x):
    """Rastrigin's function in rotated pairs, so that only partners interact."""
    return rastrigin(((x - 1.3).reshape(-1, 2) @ [[0.8, 0.6], [-0.6, 0.8]]).ravel())


def ellipsoid(x):
    return 10 ** np.linspace(0, 4, len(x)) @ (x - 1) ** 2


def chain(x):
    return np.sum((x - 1) ** 2) + 25 * np.sum(np.diff(x) ** 2) + np.sum(np.diff(x) ** 4)


def printed(function, digits):
    return lambda x: float(f"{function(x):.{digits - 1}e}")


WAVE = 0.3 * np.sin(np.arange(20.0))
SETS = {
    "muller": {
        "sphere 5-D": (sphere, 5, -5.12, 5.12, 1e-10, 10_000),
        "sphere 20-D": (sphere, 20, -5.12, 5.12, 1e-10, 10_000),
        "Rosenbrock 5-D": (rosenbrock, 5, -2.048, 2.048, 1e-10, 50_000),
        "Rosenbrock 20-D": (rosenbrock, 20, -2.048, 2.048, 1e-10, 50_000),
        "Rastrigin 2-D": (rastrigin, 2, -600, 600, 0.9, 50_000),
        "modified Rosenbrock": (pitted_rosenbrock, 2, -2, 2, 74, 50_000),
    },
    "fits": {
        "two decays, 4": (fit(decays, [2, 0.7, 1, 4]), 4, 0, 10, 1e-8, 5000),
        "two peaks, 6": (fit(peaks, [0.9, 0.3, 0.4, 0.5, 0.7, 0.2]), 6, 0, 1, 1e-8, 5000),
        "polynomial, 6": (fit(warped_polynomial, WAVE[:6]), 6, -1, 1, 1e-8, 5000),
        "polynomial, 6, 5 digits": (printed(fit(warped_polynomial, WAVE[:6]), 5), 6, -1, 1, 1e-8, 5000),
        "Bernstein, 12": (fit(bernstein, WAVE[:12]), 12, -0.5, 1, 1e-8, 10_000),
        "Bernstein, 20": (fit(bernstein, WAVE), 20, -0.5, 1, 1e-8, 10_000),
        "Bernstein, 6, 2-norm": (fit(bernstein, WAVE[:6], np.linalg.norm), 6, -0.5, 1, 1e-5, 5000),
        "Bernstein, 6, max-norm": (fit(bernstein, WAVE[:6], lambda r: abs(r).max()), 6, -0.5, 1, 1e-5, 5000),
        "Rosenbrock, 8, on bounds": (lambda x: rosenbrock(x) - 5.615019203743, 8, -2, 0.5, 1e-8, 5000),
        "five atoms, 15": (atoms, 15, -1.5, 1.5, -9.1038, 10_000),
        "Rastrigin in pairs, 10": (rotated_blocks, 10, -5, 5, 1e-6, 20_000),
    },
    "large": {
        f"{function.__name__} {dim}-D": (function, dim, -5, 5, 1e-6, 200 * dim + 50_000)
        for dim in (100, 1000)
        for function in (ellipsoid, chain)
    },
}
