cimport cython
from libc.math cimport log

from runtumble.methods.forage.models.features cimport multiply
from runtumble.methods.forage.models.taylor_model cimport AXIAL, CUBIC, LINEAR, QUADRATIC, QUARTIC, REMOTE, ROUGH, ROUND, TaylorModel


@cython.final
cdef class LikelihoodStep:
    cdef TaylorModel terrain
    cdef Py_ssize_t dim
    cdef double[::1] seen, expected
    cdef double[:, ::1] climbs

    @cython.locals(most=double, haste=double, weight=double, ratio=double)
    cdef void judge(self, double[:, ::1] axes, double[::1] bends) except *
    @cython.locals(square=double, outward=double, twice=double, seen=double, expected=double, dot=double, other=double, higher=double, own=double)
    cdef void _weigh_terms(self, double[:, ::1] inverse) noexcept
    cdef inline void _tally(self, Py_ssize_t term, double value, double seen, double expected) noexcept
    @cython.locals(pace=double, total=double, rate=double, climb="double[:, ::1]")
    cdef void _turn_frame(self, double[:, ::1] axes, double[::1] bends) except *
