"""Plots and reports: how long they take, and how good their advice is."""

import io
import itertools
import time
from collections import Counter

import numpy as np
from matplotlib.figure import Figure

import runtumble as rt
from benchmarks.arguments import add_numbers, parser_of
from runtumble.lab.catalogue import read_problems
from runtumble.views.pages.budget_advice import advise
from runtumble.views.trace import Trace

SHORT = 10_000
EVALUATIONS_PER_VARIABLE = (20, 40, 80, 160, 320)


def foraging(evaluations):
    problem, method = rt.lab.benchmark("rastrigin", 2), rt.methods.BFO(eras=10**6)
    return rt.minimize(problem.fun, problem.bounds, method=method, max_evals=evaluations, keep="all", rng=1)


def roaming(evaluations):
    problem = rt.lab.benchmark("rastrigin", 2)
    # The method's own search for the peak is no part of the plot, so the budget ends the run just before it.
    method = rt.methods.BCGlobal(global_steps=evaluations)
    return rt.minimize(problem.fun, problem.bounds, method=method, max_evals=evaluations, keep="all", rng=1)


def plain_matplotlib(result, ax):
    ax.semilogy(result.history.nfev, np.minimum.accumulate(result.history.fun))


PLOTS = {
    rt.views.convergence: foraging,
    rt.views.trails: foraging,
    rt.views.colony: foraging,
    rt.views.step_size: foraging,
    rt.views.variable: foraging,
    rt.views.marker_field: roaming,
    plain_matplotlib: foraging,
}


def seconds(plot, result):
    figure = Figure(layout="constrained")
    start = time.process_time()
    plot(result, ax=figure.add_subplot())
    figure.savefig(io.BytesIO(), format="png")
    return time.process_time() - start


def plots():
    """How long each plot takes for ten million evaluations, beside ten thousand.

    The runs keep every evaluation. Each time is the processor's, the least of several, from the call to a
    finished PNG. The last row is Matplotlib alone, drawing the best value so far from the same history.
    """
    parser = parser_of(plots)
    parser.add_argument("--evaluations", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    runs = {run: (run(SHORT), run(given.evaluations)) for run in (foraging, roaming)}
    print(f"{'ms':<18}{SHORT:>12,}{given.evaluations:>12,}{'ratio':>8}")
    for plot, run in PLOTS.items():
        assert runs[run][1].nfev == len(runs[run][1].history) == given.evaluations
        short, long = np.min(
            [[seconds(plot, each) for each in runs[run]] for _ in range(given.repeats)], axis=0
        )
        print(f"{plot.__name__:<18}{1000 * short:>12.0f}{1000 * long:>12.0f}{long / short:>8.2f}")


def advice():
    """How often a report's answer to "Is more budget worthwhile?" comes true.

    Each run of `forage` on COCO's 24 functions is judged at some budget, and then made again with twice that.
    The extra budget paid if it removed a tenth of the distance from the optimum, and that was above 1e-8.
    """
    parser = parser_of(advice)
    add_numbers(parser, "--dims", [3, 10])
    dims = parser.parse_args().dims
    said, paid = Counter(), Counter()
    for problem in itertools.chain.from_iterable(read_problems(f"bbob:{dim}") for dim in dims):
        instance = problem.instance(1)
        runs = [
            rt.minimize(instance.fun, instance.bounds, max_evals=each * instance.dim, rng=1, progress=False)
            for each in EVALUATIONS_PER_VARIABLE
        ]
        for short, long in itertools.pairwise(runs):
            verdict, error = advise(Trace(short)).verdict, short.fun - instance.optimum
            said[verdict] += 1
            paid[verdict] += error > 1e-8 and long.fun - instance.optimum < 0.9 * error
    print(f"{'answer':<14}{'runs':>6}{'paid':>7}")
    for verdict, count in said.most_common():
        print(f"{verdict:<14}{count:>6}{paid[verdict] / count:>7.0%}")
