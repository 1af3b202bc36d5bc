cimport cython
from libc.math cimport exp, log, log1p, sqrt

from runtumble.methods.forage.models.features cimport multiply
from runtumble.methods.forage.models.sample_set cimport SampleSet

cdef Py_ssize_t LINEAR, QUADRATIC, CUBIC, QUARTIC, ROUND, AXIAL, ROUGH, REMOTE


@cython.final
cdef class TaylorModel:
    cdef readonly Py_ssize_t dim, keep
    cdef readonly bint saturated
    cdef readonly double scale, unit

    cdef SampleSet trail
    cdef Py_ssize_t count
    cdef object root
    cdef double[::1] weights, own, heights, pulls, dots, row, gradient, axial
    cdef double[:, ::1] features, hessian, directions

    @cython.locals(kernel="double[:, ::1]", solved="double[::1]", floor=double, scatter=double, i=Py_ssize_t)
    cdef bint fit(self, double noise) except -1
    cdef void whiten(self, object rows) except *
    @cython.locals(highest=double, unit=double, scale=double, spread=double, along=double, i=Py_ssize_t, count=Py_ssize_t)
    cdef bint _gather(self) except -1
    @cython.locals(longer=double, lower=double, roughest=double)
    cdef void _rescale_weights(self, double scale, double unit) except *
    cdef void _limit(self, Py_ssize_t term, double low, double high) noexcept
    @cython.locals(square=double, bowl=double)
    cdef double roughness(self, Py_ssize_t i) noexcept
    @cython.locals(square=double)
    cdef double remoteness(self, Py_ssize_t i) noexcept
    cdef void recall(self, Py_ssize_t i) noexcept
    @cython.locals(square=double, along=double)
    cdef void describe(self, double[::1] place) noexcept
    @cython.locals(square=double)
    cdef void compare(self, Py_ssize_t count) noexcept
    @cython.locals(higher=double, bowls=double)
    cdef inline double kernel(self, double dot, double axial, double squares) noexcept
    @cython.locals(warped="double[:, ::1]", offset=double, at=Py_ssize_t, best=Py_ssize_t, logs=double, square=double, root=double, logarithm=double, height=double, shifted=double, lowest=double, misfit=double)
    cdef object _likeliest_warp(self)
    @cython.locals(even=double, total=double)
    cdef void _differentiate(self) noexcept
