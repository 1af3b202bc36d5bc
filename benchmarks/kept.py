"""Count the calls that break a constraint, with and without keep_feasible=True.

    python -m benchmarks kept [--seeds 3]

Every method makes 300 evaluations of each problem, and `forage` also does so asynchronously and with noise.
The calls are checked by formulas of their own, and not by the constraint.
"""

import argparse
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import runtumble as rt

# The bounds, the constraint's kind and arguments, and the check.
PROBLEMS = {
    "10 shares, at most 1": (
        [(0, 1)] * 10,
        LinearConstraint,
        (np.ones(10), -np.inf, 1),
        lambda x: sum(x) <= 1,
    ),
    "5 shares, exactly 1": (
        [(0, 1)] * 5,
        LinearConstraint,
        (np.ones(5), 1, 1),
        lambda x: abs(sum(x) - 1) < 1e-13,
    ),
    "a wall under half the width": (
        [rt.Integer(2, 30), rt.Real(5, 100, log=True)],
        NonlinearConstraint,
        (lambda x: x[0] / x[1], 0, 0.5),
        lambda x: x[0] / x[1] <= 0.5,
    ),
    "a ball in 6 variables": (
        [(-5, 5)] * 6,
        NonlinearConstraint,
        (lambda x: x @ x, 0, 4),
        lambda x: x @ x <= 4,
    ),
}


def verdicts(problem, keep, seed, **settings):
    bounds, kind, arguments, holds = problem
    found = []

    def model(x):
        found.append(holds(x))
        return float(np.sum((x - np.linspace(9, 1, len(x))) ** 2))

    rt.minimize(
        model,
        bounds,
        constraints=kind(*arguments, keep_feasible=keep),
        max_evals=300,
        rng=seed,
        progress=False,
        **settings,
    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    with ThreadPoolExecutor(4) as threads:
        ways = [{"method": name} for name in rt.methods.names()]
        ways += [{"asynchronous": True, "workers": threads}, {"noisy": True}]
        for (name, problem), keep in itertools.product(PROBLEMS.items(), (False, True)):
            found = [each for way in ways for seed in seeds for each in verdicts(problem, keep, seed, **way)]
            print(
                f"{name:28} keep_feasible={keep!s:5} {found.count(False):6,} of {len(found):,} calls break it"
            )
