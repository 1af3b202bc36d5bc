"""What earlier evaluations save after a bound is widened."""

import numpy as np
from scipy.stats import gmean

import runtumble as rt
from benchmarks.arguments import add_budget, add_numbers, parser_of
from benchmarks.problems import coco
from benchmarks.solvers import run

# BBOB's unimodal functions, but for the linear slope (5) and those with a kink or a step (6, 7 and 13).
SMOOTH = (1, 2, 8, 9, 10, 11, 12, 14)


def narrowed(f, variable, cut):
    """The box of `f`, with one bound moved until the optimum lies `cut` outside. The larger side stays."""
    bounds, best = list(f.bounds), f.function.best_parameter()[variable]
    low, high = bounds[variable]
    bounds[variable] = (low, best - cut) if best - low > high - best else (best + cut, high)
    return bounds


def new_evaluations(function, instance, args):
    """Two counted runs in the full box: with the first run as `prior`, and from its best point."""
    seed = [function, args.dim, instance]
    rng = np.random.default_rng([*seed, 1])
    warm, restart = (coco.bbob(function, args.dim, instance, args.budget) for _ in range(2))
    warm.targets = restart.targets = [args.target]
    bounds = narrowed(warm, rng.integers(args.dim), args.cut)
    first = rt.minimize(
        warm.function, bounds, max_evals=args.first * args.dim, keep="all", rng=rng, progress=False
    )
    return run("runtumble", warm, seed, prior=first), run("runtumble", restart, seed, x0=first.x)


def main():
    """New evaluations to a target with `prior=`, divided by those of a restart from the best point.

    A first run on a smooth unimodal BBOB function keeps every evaluation, in a box that cuts the optimum off
    in one random variable. Two runs with one seed follow in the full box: one with `prior=first`, and one
    with `x0=first.x`. A run that misses the target counts as its budget. Every mean is geometric, and a lower
    ratio is better.
    """
    parser = parser_of(main)
    parser.add_argument("--dim", type=int, default=5)
    add_numbers(parser, "--functions", SMOOTH)
    add_numbers(parser, "--instances", [1, 2, 3, 4, 5])
    parser.add_argument("--cut", type=float, default=1.0, help="from the bound to the optimum (%(default)s)")
    parser.add_argument("--first", type=int, default=100, help="the first run's --budget (%(default)s)")
    parser.add_argument("--target", type=float, default=1e-6, help="above the minimum (%(default)s)")
    add_budget(parser)
    args = parser.parse_args()

    def show(name, pairs):
        warm, restart = gmean([[f.calls for f in pair] for pair in pairs])
        missed = " / ".join(str(sum(not f.hits for f in runs)) for runs in zip(*pairs, strict=True))
        print(
            f"{name:4} prior {warm:6.0f}  restart {restart:6.0f}  ratio {warm / restart:.2f}",
            f" missed {missed}",
            flush=True,
        )

    every = []
    for function in args.functions:
        pairs = [new_evaluations(function, instance, args) for instance in args.instances]
        show(f"f{function}", pairs)
        every += pairs
    show("all", every)
