cimport cython
from libc.math cimport cos, sin, sqrt

from runtumble.engine.stream cimport Stream

cdef double _MEAN_TURN, _TURN_SPREAD, _HALF_TURN


@cython.final
cdef class Compass:
    cdef readonly object heading
    cdef Stream stream
    cdef Py_ssize_t dim
    cdef bint polar
    cdef double[::1] heading_view, angles, aside

    @cython.locals(angle=double)
    cpdef double draw_angle(self, double freedom) except? -1.0
    @cython.locals(angle=double)
    cpdef void turn(self, double freedom) except *
    @cython.locals(along=double, square=double, own=double, drawn=double, keep=double, mix=double)
    cdef void _turn_in_plane(self, double angle) except *
    @cython.locals(radius=double)
    cdef void _follow_angles(self) noexcept
