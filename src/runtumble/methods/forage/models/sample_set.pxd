cimport cython
from libc.math cimport exp, sqrt

from runtumble.methods.forage.numerics.trust_region cimport temper

cdef double LIMIT


@cython.final
cdef class SampleSet:
    cdef readonly Py_ssize_t dim, count, failures
    cdef readonly double best_cost
    cdef readonly object best, frame

    cdef Py_ssize_t room
    cdef object squares
    cdef Py_ssize_t[::1] chosen
    cdef double[::1] best_view, square_view, costs
    cdef double[:, ::1] frame_view, unframe, points, places

    @cython.locals(slot=Py_ssize_t)
    cpdef void add(self, double[:, ::1] points, double[::1] costs) noexcept
    @cython.locals(weight=double, centre=double, order="Py_ssize_t[::1]", found=Py_ssize_t)
    cdef Py_ssize_t survey(self, Py_ssize_t most) except -1
    @cython.locals(failed=double, sound=double, square=double, share=double)
    cdef double odds(self, double[::1] place) noexcept
    @cython.locals(clipped=double, factor=double, outward=double, inward=double)
    cdef void narrow(self, double[:, ::1] axes, double[::1] logs, double most, double rate) noexcept
    @cython.locals(square=double)
    cdef double spread(self, Py_ssize_t k) noexcept
    @cython.locals(widest=double)
    cpdef double extent(self) noexcept
