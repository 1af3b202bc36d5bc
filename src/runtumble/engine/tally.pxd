cimport cython
from libc.math cimport fabs, isfinite

from runtumble.engine.history cimport History

cdef double _WORTH_HAVING


@cython.final
cdef class Tally:
    cdef readonly Py_ssize_t nfev, failures, gained_at, residual_count
    cdef readonly double value, violation, first_value
    cdef readonly object row, evaluation, start, near_miss, front
    cdef readonly dict errors
    cdef readonly History history, improvements
    cdef readonly bint from_prior, dropped_prior, tracks_extremes
    cdef readonly object lowest, highest
    cdef readonly list equality_ranges
    cdef double sign, own_value, own_violation, marked_value, marked_violation
    cdef bint keep_all, noisy
    cdef object shape, wordings, tolerance
    cdef double[::1] row_view, lowest_view, highest_view

    cdef bint count(self, double[::1] row, double value, double violation, object evaluation) except -1
    @cython.locals(is_gain=bint, size=double)
    cdef void _mark_gain(self) noexcept
    cdef bint _count_design(self, double[::1] row, object evaluation) except -1
    cdef void _stretch(self, double[::1] row) noexcept
    cpdef bint add(self, double[::1] row, object evaluation) except -1
