"""A million evaluations that never enter Python: the objective is a Numba cfunc."""

import time

import numba
import numpy as np
from scipy import LowLevelCallable

import runtumble as rt


@numba.cfunc("float64(intc, CPointer(float64))")
def rastrigin(n, x):
    total = 0.0
    for i in range(n):
        shifted = x[i] - 1.5
        total += shifted**2 + 10 * (1 - np.cos(2 * np.pi * shifted))
    return total


start = time.perf_counter()
result = rt.minimize(
    LowLevelCallable(rastrigin.ctypes), [(-5, 5)] * 10, method="cbfo-h", max_evals=10**6, rng=1
)
print(f"f = {result.fun:.3g} after {result.nfev:,} evaluations in {time.perf_counter() - start:.2f} s")
