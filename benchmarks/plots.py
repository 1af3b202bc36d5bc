"""How long each plot takes for ten million evaluations, beside ten thousand.

    python benchmarks/plots.py

The runs keep every evaluation. Each time is the processor's, the least of several, from the call to a
finished PNG. The last row is Matplotlib alone, drawing the best value so far from the same history.
"""

import argparse
import io
import time

import numpy as np
from matplotlib.figure import Figure

import runtumble as rt

SHORT = 10_000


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


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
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


if __name__ == "__main__":
    main()
