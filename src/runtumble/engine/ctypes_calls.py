"""How an interpreted run calls a C function. Compiled, native.pxd does it directly."""

from __future__ import annotations

from ctypes import CFUNCTYPE, c_double, c_int, c_void_p

import numpy as np

_PLAIN = CFUNCTYPE(c_double, c_int, c_void_p)
_WITH_DATA = CFUNCTYPE(c_double, c_int, c_void_p, c_void_p)


def call_plain(address: int, x: memoryview[float]) -> float:
    return float(_PLAIN(address)(len(x), np.asarray(x).ctypes.data))


def call_with_data(address: int, x: memoryview[float], data: int) -> float:
    return float(_WITH_DATA(address)(len(x), np.asarray(x).ctypes.data, data))
