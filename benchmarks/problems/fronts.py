"""Problems with several objectives, each with the best front that is known."""

import bisect
import functools
import itertools
import re

import moocore
import numpy as np

from benchmarks.counting import Finished

TARGETS = np.logspace(-0.1, -3, 30)
BUDGET_PER_DIM = 200


class CountedFront:
    """A function that gives objectives and constraints (met at or below 0). It records its feasible points.

    With `ideal` scaled to 0 and `nadir` to 1, `volume` is the best known hypervolume up to `corner`.
    """

    def __init__(self, name, function, lower, upper, ideal, nadir, volume, corner=1.1):
        self.name, self.function, self.volume, self.corner = name, function, volume, corner
        self.lower, self.upper, self.ideal, self.nadir = (
            np.array(v, float) for v in (lower, upper, ideal, nadir)
        )
        self.bounds = list(zip(lower, upper, strict=True))
        self.objectives, self.constraints = map(len, function((self.lower + self.upper) / 2))
        self.budget = BUDGET_PER_DIM * len(lower)
        self.calls, self.points = 0, np.full((self.budget, self.objectives), corner)

    def __call__(self, x):
        objectives, constraints = (
            np.array(v, float) for v in self.function(np.clip(x, self.lower, self.upper))
        )
        if np.all(constraints <= 0):
            self.points[self.calls] = np.fmin(
                (objectives - self.ideal) / (self.nadir - self.ideal), self.corner
            )
        self.calls += 1
        if self.calls >= self.budget:
            raise Finished
        return objectives.tolist(), constraints.tolist()

    def figures(self):
        """Score and solved."""
        share = functools.cache(lambda n: moocore.hypervolume(self.points[:n], ref=self.corner) / self.volume)
        calls = range(1, self.budget + 1)
        hits = [
            calls[bisect.bisect_left(calls, 1 - t, key=share)] for t in TARGETS if share(self.budget) >= 1 - t
        ]
        lateness = np.log(np.maximum(np.array(hits) / len(self.lower), 1)) / np.log(BUDGET_PER_DIM)
        return float((1 - lateness).sum()) / len(TARGETS), len(hits) / len(TARGETS)


# fmt: off
# COCO's best known hypervolumes for instance 1 in 2-D, 5-D and 10-D. The functions span its 15 groups.
BIOBJ = {
    1: (0.833333, 0.833333, 0.833333), 2: (0.995823, 0.953384, 0.978190),
    4: (0.965339, 0.943990, 0.944838), 6: (0.667254, 0.846018, 0.937011),
    8: (0.903849, 0.942811, 0.982310), 10: (0.922988, 0.867914, 0.879668),
    13: (0.944888, 0.999803, 0.999292), 14: (0.912475, 0.935815, 0.856133),
    21: (0.999737, 0.912546, 0.993980), 28: (0.977402, 0.995558, 0.994072),
    30: (0.976212, 0.940213, 0.926791), 32: (0.920331, 0.972869, 0.949752),
    34: (0.929759, 0.981337, 0.966135), 36: (0.945915, 0.885952, 0.781263),
    41: (0.822033, 0.975610, 0.976595), 43: (0.806236, 0.898217, 0.993264),
    45: (0.951721, 0.917829, 0.962470), 47: (0.712272, 0.942804, 0.958596),
    52: (0.947012, 0.961544, 0.880610), 55: (0.994912, 0.966516, 0.911776),
}
# Ideal, nadir and hypervolume, from `python -m benchmarks survey`.
CLASSIC = {
    "zdt1": ([0, 0], [1, 0.999824], 0.8766),
    "zdt2": ([0, 0], [1, 1], 0.54333),
    "zdt3": ([0, -0.773369], [0.85183, 1], 0.72745),
    "zdt6": ([0.280775, 0], [1, 0.921165], 0.6164),
    "dtlz2": ([0, 0, 0], [1, 1, 1], 0.80609),
    "convex_dtlz2": ([0, 0, 0], [0.998054, 0.997921, 0.99876], 1.29703),
    "dtlz5": ([0, 0, 0], [0.707107, 0.707107, 1], 0.26976),
    "dtlz7": ([0, 0, 2.61401], [0.867794, 0.868105, 6], 0.60853),
}
CONSTRAINED = {
    "bnh": ([0, 4], [135.731, 49.9263], 1.02477),
    "srn": ([10.1011, -217.728], [222.468, 2.45316], 0.74937),
    "tnk": ([0.0416973, 0.0417082], [1.03846, 1.03847], 0.51887),
    "osy": ([-273.999, 4.00106], [-43.0941, 75.9999], 0.96766),
}
DESIGNS = {
    "truss2d": ([0.00400019, 8432.74], [0.0513887, 99998.1], 1.06631),
    "welded_beam": ([2.44713, 0.00043904], [36.4209, 0.0155057], 1.14342),
    "carside": ([23.5939, 3.58525, 10.6106], [42.768, 4.0, 12.5201], 0.87511),
    "disc_brake": ([0.13916, 2.07104], [2.793, 15.2668], 1.07573),
    "coil_spring": ([2.61422, 56625.9], [27.9427, 188993.0], 0.99051),
}
# fmt: on


def biobj(seed):
    """20 of COCO's 55 bbob-biobj functions in 2-D, 5-D and 10-D. As in COCO, the corner is the nadir."""
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "instances:1", "dimensions:2,5,10")
    for (k, dim), n in itertools.product(enumerate((2, 5, 10)), BIOBJ):
        p = suite.get_problem_by_function_dimension_instance(n, dim, 1)
        halves = re.findall(r"f(\d+)_i(\d+)", p.name)
        ideal = [cocoex.BareProblem("bbob", int(half), dim, int(i)).best_value() for half, i in halves]
        yield CountedFront(
            f"f{n} {dim}-D",
            lambda x, p=p: (p(x), []),
            [-5] * dim,
            [5] * dim,
            ideal,
            p.largest_fvalues_of_interest,
            BIOBJ[n][k],
            corner=1.0,
        )


def from_pymoo(name, **options):
    """Return (function, lower, upper) of one of pymoo's problems."""
    from pymoo.problems import get_problem

    p = get_problem(name, **options)
    return lambda x: [v.T for v in p.evaluate(x.T, return_values_of=["F", "G"])], p.xl, p.xu


def classic(seed):
    """ZDT and DTLZ in 5-D and 10-D, rotated about a Pareto set that runs obliquely through the box."""
    for dim, (k, (name, reference)) in itertools.product((5, 10), enumerate(CLASSIC.items())):
        rng = np.random.default_rng([seed, dim, k])
        along = len(reference[0]) - 1  # so many variables move along the front; the rest move away from it
        original = from_pymoo(name, n_var=dim)[0]
        rotation = np.linalg.qr(rng.normal(size=(dim - along, dim - along)))[0]
        middle, slope = (
            rng.uniform(0.3, 0.7, dim - along),
            rng.uniform(-0.5, 0.5, (dim - along, along)) / along,
        )
        best_at_zero = name.startswith("zdt") or name == "dtlz7"

        def function(x, f=original, m=along, q=rotation, a=middle, b=slope, zero=best_at_zero):
            away = q @ (x[m:] - a - b @ (x[:m] - 0.5))
            return f(np.concatenate([x[:m], away**2 if zero else 0.5 + away]))

        yield CountedFront(f"{name} {dim}-D", function, [0] * dim, [1] * dim, *reference)


def constrained(seed):
    """Four textbook problems with constraints, in 2-D and 6-D, three runs each."""
    for name, reference in 3 * list(CONSTRAINED.items()):
        yield CountedFront(name, *from_pymoo(name), *reference)


def designs(seed):
    """Five structures in their own units, with two or three objectives. Two have whole numbers."""
    for name, reference in DESIGNS.items():
        yield CountedFront(name, *design(name), *reference)


def design(name):
    """Return (function, lower, upper)."""
    return OWN[name] if name in OWN else from_pymoo(name)


def disc_brake(x):
    """Mass and stopping time."""
    inner, outer, force, surfaces = *x[:3], np.round(x[3])
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    limits = [
        20 - (outer - inner),
        2.5 * (surfaces + 1) - 30,
        force / (3.14 * squares) - 0.4,
        2.22e-3 * force * cubes / squares**2 - 1,
        900 - 2.66e-2 * force * surfaces * cubes / squares,
    ]
    return [4.9e-5 * squares * (surfaces - 1), 9.82e6 * squares / (force * surfaces * cubes)], limits


def coil_spring(x):
    """Volume and shear stress."""
    turns, wire, coil = np.round(x[0]), x[1], x[2]
    index, stiffness = coil / wire, 11.5e6 * wire**4 / (8 * turns * coil**3)
    stress = 8 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 1000 * coil / (np.pi * wire**3)
    length = 1000 / stiffness + 1.05 * (turns + 2) * wire
    limits = [length - 14, wire + coil - 3, 3 - index, 300 / stiffness - 6, 1.25 - 700 / stiffness]
    return [np.pi**2 / 4 * wire**2 * coil * (turns + 2), stress], [*limits, stress - 189e3]


OWN = {
    "disc_brake": (disc_brake, [55, 81, 1000, 2], [80, 110, 3000, 20]),
    "coil_spring": (coil_spring, [1, 0.2, 0.6], [32, 0.5, 3]),
}
SUITES = {each.__name__: each for each in (biobj, classic, constrained, designs)}


def survey(function, lower, upper, rounds=100, size=20000, seed=0):
    """Return (ideal, nadir, hypervolume) from a long search. The function takes one point per column.

    Each round varies nondominated points, drawn evenly from the cells of a grid, and thins the crowded cells.
    """
    rng, lower, upper = np.random.default_rng(seed), np.array(lower, float), np.array(upper, float)
    x, new = np.empty((0, len(lower))), rng.uniform(lower, upper, (10 * size, len(lower)))
    for _ in range(rounds):
        x = np.vstack([x, new])
        y, constraints = (np.reshape(v, (-1, len(x))).T for v in function(x.T))
        feasible = np.all(constraints <= 0, axis=1) & np.all(np.isfinite(y), axis=1)
        x, y = x[feasible], y[feasible]
        ideal, best = y.min(axis=0), moocore.is_nondominated(y)
        x, y = x[best], y[best]
        cells = np.floor((y - ideal) / np.ptp(y, axis=0) * (size / 4) ** (1 / (len(ideal) - 1)))
        _, cell, crowd = np.unique(
            cells @ size ** np.arange(len(ideal)), return_inverse=True, return_counts=True
        )
        a, b, c = x[rng.choice(len(x), (3, size), p=1 / crowd[cell] / len(crowd))]
        kick = rng.normal(size=a.shape) * (upper - lower) * (rng.random(a.shape) < 0.4)
        step = np.where(rng.random((size, 1)) < 0.5, b - c, kick) * 10 ** rng.uniform(-4, 0, (size, 1))
        new = np.clip(a + step, lower, upper)
        x = x[rng.random(len(x)) < 30 / crowd[cell]]
    # A point that leads only by a hair in one objective does not set the nadir.
    scaled = (y - ideal) / np.ptp(y, axis=0)
    nadir = y[moocore.is_nondominated(scaled + 1e-3 * scaled.sum(axis=1, keepdims=True))].max(axis=0)
    ideal, nadir = ([float(f"{v:.6g}") for v in point] for point in (ideal, nadir))
    return ideal, nadir, round(moocore.hypervolume((y - ideal) / np.subtract(nadir, ideal), ref=1.1), 5)
