cimport cython
from libc.math cimport atan2, log, sqrt

@cython.locals(count=Py_ssize_t, i=Py_ssize_t, j=Py_ssize_t)
cpdef void add_sheet(const double[::1] x, const double[::1] y, double[:, ::1] logs, double[:, ::1] out) noexcept

cdef double _angle(double rise, double run) noexcept
