cimport cython
from libc.math cimport erfc, exp, sqrt

from runtumble.engine.stream cimport Stream
from runtumble.methods.forage.models.likelihood cimport LikelihoodStep
from runtumble.methods.forage.models.taylor_model cimport TaylorModel
from runtumble.methods.forage.models.sample_set cimport SampleSet
from runtumble.methods.forage.numerics.trust_region cimport trusted_step


@cython.final
cdef class Acquisition:
    cdef readonly double hope
    cdef readonly double[::1] promised, lengths
    cdef readonly TaylorModel terrain
    cdef readonly SampleSet trail

    cdef LikelihoodStep critic
    cdef Stream stream
    cdef Py_ssize_t dim, size, width
    cdef double boldness
    cdef double[::1] lower, upper, bends, slopes, step, newton, place, held, pull, means, variances, odds
    cdef double[:, ::1] axes, points, features, shared

    @cython.locals(doubts="double[:, ::1]", known="double[:, ::1]", out="double[:, ::1]", bar=double, best=Py_ssize_t)
    cpdef object choose(self, double radius, double noise)
    @cython.locals(steepest=double)
    cdef bint _descend(self, object hessian, double[::1] gradient, double radius) except -1
    @cython.locals(stiffness=double, first=Py_ssize_t, soonest=double, reach=double, side=double, move=double, room=double)
    cdef void _keep_in_box(self, double radius) except *
    @cython.locals(known="double[:, ::1]", products="double[:, ::1]", total=double)
    cdef object _doubts(self)
    @cython.locals(turn=Py_ssize_t, square=double, length=double)
    cdef void _draw(self, Py_ssize_t candidate, double[:, ::1] doubts, double radius) except *
    @cython.locals(shrink=double, x=double, scale=double)
    cdef void _land(self, Py_ssize_t candidate, double radius) noexcept
    @cython.locals(square=double)
    cdef double _length(self) noexcept
    @cython.locals(mean=double)
    cdef void _predict(self, Py_ssize_t candidate, double[:, ::1] known) except *
    @cython.locals(dot=double, axial=double)
    cdef double _prior(self, Py_ssize_t a, Py_ssize_t b) noexcept
    @cython.locals(best=Py_ssize_t, most=double, spread=double, z=double, hope=double)
    cdef Py_ssize_t _most_hopeful(self, double bar, bint first) noexcept
    @cython.locals(variance=double, total=double)
    cdef void _suppose_known(self, Py_ssize_t chosen, Py_ssize_t turn, double[:, ::1] known) noexcept
