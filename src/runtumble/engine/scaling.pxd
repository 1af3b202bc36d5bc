cimport cython
from libc.math cimport exp, floor


@cython.final
cdef class Scaling:
    cdef readonly Py_ssize_t dim
    cdef readonly object row, lower, upper, home_lower, home_upper, grain, unordered
    cdef readonly object space, free, log, integer, choice, centre, scale, low, high
    cdef double[::1] row_view
    cdef double[:, ::1] table
    cdef Py_ssize_t[::1] free_view
    cdef list orders
    cdef bint plain, rounds, conditional

    @cython.locals(u=double, x=double)
    cdef void _decode(self, double[:, ::1] points, Py_ssize_t index) except *
    cpdef void decode(self, double[:, ::1] points, Py_ssize_t index) except *
    cpdef void decode_all(self, double[:, ::1] points, double[:, ::1] rows) except *
