cimport cython
from libc.math cimport exp, sqrt

from runtumble.engine.stream cimport Stream


@cython.final
cdef class CMAState:
    cdef readonly Py_ssize_t dim, size, age
    cdef readonly bint full, sound, spilled
    cdef public double length
    cdef readonly object centre, scale, shape, axes, points, excess

    cdef Stream stream
    cdef Py_ssize_t parents
    cdef double mass, path_rate, trend_rate, trend_weight, rank_weight, forgetting, damping, usual_norm
    cdef double[::1] lower, upper, least, weights, path, trend, row
    cdef double[::1] centre_view, scale_view, excess_view
    cdef double[:, ::1] normals, steps, shape_view, axes_view, point_view

    cpdef void draw(self) except *
    @cython.locals(square=double, shrink=double, total=double)
    cpdef void propose(self, double[::1] point, double reach) noexcept
    @cython.locals(x=double, inside=double, beyond=double, total=double)
    cdef void _place(self, Py_ssize_t member) noexcept
    @cython.locals(normal=double, step=double, square=double, norm=double, push=double, pull=double, member=Py_ssize_t)
    cpdef void learn(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(square=double)
    cdef double _weight(self, Py_ssize_t rank, Py_ssize_t member) noexcept
    @cython.locals(weight=double, lead=double, member=Py_ssize_t)
    cdef void _learn_shape(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(weight=double, member=Py_ssize_t)
    cdef void _learn_scale(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(total=double)
    cpdef void factorise(self) noexcept
    cpdef void inherit(self, CMAState other) except *
    cpdef double spread(self, Py_ssize_t k) noexcept
    @cython.locals(widest=double)
    cpdef double extent(self) noexcept
