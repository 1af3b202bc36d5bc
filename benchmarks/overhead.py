"""Processor time per evaluation on one cheap objective, beside peers in the same run.

    python benchmarks/overhead.py runtumble:bfo runtumble:bc native:bfo native:bc pygmo_pso

The objective is a 10-D sphere with a ripple, so that no solver ends early. `bare` only calls it on
fresh arrays: the floor for any optimiser of a Python function. `native:METHOD` gives runtumble the same
kind of function as a LowLevelCallable. Figures are the best of several interleaved rounds.
Run it with one BLAS thread.
"""

import argparse
import contextlib
import functools
import time
import warnings

import numpy as np

import runtumble as rt

DIM = 10
EVALUATIONS = 20_000
LOWER, UPPER = np.full(DIM, -5.0), np.full(DIM, 5.0)
BOUNDS = [(-5.0, 5.0)] * DIM


class Finished(BaseException):
    """Ends a run from inside the objective, past any `except Exception` of a solver."""


class Cheap:
    def __init__(self):
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        if self.calls >= EVALUATIONS:
            raise Finished
        return float(np.dot(x, x)) + self.calls * 7919 % 1009 * 1e-3


@functools.cache
def native_sphere():
    import numba
    from scipy import LowLevelCallable

    @numba.cfunc("float64(intc, CPointer(float64))")
    def function(n, x):
        total = 0.0
        for i in range(n):
            total += x[i] * x[i]
        return total + int(total * 1e9) * 7919 % 1009 * 1e-3

    return LowLevelCallable(function.ctypes)


def bare(f):
    x = np.random.default_rng(1).random(DIM)
    while True:
        f(x.copy())


def runtumble(f, method="forage"):
    rt.minimize(f, BOUNDS, method=method, max_evals=EVALUATIONS, rng=1, progress=False)


def native(f, method="forage"):
    f.calls = rt.minimize(
        native_sphere(), BOUNDS, method=method, max_evals=EVALUATIONS, rng=1, progress=False
    ).nfev


def pygmo_pso(f):
    import pygmo

    class Problem:
        def fitness(self, x):
            return (f(x),)

        def get_bounds(self):
            return LOWER, UPPER

    pygmo.algorithm(pygmo.pso(gen=EVALUATIONS, seed=1)).evolve(pygmo.population(Problem(), 50, seed=1))


def modcma(f):
    from modcma import c_maes

    modules = c_maes.parameters.Modules()
    modules.restart_strategy = c_maes.options.RestartStrategy.IPOP
    settings = c_maes.parameters.Settings(DIM, modules, lb=LOWER, ub=UPPER)
    c_maes.ModularCMAES(c_maes.Parameters(settings)).run(f)


def pycma(f):
    import cma

    start = np.random.default_rng(1).uniform(0.1, 0.9, DIM)
    options = {"bounds": [0, 1], "verbose": -9, "seed": 1}
    cma.fmin2(lambda u: f(LOWER + u * (UPPER - LOWER)), start, 0.2, options, restarts=9)


def niapy_bfo(f):
    from niapy.algorithms.basic import BacterialForagingOptimization
    from niapy.problems import Problem
    from niapy.task import Task

    class Wrapped(Problem):
        def _evaluate(self, x):
            return f(x)

    BacterialForagingOptimization(seed=1).run(Task(problem=Wrapped(DIM, LOWER, UPPER), max_evals=EVALUATIONS))


SOLVERS = {each.__name__: each for each in (bare, runtumble, native, pygmo_pso, modcma, pycma, niapy_bfo)}


def microseconds(solver):
    name, *arguments = solver.split(":")
    f, start = Cheap(), time.process_time()
    with contextlib.suppress(Finished):
        SOLVERS[name](f, *arguments)
    return (time.process_time() - start) / f.calls * 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    solvers = ["bare", *arguments.solvers]
    best = np.min([[microseconds(each) for each in solvers] for _ in range(arguments.rounds)], axis=0)
    times = dict(zip(solvers, best, strict=True))
    peers = [each for each in ("bare", "pygmo_pso", "pycma") if each in times]
    for solver, cost in times.items():
        print(f"{solver:20} {cost:8.3f} µs", *(f"{cost / times[each]:8.3f} × {each}" for each in peers))


if __name__ == "__main__":
    main()
