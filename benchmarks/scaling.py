"""How time grows with the number of variables, and peak memory with the number of evaluations.

    python benchmarks/scaling.py bfo bc

The objective is compiled, so what is measured is the optimiser. Each figure is also given as a multiple of
the first in its row. Memory is the peak resident size of a fresh process, as Linux reports it.
"""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from overhead import native_sphere

import runtumble as rt

# Schedules that outlast any budget used here.
ENDLESS = {"bfo": {"eras": 10**6}, "bc": {"final_patience": 10**9}}


def search(name, dim, evaluations):
    method = rt.methods.get(name, **ENDLESS.get(name, {}))
    return rt.minimize(
        native_sphere(), [(-5, 5)] * dim, method=method, max_evals=evaluations, rng=1, progress=False
    )


def nanoseconds_per_variable(name, dim):
    start = time.process_time()
    evaluations = search(name, dim, 100_000).nfev
    return (time.process_time() - start) / evaluations / dim * 1e9


def peak_megabytes(name, dim, evaluations):
    assert search(name, dim, evaluations).nfev == evaluations
    # getrusage would give the parent's peak, which a child inherits.
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def show(title, figures):
    first = next(iter(figures.values()))
    print(
        f"{title:44}", *(f"{at:,}: {figure:.1f} ({figure / first:.2f}×)  " for at, figure in figures.items())
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("methods", nargs="+")
    for name in parser.parse_args().methods:
        times = {dim: min(nanoseconds_per_variable(name, dim) for _ in range(3)) for dim in (10, 100, 1000)}
        show(f"{name}: ns per evaluation and variable", times)
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            for dim, budgets in ((10, (10**5, 10**6, 10**7)), (500, (10**5, 10**6)), (1000, (10**5,))):
                peaks = {
                    budget: pool.submit(peak_megabytes, name, dim, budget).result() for budget in budgets
                }
                show(f"{name}: peak MB in {dim}-D, by evaluations", peaks)


if __name__ == "__main__":
    main()
