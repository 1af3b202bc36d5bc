"""Processor time per evaluation of each paper's method, with a compiled objective.

    python benchmarks/method_speed.py [METHOD ...]

Each method runs at its defaults on overhead.py's 10-D rippled sphere, as a LowLevelCallable, until it ends or
has made 100,000 evaluations. The ratio is to that script's bare call of a Python function, in the same run.
Figures are the best of several interleaved rounds. Run it with one BLAS thread.
"""

import argparse
import time

import numpy as np
import overhead

import runtumble as rt

EVALUATIONS = 100_000
ROUNDS = 5
# These stall within a few hundred evaluations, which would measure the start of a run and not its steps.
PERSISTENT = {"bremermann": {"patience": None}, "bremermann-parallel": {"patience": None}}
PERSISTENT["bremermann-expanding"] = {"patience": 500}


def microseconds(name):
    method, fun = rt.methods.get(name, **PERSISTENT.get(name, {})), overhead.native_sphere()
    start = time.process_time()
    result = rt.minimize(fun, overhead.BOUNDS, method=method, max_evals=EVALUATIONS, rng=1, progress=False)
    return (time.process_time() - start) / result.nfev * 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("methods", nargs="*", default=[n for n in rt.methods.names() if n != "forage"])
    names = parser.parse_args().methods
    rounds = [[overhead.microseconds("bare"), *map(microseconds, names)] for _ in range(ROUNDS)]
    best = np.min(rounds, axis=0)
    for name, cost in zip(["bare", *names], best, strict=True):
        print(f"{name:22} {cost:7.3f} us  {cost / best[0]:6.2f} x the bare call")
