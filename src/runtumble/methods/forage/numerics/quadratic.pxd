cimport cython
from libc.math cimport exp, log, sqrt

from runtumble.methods.forage.numerics.dense cimport matmul, matvec, vecmat


@cython.final
cdef class Quadratic:
    cdef readonly object step
    cdef readonly double largest
    cdef readonly double[::1] curvatures
    cdef readonly double[:, ::1] vectors

    cdef Py_ssize_t dim
    cdef object _matrix
    cdef double[::1] step_view, slopes, row
    cdef double[:, ::1] stretch, product

    @cython.locals(k=Py_ssize_t)
    cpdef bint decompose(self, double[:, ::1] hessian) except -1
    @cython.locals(shift=double, square=double, derivative=double, shifted=double)
    cpdef void minimise(self, double[::1] gradient, double radius) noexcept
    cpdef void use_logarithms(self, double least) noexcept
    @cython.locals(dim=Py_ssize_t, mean=double, clipped=double, factor=double)
    cpdef void adapt(self, double[:, ::1] matrix, double limit, double rate, bint inverse) noexcept
