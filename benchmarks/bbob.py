"""Score optimisers on COCO's 24 BBOB functions by the evaluations they need.

    python benchmarks/bbob.py runtumble pycma --dims 2 5 10 --instances 1 2 3

A run has 2000 x dimension evaluations in [-5, 5] and 51 targets, 1e2 to 1e-8 above the minimum.
solved: the share of targets reached within the budget.
score:  that share, averaged over budgets on a log scale from 1 x to 2000 x dimension.
`runtumble:METHOD:OPTION=VALUE` picks a method and its options. Run it with one BLAS thread.
"""

import argparse
import ast
import contextlib
import json
import time
import warnings
from pathlib import Path

import cocoex
import numpy as np

import runtumble as rt

TARGETS = np.logspace(2, -8, 51).tolist()
BUDGET_PER_DIM = 2000
FUNCTIONS = range(1, 25)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-cond": range(10, 15),
    "multimodal": range(15, 20),
    "weak": range(20, 25),
}


class Finished(BaseException):
    """Ends a run from inside the objective, past any `except Exception` of a solver."""


class Counted:
    """An objective that records the evaluation at which each target was first reached.

    `shown(x, value)` is what the solver is told, and `integers` counts the leading integer variables.
    """

    def __init__(self, function, minimum, lower, upper, budget, shown=None, integers=0):
        self.function, self.minimum, self.budget, self.shown = function, minimum, budget, shown
        self.lower, self.upper = lower, upper
        self.bounds = list(zip(lower, upper, strict=True))
        self.integrality = np.arange(len(lower)) < integers if integers else None
        self.calls, self.hits = 0, []

    def __call__(self, x):
        x = np.asarray(x, dtype=float)
        value = float(self.function(x))
        self.calls += 1
        while len(self.hits) < len(TARGETS) and value - self.minimum <= TARGETS[len(self.hits)]:
            self.hits.append(self.calls)
        if self.calls >= self.budget or len(self.hits) == len(TARGETS):
            raise Finished
        return self.shown(x, value) if self.shown else value

    def start(self, rng):
        margin = 0.1 * (self.upper - self.lower)
        return rng.uniform(self.lower + margin, self.upper - margin)

    def figures(self):
        """Score and solved."""
        dim = len(self.lower)
        lateness = np.log(np.maximum(np.array(self.hits) / dim, 1)) / np.log(self.budget / dim)
        return float((1 - lateness).sum()) / len(TARGETS), len(self.hits) / len(TARGETS)


def runtumble(f, rng, method="forage", *options, **settings):
    chosen = {name: ast.literal_eval(value) for name, value in (each.split("=") for each in options)}
    return rt.minimize(
        f,
        f.bounds,
        method=rt.methods.get(method, **chosen),
        integrality=f.integrality,
        max_evals=f.budget,
        rng=int(rng.integers(2**31)),
        progress=False,
        **settings,
    )


def cma_arguments(f, rng):
    """pycma's start, step and options, with each variable's step in proportion to its range."""
    options = {"verbose": -9, "seed": int(rng.integers(1, 2**31))}
    if f.integrality is None:
        return (
            lambda u: f(f.lower + np.asarray(u) * (f.upper - f.lower)),
            lambda: rng.uniform(0.1, 0.9, len(f.lower)),
            0.2,
            options | {"bounds": [0, 1]},
        )
    options["bounds"] = [f.lower - 0.499 * f.integrality, f.upper + 0.499 * f.integrality]
    options["integer_variables"] = np.flatnonzero(f.integrality).tolist()
    options["CMA_stds"] = f.upper - f.lower
    return lambda x: f(np.where(f.integrality, np.round(x), x)), lambda: f.start(rng), 0.2, options


def pycma(f, rng):
    import cma

    cma.fmin2(*cma_arguments(f, rng), restarts=9)


def lq_cma(f, rng):
    import cma

    cma.fmin_lq_surr2(*cma_arguments(f, rng), restarts=9)


def scipy_de(f, rng):
    from scipy.optimize import differential_evolution

    while True:
        differential_evolution(
            f, f.bounds, tol=0, atol=1e-10, maxiter=10**6, integrality=f.integrality, rng=rng
        )


def scipy_annealing(f, rng):
    from scipy.optimize import dual_annealing

    while True:
        dual_annealing(f, f.bounds, rng=rng)


def scipy_slsqp(f, rng):
    from scipy.optimize import minimize

    while True:
        minimize(f, f.start(rng), method="SLSQP", bounds=f.bounds, options={"ftol": 1e-15, "maxiter": 1000})


def random_search(f, rng):
    while True:
        f(rng.uniform(f.lower, f.upper))


SOLVERS = {
    each.__name__: each
    for each in (runtumble, pycma, lq_cma, scipy_de, scipy_annealing, scipy_slsqp, random_search)
}


def run(solver, f, seed, **settings):
    """Run a solver until `f` has had enough, and return `f`."""
    name, *arguments = solver.split(":")
    with contextlib.suppress(Finished), warnings.catch_warnings(action="ignore"):
        SOLVERS[name](f, np.random.default_rng(seed), *arguments, **settings)
    return f


def bbob(function, dim, instance, budget_per_dim=BUDGET_PER_DIM):
    problem = cocoex.BareProblem("bbob", function, dim, instance)
    return Counted(problem, problem.best_value(), np.full(dim, -5.0), np.full(dim, 5.0), budget_per_dim * dim)


def coco_optimum(problem):
    """COCO gives the optimum of its other suites only as a file in the working folder."""
    import tempfile

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        return np.loadtxt("._bbob_problem_best_parameter.txt")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--dims", nargs="+", type=int, default=[2, 5, 10, 20])
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--json", type=Path, help="append every run's hits to this JSON Lines file")
    args = parser.parse_args()
    for solver in args.solvers:
        for dim in args.dims:
            began = time.process_time()
            runs = {n: [run(solver, bbob(n, dim, i), [n, dim, i]) for i in args.instances] for n in FUNCTIONS}
            every = [f for some in runs.values() for f in some]
            pace = (time.process_time() - began) / sum(f.calls for f in every) * 1e6
            rows = {n: np.mean([f.figures() for f in runs[n]], axis=0) for n in FUNCTIONS}
            score, solved = np.mean(list(rows.values()), axis=0)
            groups = "  ".join(f"{g} {np.mean([rows[n][0] for n in ns]):.3f}" for g, ns in GROUPS.items())
            print(
                f"{solver:16} {dim:2}-D  score {score:.3f}  solved {solved:.3f}  | {groups} | {pace:.0f} us",
                flush=True,
            )
            if args.json:
                with args.json.open("a") as out:
                    print(
                        json.dumps({"solver": solver, "dim": dim, "hits": [f.hits for f in every]}), file=out
                    )


if __name__ == "__main__":
    main()
