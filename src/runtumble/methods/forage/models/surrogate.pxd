cimport cython
from libc.math cimport log, sqrt

from runtumble.methods.forage.cma.state cimport CMAState
from runtumble.methods.forage.models.features cimport multiply

cdef double LIMIT


@cython.final
cdef class RankingSurrogate:
    cdef readonly Py_ssize_t count, fitted, news
    cdef readonly double agreement, roughness

    cdef Py_ssize_t dim, keep, room
    cdef double floor, unit, power, offset
    cdef double linear, radial, diagonal, local, reach, least_noise
    cdef double[::1] cost_view, origin, stretch, own, dots, row, heights, solved, weights, guesses, certainty
    cdef double[:, ::1] point_view, whitening, features, factor

    @cython.locals(height=double)
    cpdef void add(self, double[:, ::1] points, double[::1] costs) except *
    @cython.locals(i=Py_ssize_t, kernel="double[:, ::1]")
    cpdef void fit(self, CMAState cloud) except *
    @cython.locals(best=double, fit=double, power=double, offset=double, best_power=double, best_offset=double, slopes=double, height=double)
    cdef void _choose_warp(self, object offsets) except *
    @cython.locals(surplus=Py_ssize_t, old=Py_ssize_t, kept=Py_ssize_t, bar=double)
    cdef void _forget(self) except *
    @cython.locals(total=double, radius=double)
    cdef void _set_coordinates(self, CMAState cloud) except *
    cdef list _ranked_row(self)
    cdef double _height(self, Py_ssize_t index) noexcept
    @cython.locals(height=double)
    cpdef double cost_of(self, double prediction) noexcept
    cdef double _warp(self, double height) noexcept
    @cython.locals(total=double, square=double, along=double)
    cdef void describe(self, double[:, ::1] points, Py_ssize_t index) noexcept
    @cython.locals(square=double, dot=double, gap=double)
    cdef void compare(self, Py_ssize_t count) noexcept
    @cython.locals(square=double, height=double)
    cdef void _enter(self, Py_ssize_t index) noexcept
    @cython.locals(pivot=double)
    cdef bint _extend(self, Py_ssize_t index) noexcept
    @cython.locals(a=double, b=double, c=double, d=double, j=Py_ssize_t)
    cdef double _substitute(self, Py_ssize_t index, double[::1] known, double value) noexcept
    @cython.locals(weight=double)
    cdef void _solve(self) noexcept
    @cython.locals(total=double, votes=double, first=Py_ssize_t, pairs=double, order=double)
    cdef void _validate(self) noexcept
    @cython.locals(seen=double, expected=double, variance=double, height=double, noise=double)
    cdef void _adapt_roughness(self) noexcept
    @cython.locals(total=double, out="double[::1]")
    cpdef object predict(self, double[:, ::1] points)
