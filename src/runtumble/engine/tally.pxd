cimport cython
from libc.math cimport isfinite

from runtumble.engine.history cimport History


@cython.final
cdef class Tally:
    cdef readonly Py_ssize_t nfev, failures
    cdef readonly double value, violation
    cdef readonly object row, evaluation
    cdef readonly dict errors
    cdef readonly History history, improvements
    cdef readonly bint from_prior, dropped_prior
    cdef double sign, own_value, own_violation
    cdef bint keep_all, noisy
    cdef object shape, wordings
    cdef double[::1] row_view

    cdef bint count(self, double[::1] row, double value, double violation, object evaluation) except -1
    cpdef bint add(self, double[::1] row, object evaluation) except -1
