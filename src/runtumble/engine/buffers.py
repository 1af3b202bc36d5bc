"""Storage for compiled loops.

A memoryview is a C array to a compiled module, and gives plain Python numbers to an interpreted one,
so both do the same arithmetic.
"""

from __future__ import annotations

from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def floats(values: ArrayLike) -> memoryview[float]:
    """View as `double[::1]`, sharing memory with a contiguous float64 array."""
    return cast("memoryview[float]", np.ascontiguousarray(values, dtype=np.float64).data)


def ints(values: ArrayLike) -> memoryview[int]:
    """View as `Py_ssize_t[::1]`, sharing memory with a contiguous intp array."""
    return np.ascontiguousarray(values, dtype=np.intp).data
