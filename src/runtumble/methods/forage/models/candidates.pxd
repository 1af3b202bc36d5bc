cimport cython
from libc.math cimport sqrt

from runtumble.engine.stream cimport Stream
from runtumble.methods.forage.models.gaussian_process cimport GaussianProcess
from runtumble.methods.forage.models.local_model cimport LocalModel
from runtumble.methods.forage.numerics.dense cimport matvec
from runtumble.methods.forage.numerics.quadratic cimport Quadratic


@cython.final
cdef class Candidates:
    cdef Py_ssize_t dim
    cdef LocalModel model
    cdef GaussianProcess gp
    cdef Stream stream
    cdef Quadratic quadratic, uncertainty
    cdef double[::1] lower, upper, gradient, held, z, move
    cdef double[:, ::1] hessian

    cdef bint fill(self, double[:, ::1] points, Py_ssize_t count, double radius) except -1
    @cython.locals(gp=GaussianProcess, dim=Py_ssize_t, penalty=double, first=Py_ssize_t, soonest=double, room=double, weight=double)
    cdef bint _minimise_in_box(self, double radius) except -1
    @cython.locals(dim=Py_ssize_t, turn=Py_ssize_t, square=double, steps=Py_ssize_t)
    cdef void _draw(self, Py_ssize_t at, double radius) except *
    @cython.locals(gp=GaussianProcess, shrink=double, clipped=bint, x=double)
    cdef void _land(self, double[:, ::1] points, Py_ssize_t at, double radius) except *
    @cython.locals(square=double)
    cdef double _shrinkage(self, double radius) noexcept
