"""`least_squares` beside DFO-LS and SciPy: evaluations, the coverage of its errors, and its own time."""

import resource
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import t as student

import runtumble as rt
from benchmarks.arguments import add_numbers, parser_of
from benchmarks.counting import Finished
from benchmarks.problems.fits import SUITES, CountedResiduals, certified, five_digits


def runtumble(f, rng):
    rt.least_squares(f, f.bounds, x0=f.x0, max_evals=f.budget, noisy=f.noisy, rng=int(rng.integers(2**31)))


def dfols(f, rng, restarts=True):
    """With its own restarts near the best point, and from a random point when it gives up."""
    import dfols

    np.random.seed(rng.integers(2**31))  # noqa: NPY002
    for start in f.starts(rng):
        # Its model can overflow.
        with suppress(np.linalg.LinAlgError, ValueError):
            dfols.solve(
                f,
                start,
                bounds=(f.lower, f.upper),
                scaling_within_bounds=True,
                maxfun=f.budget,
                objfun_has_noise=f.noisy,
                do_logging=False,
                user_params={"restarts.use_restarts": restarts, "model.abs_tol": 0.0},
            )


def dfols_multistart(f, rng):
    dfols(f, rng, restarts=False)


def scipy(f, rng, step=None):
    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-12 if f.x0 is not None else 1e-8)
    for start in f.starts(rng):
        least_squares(
            f, start, bounds=(f.lower, f.upper), x_scale="jac", diff_step=step and float(step), **tolerances
        )


SOLVERS = {each.__name__: each for each in (runtumble, dfols, dfols_multistart, scipy)}


def run(solver, f, seed):
    name, *arguments = solver.split(":")
    with suppress(Finished):
        SOLVERS[name](f, np.random.default_rng(seed), *arguments)
    return f


def scores():
    """Score least-squares solvers by the evaluations they need. Each is restarted until the budget is used.

    A run has 200 x (variables + 1) evaluations. In the suites smooth, printed and noisy, which are Moré and
    Wild's 53 problems, it has 46 targets, 1e-1 to 1e-10 of the way from the least cost to the first.
    solved: the share of targets reached within the budget.
    score:  that share, averaged over budgets on a log scale from 1 x to 200 x (variables + 1).
    median: the evaluations to the last target.
    `scipy:STEP` sets the relative step of its differences.
    """
    parser = parser_of(scores)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--suites", nargs="+", choices=list(SUITES), default=list(SUITES))
    add_numbers(parser, "--seeds", [1, 2, 3])
    parser.add_argument("--nist", type=Path, help="run the files of NIST's in this folder, and no suite")
    parser.add_argument("--each", action="store_true", help="also print each problem's figures")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    suites = {name: SUITES[name] for name in args.suites}
    for suite, problems in ({"NIST": partial(certified, args.nist)} if args.nist else suites).items():
        for solver in args.solvers:
            runs = [run(solver, f, [seed, k, 3]) for seed in args.seeds for k, f in enumerate(problems(seed))]
            for name in dict.fromkeys(f.name for f in runs) if args.each else ():
                print(f"  {name:44}", _summary([f for f in runs if f.name == name]))
            print(f"{suite:12} {solver:18}", _summary(runs), flush=True)


def _summary(runs):
    score, solved = np.mean([f.figures() for f in runs], axis=0)
    return f"score {score:.3f}  solved {solved:.3f}  median {np.median([f.needed for f in runs]):.0f}"


def coverage():
    """How often the 95 % interval of each parameter holds the truth, over simulated data sets.

    The model is a exp(-k t) + c at 40 times, with normal scatter. The intervals use Student's t.
    """
    parser = parser_of(coverage)
    parser.add_argument("--sets", type=int, default=200)
    sets, times, truth = parser.parse_args().sets, np.linspace(0, 4, 40), np.array([2.5, 1.3, 0.5])

    def model(x):
        return x[0] * np.exp(-x[1] * times) + x[2]

    noise = np.random.default_rng(0)
    kinds = {
        "exact": (model, {}),
        "five digits": (lambda x: five_digits(model(x)), {}),
        "noisy": (lambda x: noise.normal(model(x), 0.01), {"noisy": True}),
        "soft_l1": (model, {"loss": "soft_l1", "f_scale": 0.02}),
    }
    for kind, (shown, options) in kinds.items():
        covered, evaluations = [], []
        for seed in range(sets):
            y = np.random.default_rng([seed, 6]).normal(model(truth), 0.02)
            fit = rt.least_squares(
                lambda x, y=y, shown=shown: shown(x) - y,
                [(0, 10), (0, 5), (-2, 2)],
                x0=[1, 1, 0],
                rng=seed,
                **options,
            )
            reach = student.ppf(0.975, len(times) - 3) * fit.x_stderr
            covered.append(np.isfinite(reach) & (np.abs(fit.x - truth) <= reach))
            evaluations.append(fit.nfev)
        shares = "  ".join(f"{each:.1%}" for each in np.mean(covered, axis=0))
        print(f"{kind:12} covered {shares}  median evaluations {np.median(evaluations):.0f}", flush=True)


def pace():
    """A solver's own processor time per evaluation, and the peak memory of the process so far.

    The residuals are tanh(A x) - y for a random matrix A. A run has 5 x (variables + 1) evaluations, or
    --evaluations, of which the first (variables + 1) cost either solver next to nothing.
    """
    parser = parser_of(pace)
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument(
        "--sizes", nargs="+", default=["3x30", "10x100", "30x1000", "100x10000"], metavar="NxM"
    )
    parser.add_argument("--evaluations", type=int)
    args = parser.parse_args()
    for size in args.sizes:
        n, m = map(int, size.split("x"))
        rng = np.random.default_rng(1)
        matrix = rng.standard_normal((m, n)) / np.sqrt(n)
        y = rng.normal(np.tanh(matrix @ rng.uniform(-1, 1, n)), 0.05)
        for solver in args.solvers:
            seconds = min(_own_time(solver, matrix, y, args.evaluations) for _ in range(1 + 300 // m))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{size:10} {solver:12} {1e3 * seconds:7.2f} ms  {peak:5.0f} MB", flush=True)


def _own_time(solver, matrix, y, evaluations):
    n, spent = matrix.shape[1], 0.0

    def residuals(x):
        nonlocal spent
        began = time.process_time()
        values = np.tanh(matrix @ x) - y
        spent += time.process_time() - began
        if f.calls >= (evaluations or 5 * (n + 1)):
            raise Finished
        return values

    f = CountedResiduals("", residuals, 0.0, 1.0, [-3] * n, [3] * n, np.zeros(n))
    began = time.process_time()
    run(solver, f, 1)
    return (time.process_time() - began - spent) / f.calls
