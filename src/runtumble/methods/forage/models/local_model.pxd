cimport cython
from libc.math cimport exp, log, sqrt

from runtumble.methods.forage.models.gaussian_process cimport AXIAL, CUBIC, LINEAR, QUADRATIC, QUARTIC, RADIAL, GaussianProcess
from runtumble.methods.forage.models.likelihood cimport likelihood_slopes
from runtumble.methods.forage.models.warping cimport unwarp
from runtumble.methods.forage.numerics.quadratic cimport Quadratic

cdef Py_ssize_t SCATTER, REMOTE
cdef double LIMIT


@cython.final
cdef class LocalModel:
    cdef readonly Py_ssize_t dim, fitted_points, count, failures
    cdef readonly double best_cost, length_unit, cost_unit
    cdef readonly bint saturated
    cdef readonly object points, costs, best, metric, inverse_factor
    cdef readonly GaussianProcess gp

    cdef Quadratic quadratic
    cdef bint is_current, is_training
    cdef object _distances
    cdef double[::1] cost_view, distances, best_view, seen, expected
    cdef double[:, ::1] point_view, nearest, metric_view, inverse_metric

    @cython.locals(slot=Py_ssize_t)
    cpdef void add(self, const double[:, ::1] points, const double[::1] costs, bint may_be_best) except *
    cpdef bint fit(self, double noise) except -1
    @cython.locals(gp=GaussianProcess, dim=Py_ssize_t, count=Py_ssize_t, floor=double)
    cpdef void refit(self, double noise) except *
    @cython.locals(gp=GaussianProcess, total=Py_ssize_t, kernel="double[:, ::1]", found="double[:, ::1]", variance=double, target=double, spread=double, height=double)
    cpdef object predict(self, const double[:, ::1] points, double deviations)
    @cython.locals(failed=double, sound=double, square=double, share=double)
    cdef double success_chance(self, double[:, ::1] points, Py_ssize_t at) noexcept
    @cython.locals(widest=double, square=double)
    cpdef double extent(self) noexcept
    @cython.locals(square=double, z=double)
    cdef double _square_distance(self, Py_ssize_t i, double[:, ::1] others, Py_ssize_t at) noexcept
    @cython.locals(order="Py_ssize_t[::1]", count=Py_ssize_t, i=Py_ssize_t, rank=Py_ssize_t, length=double, highest=double, heights="double[::1]", cost_unit=double)
    cdef Py_ssize_t _choose_points(self) except -1
    @cython.locals(w="double[::1]", longer=double, lower=double, term=Py_ssize_t, degree=double, most_scatter=double)
    cdef void _change_units(self, double length_unit, double cost_unit) except *
    @cython.locals(gp=GaussianProcess, r=double)
    cdef double _scatter(self, Py_ssize_t i) noexcept
    @cython.locals(r=double)
    cdef double _remoteness(self, Py_ssize_t i) noexcept
    @cython.locals(gp=GaussianProcess, seen="double[::1]", expected="double[::1]", precision="double[:, ::1]", most=double, power=double, padding=double, ratio=double, pace=double)
    cdef void _climb_likelihood(self) except *
    cdef void _adapt_metric(self, double limit, double rate) noexcept
