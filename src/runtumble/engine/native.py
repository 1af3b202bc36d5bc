"""Objectives that the compiled loop calls without entering Python."""

from __future__ import annotations

import ctypes
from typing import Any

import cython
import numpy as np
from numpy.typing import ArrayLike

from runtumble.engine.buffers import floats

if not cython.compiled:
    from runtumble.engine.ctypes_calls import call_plain, call_with_data

_PLAIN, _WITH_DATA = "double (int, double *)", "double (int, double *, void *)"


class Native:
    """A compiled function of a row. `evaluate` may overwrite its argument."""

    def evaluate(self, x: memoryview[float]) -> float:
        raise NotImplementedError

    def __call__(self, x: ArrayLike) -> float:
        return self.evaluate(floats(np.array(x, dtype=np.float64)))


class LowLevel(Native):
    """A `scipy.LowLevelCallable`."""

    def __init__(self, source: Any) -> None:
        signature = source.signature
        if signature not in (_PLAIN, _WITH_DATA):
            raise TypeError(f"A LowLevelCallable must be {_PLAIN!r} or {_WITH_DATA!r}, not {signature!r}.")
        # It owns the code that the address points to.
        self.source = source
        self.takes_data = signature == _WITH_DATA
        # SciPy keeps the capsule as the tuple's first item, and hides it from indexing.
        capsule = ctypes.py_object(tuple.__getitem__(source, 0))
        self.address = _capsule_function("GetPointer", ctypes.c_char_p)(capsule, signature.encode())
        self.data = _capsule_function("GetContext")(capsule) or 0

    def evaluate(self, x: memoryview[float]) -> float:
        if self.takes_data:
            return call_with_data(self.address, x, self.data)
        return call_plain(self.address, x)

    def __reduce__(self) -> Any:
        raise TypeError("A LowLevelCallable is an address in this process, and cannot be sent to another.")


def _capsule_function(name: str, *arguments: Any) -> Any:
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, *arguments)
    return prototype((f"PyCapsule_{name}", ctypes.pythonapi))
