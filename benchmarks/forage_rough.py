"""BBOB as real problems come: odd units, rounded values, plateaus, failures, and integers.

    python benchmarks/forage_rough.py runtumble pycma scipy_de --dim 5

Each cell is score / solved as in bbob.py, judged by the true value whatever the solver was shown.
"""

import argparse
import math

import cocoex
import numpy as np
from bbob import FUNCTIONS, Counted, bbob, coco_optimum, run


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


def problems(variant, dim, instances, budget):
    if variant == "mixint":
        suite = cocoex.Suite("bbob-mixint", f"instances:{','.join(map(str, instances))}", f"dimensions:{dim}")
        for each in suite:
            lower, upper, integers = each.lower_bounds, each.upper_bounds, each.number_of_integer_variables
            yield Counted(each, each(coco_optimum(each)), lower, upper, budget * dim, integers=integers)
        return
    for function in FUNCTIONS:
        for instance in instances:
            rng = np.random.default_rng([function, instance])
            yield VARIANTS[variant](bbob(function, dim, instance, budget), rng)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+")
    parser.add_argument("--variants", nargs="+", default=[*VARIANTS, "mixint"])
    parser.add_argument("--dim", type=int, default=5)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--budget", type=int, default=500, help="evaluations per variable")
    args = parser.parse_args()
    for variant in args.variants:
        cells = []
        for solver in args.solvers:
            each = problems(variant, args.dim, args.instances, args.budget)
            score, solved = np.mean([run(solver, f, seed).figures() for seed, f in enumerate(each)], axis=0)
            cells.append(f"{solver} {score:.3f} / {solved:.2f}")
        print(f"{variant:13}", "   ".join(cells), flush=True)


if __name__ == "__main__":
    main()
