cimport cython
from libc.math cimport exp


@cython.final
cdef class Swarming:
    cdef double attract_depth, attract_width, repel_height, repel_width
    cdef Py_ssize_t size, dim
    cdef double[:, ::1] columns
    cdef double[::1] squares
    cdef Py_ssize_t[::1] turn

    @cython.locals(here=double, gap=double, signal=double, total=double, me=Py_ssize_t)
    cpdef void sense(self, double[:, ::1] position, Py_ssize_t[::1] who, Py_ssize_t count, double[::1] out) noexcept
    @cython.locals(signal=double)
    cdef double _between(self, double square) noexcept
