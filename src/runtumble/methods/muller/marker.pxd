cimport cython
from cpython.exc cimport PyErr_CheckSignals as check_signals
from libc.math cimport exp


@cython.final
cdef class Marker:
    cdef Py_ssize_t size, dim, reach
    cdef double spacing, decay, highest
    cdef list axes
    cdef double[:, ::1] lean, bounds, deposits, slack
    cdef Py_ssize_t[:, ::1] nearest, touched, members
    cdef Py_ssize_t[::1] node, best_node

    @cython.locals(square=double)
    cdef void _enrol(self, double[::1] c0, double radius) noexcept
    @cython.locals(touched=Py_ssize_t, place=Py_ssize_t, bound=double)
    cdef void _search(self, Py_ssize_t k, Py_ssize_t count) except *
    @cython.locals(touched=Py_ssize_t, point=Py_ssize_t, offset=Py_ssize_t, place=Py_ssize_t, extra=double, left=double)
    cdef Py_ssize_t _spread(self, Py_ssize_t k, Py_ssize_t count) noexcept
    @cython.locals(kept=Py_ssize_t, point=Py_ssize_t, offset=Py_ssize_t, extra=double)
    cdef Py_ssize_t _narrow(self, Py_ssize_t k, Py_ssize_t count, Py_ssize_t place) noexcept
