"""BBOB as real problems come: odd units, rounded values, plateaus, failures, and integers."""

import math

import numpy as np

from benchmarks.counting import Counted
from benchmarks.problems import coco


def clean(f, rng):
    return f


def units(f, rng):
    """Units from 1e-6 to 1e6, and a box that is off centre and far from the origin."""
    dim, function = len(f.lower), f.function
    unit, origin = 10.0 ** rng.uniform(-6, 6, dim), rng.uniform(-100, 100, dim)
    wider = rng.uniform(0, 4, dim) * rng.choice([-1, 1], dim)
    lower, upper = f.lower + np.minimum(wider, 0), f.upper + np.maximum(wider, 0)
    return Counted(
        lambda x: function(x / unit - origin),
        f.minimum,
        (lower + origin) * unit,
        (upper + origin) * unit,
        f.budget,
    )


def showing(shown):
    def roughen(f, rng):
        f.shown = lambda x, value: shown(value - f.minimum)
        return f

    return roughen


def plateaus(f, rng):
    """Flat terraces: the height above the minimum is rounded up to a power of two."""
    return showing(lambda height: 2.0 ** math.ceil(math.log2(height)))(f, rng)


def failures(f, rng):
    """NaN beyond a plane that passes 0.1 from the optimum, and at one point in twenty elsewhere."""
    optimum, normal, function = f.function.best_parameter(), rng.standard_normal(len(f.lower)), f.function
    normal /= np.linalg.norm(normal)

    def failing(x):
        fails = (x - optimum) @ normal > 0.1 or hash(tuple(x.tolist())) % 20 == 0
        return math.nan if fails else function(x)

    f.function = failing
    return f


VARIANTS = {
    "clean": clean,
    "units": units,
    "f*1e-12": showing(lambda height: 1e-12 * height),
    "f*1e12": showing(lambda height: 1e12 * height),
    "f+1e6": showing(lambda height: height + 1e6),
    "6-digits": showing(lambda height: float(f"{height:.5e}")),
    "4-digits": showing(lambda height: float(f"{height:.3e}")),
    "f+1,5-digits": showing(lambda height: float(f"{height + 1:.4e}")),
    "plateaus": plateaus,
    "failures": failures,
}


def rough_problems(variant, dim, functions, instances, budget):
    if variant == "mixint":
        for each in coco.suite("bbob-mixint", dim, instances):
            if each.id_function in functions:
                yield coco.mixed_integer(each, budget)
        return
    for function in functions:
        for instance in instances:
            rng = np.random.default_rng([function, instance])
            yield VARIANTS[variant](coco.bbob(function, dim, instance, budget), rng)
