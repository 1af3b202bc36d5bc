"""The optimiser's own time and memory, on an objective that costs next to nothing."""

import contextlib
import functools
import re
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import runtumble as rt
from benchmarks.arguments import parser_of
from benchmarks.counting import Finished

DIM = 10
EVALUATIONS = 20_000
LOWER, UPPER = np.full(DIM, -5.0), np.full(DIM, 5.0)
BOUNDS = [(-5.0, 5.0)] * DIM
# These stall within a few hundred evaluations, which would measure the start of a run and not its steps.
PERSISTENT = {
    "bremermann": {"patience": None},
    "bremermann-parallel": {"patience": None},
    "bremermann-expanding": {"patience": 500},
}
# Schedules that outlast any budget used here.
ENDLESS = {"bfo": {"eras": 10**6}, "bc": {"final_patience": 10**9}}
STARTS = {
    "import scipy.optimize": ["-c", "import scipy.optimize"],
    "import runtumble": ["-c", "import runtumble"],
    "from runtumble import minimize": ["-c", "from runtumble import minimize"],
    "runtumble --help": ["-m", "runtumble", "--help"],
}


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


def search(method, dim, evaluations):
    """Run on the compiled objective, and return the evaluations made."""
    bounds = [(-5.0, 5.0)] * dim
    return rt.minimize(
        native_sphere(), bounds, method=method, max_evals=evaluations, rng=1, progress=False
    ).nfev


def bare(f):
    x = np.random.default_rng(1).random(DIM)
    while True:
        f(x.copy())


def runtumble(f, method="forage"):
    rt.minimize(f, BOUNDS, method=method, max_evals=EVALUATIONS, rng=1, progress=False)


def native(f, method="forage"):
    f.calls = search(method, DIM, EVALUATIONS)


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


def overhead():
    """Processor time per evaluation on one cheap objective, beside peers in the same run.

    The objective is a 10-D sphere with a ripple, so that no solver ends early. `bare` only calls it on fresh
    arrays: the floor for any optimiser of a Python function. `runtumble:METHOD` picks a method, and
    `native:METHOD` gives it the same kind of function as a LowLevelCallable. Figures are the best of several
    interleaved rounds.
    """
    parser = parser_of(overhead)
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


def native_microseconds(method, dim=DIM):
    native_sphere()  # compiled before the clock starts
    start = time.process_time()
    evaluations = search(method, dim, 100_000)
    return (time.process_time() - start) / evaluations * 1e6


def methods():
    """Processor time per evaluation of each paper's method, with a compiled objective.

    Each method runs at its defaults on the 10-D rippled sphere of `overhead`, as a LowLevelCallable, until it
    ends or has made 100,000 evaluations. The ratio is to the bare call of a Python function, in the same run.
    Figures are the best of several interleaved rounds.
    """
    parser = parser_of(methods)
    parser.add_argument("methods", nargs="*", default=[n for n in rt.methods.names() if n != "forage"])
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    chosen = [rt.methods.get(name, **PERSISTENT.get(name, {})) for name in args.methods]
    best = np.min(
        [[microseconds("bare"), *map(native_microseconds, chosen)] for _ in range(args.rounds)], axis=0
    )
    for name, cost in zip(["bare", *args.methods], best, strict=True):
        print(f"{name:22} {cost:7.3f} us  {cost / best[0]:6.2f} x the bare call")


def peak_megabytes(method, dim, evaluations):
    assert search(method, dim, evaluations) == evaluations
    # getrusage would give the parent's peak, which a child inherits.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def show(title, figures):
    first = next(iter(figures.values()))
    print(
        f"{title:44}", *(f"{at:,}: {figure:.1f} ({figure / first:.2f}×)  " for at, figure in figures.items())
    )


def scaling():
    """How time grows with the number of variables, and peak memory with the number of evaluations.

    The objective is compiled, so what is measured is the optimiser. Each figure is also given as a multiple
    of the first in its row. Memory is the peak resident size of a fresh process, as Linux reports it.
    """
    parser = parser_of(scaling)
    parser.add_argument("methods", nargs="+")
    for name in parser.parse_args().methods:
        method = rt.methods.get(name, **ENDLESS.get(name, {}))
        times = {
            dim: min(native_microseconds(method, dim) for _ in range(3)) * 1e3 / dim
            for dim in (10, 100, 1000)
        }
        show(f"{name}: ns per evaluation and variable", times)
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            for dim, budgets in ((10, (10**5, 10**6, 10**7)), (500, (10**5, 10**6)), (1000, (10**5,))):
                peaks = {
                    budget: pool.submit(peak_megabytes, method, dim, budget).result() for budget in budgets
                }
                show(f"{name}: peak MB in {dim}-D, by evaluations", peaks)


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def startup():
    """How long importing takes beside `scipy.optimize`, and how soon the command answers.

    Each figure is the best wall-clock time of several fresh processes, run in turn.
    """
    parser = parser_of(startup)
    parser.add_argument("--rounds", type=int, default=9)
    rounds = [list(map(seconds, STARTS.values())) for _ in range(parser.parse_args().rounds)]
    best = np.min(rounds, axis=0)
    for name, taken in zip(STARTS, best, strict=True):
        print(f"{name:32} {taken:.3f} s  {taken / best[0]:.2f} ×")
