cimport cython
from libc.math cimport sqrt

from runtumble.methods.forage.cma.state cimport CMAState
from runtumble.methods.forage.models.gaussian_process cimport GaussianProcess
from runtumble.methods.forage.models.warping cimport unwarp

cdef double LIMIT


@cython.final
cdef class RankingSurrogate:
    cdef readonly Py_ssize_t count, unfitted
    cdef readonly double agreement, scatter
    cdef readonly GaussianProcess gp

    cdef Py_ssize_t dim, kept, capacity, first_validated
    cdef double floor, unit, noise_floor
    cdef object _sorted
    cdef double[::1] costs, sorted, guesses, precisions
    cdef double[:, ::1] points

    @cython.locals(gp=GaussianProcess, i=Py_ssize_t)
    cpdef void add(self, const double[:, ::1] points, const double[::1] costs) except *
    @cython.locals(count=Py_ssize_t, octile=double)
    cpdef void fit(self, CMAState state) except *
    @cython.locals(out="double[::1]")
    cpdef object predict(self, const double[:, ::1] points)
    cpdef double cost_of(self, double prediction) noexcept
    @cython.locals(height=double)
    cdef void _set_height(self, Py_ssize_t i) noexcept
    @cython.locals(gp=GaussianProcess, dim=Py_ssize_t, total=double)
    cdef void _set_frame(self, CMAState state) except *
    cdef void _sort(self, double[::1] values, Py_ssize_t count) except *
    @cython.locals(surplus=Py_ssize_t, kept=Py_ssize_t, bar=double)
    cdef void _prune(self) except *
    @cython.locals(gp=GaussianProcess, first=Py_ssize_t, votes=double, pairs=double, order=double)
    cdef void _validate(self) except *
    @cython.locals(gp=GaussianProcess, variance=double, seen=double, expected=double)
    cdef void _adapt_scatter(self) except *
