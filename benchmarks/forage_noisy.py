"""COCO's 30 noisy functions, judged by the true value of the one point that a solver recommends.

    python benchmarks/forage_noisy.py runtumble pycma pycma_noise scipy_de --dim 5 --budgets 100 1000

Each figure is the share of bbob.py's 51 targets that the recommended point reaches, by kind of noise.
"""

import argparse
import warnings

import cocoex
import numpy as np
from bbob import TARGETS, coco_optimum

import runtumble as rt

NOISES = ("gaussian", "uniform", "cauchy")


def runtumble(f, dim, budget, seed):
    return rt.minimize(f, [(-5, 5)] * dim, noisy=True, max_evals=budget, rng=seed, progress=False).x


def pycma(f, dim, budget, seed, handle_noise=False):
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-5, 5], "verbose": -9, "seed": seed + 1, "maxfevals": budget}
    handler = cma.NoiseHandler(dim) if handle_noise else None
    _, strategy = cma.fmin2(f, lambda: rng.uniform(-4, 4, dim), 2, options, restarts=9, noise_handler=handler)
    return strategy.result.xfavorite


def pycma_noise(f, dim, budget, seed):
    return pycma(f, dim, budget, seed, handle_noise=True)


def scipy_de(f, dim, budget, seed):
    from scipy.optimize import differential_evolution

    generations = budget // (15 * dim) - 1
    return differential_evolution(f, [(-5, 5)] * dim, tol=0, maxiter=generations, polish=False, rng=seed).x


SOLVERS = {each.__name__: each for each in (runtumble, pycma, pycma_noise, scipy_de)}


def true_error(cauchy, x):
    """Functions come in threes with one base. The third adds a constant and, seldom, an outlier."""
    optimum = coco_optimum(cauchy)
    return np.median([cauchy(x) for _ in range(21)]) - np.median([cauchy(optimum) for _ in range(21)])


def reached(solver, dim, budget, instance):
    """The share of targets reached, a row per base function and a column per noise."""
    suite = cocoex.Suite("bbob-noisy", f"instances:{instance}", f"dimensions:{dim}")
    shares = []
    for index in range(len(suite)):
        x = SOLVERS[solver](suite[index], dim, budget * dim, 100 * instance + index)
        shares.append(np.mean(true_error(suite[index - index % 3 + 2], x) <= np.array(TARGETS)))
    return np.reshape(shares, (-1, 3))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--dim", type=int, default=5)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--budgets", nargs="+", type=int, default=[100, 1000], help="per variable")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for budget in args.budgets:
        for solver in args.solvers:
            shares = np.vstack([reached(solver, args.dim, budget, each) for each in args.instances])
            kinds = "  ".join(f"{k} {v:.3f}" for k, v in zip(NOISES, shares.mean(axis=0), strict=True))
            print(f"{budget:5} x dim  {solver:12} {shares.mean():.3f}  | {kinds}", flush=True)


if __name__ == "__main__":
    main()
