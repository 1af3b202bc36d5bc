cimport cython
from libc.math cimport isfinite

from runtumble.engine.history cimport History


@cython.final
cdef class Tally:
    cdef readonly Py_ssize_t nfev, failures
    cdef readonly double value, violation
    cdef readonly object row, evaluation, start
    cdef readonly dict errors
    cdef readonly History history, improvements
    cdef readonly bint from_prior, dropped_prior, tracks_extremes
    cdef readonly object lowest, highest
    cdef readonly list equality_ranges
    cdef double sign, own_value, own_violation
    cdef bint keep_all, noisy
    cdef object shape, wordings
    cdef double[::1] row_view, lowest_view, highest_view

    cdef bint count(self, double[::1] row, double value, double violation, object evaluation) except -1
    cdef void _stretch(self, double[::1] row) noexcept
    cpdef bint add(self, double[::1] row, object evaluation) except -1
