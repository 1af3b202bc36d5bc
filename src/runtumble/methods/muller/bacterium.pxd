cimport cython
from libc.math cimport exp, fmod, sqrt

from runtumble.engine.dish cimport Dish
from runtumble.methods.muller.compass cimport Compass

cdef Py_ssize_t _TUMBLE, _RUN
cdef double _FAILED, _LONGEST_RUN


@cython.final
cdef class Bacterium:
    cdef readonly Dish dish
    cdef readonly Compass compass
    cdef readonly object position
    cdef readonly double cost, change, slope, duration
    cdef public Py_ssize_t steps_left

    cdef double[::1] position_view, slopes
    cdef double[:, ::1] trail
    cdef Py_ssize_t number, steps, flat_steps, plateau_steps, calm, patience
    cdef double precision, min_time, sensitivity, correlation_time, plateau_slope, plateau_gain, boost, stretch, distance
    cdef bint correct, feels_curvature, cautious, uses_previous, divides, reflects

    cdef void _mark(self, Py_ssize_t row) noexcept
    @cython.locals(sensitivity=double, total=double, count=Py_ssize_t)
    cpdef double mean_duration(self) noexcept
    @cython.locals(previous=double, duration=double, freedom=double, square=double, x=double)
    cpdef void set_out(self) except *
    @cython.locals(lower=double, upper=double, span=double, offset=double)
    cdef double _keep_inside(self, double x, Py_ssize_t k) noexcept
    cdef inline double _per_length(self, double change) noexcept
    @cython.locals(cost=double, before=double, felt=double)
    cpdef bint arrive(self) except -1
