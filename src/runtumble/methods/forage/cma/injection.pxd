cimport cython
from libc.math cimport exp, log, sqrt

from runtumble.methods.forage.cma.state cimport CMAState
from runtumble.methods.forage.models.surrogate cimport RankingSurrogate
from runtumble.methods.forage.numerics.trust_region cimport temper, trusted_step


@cython.final
cdef class Injection:
    cdef CMAState cloud
    cdef RankingSurrogate memory
    cdef Py_ssize_t dim
    cdef object hessian
    cdef double[::1] slope, axial, gradient, curvatures, step, proposal, nearer, farther
    cdef double[:, ::1] bend, hessian_view, frame, rounded, half

    @cython.locals(steepest=double, total=double, lowest=Py_ssize_t)
    cpdef void draw(self) except *
    @cython.locals(weight=double, dot=double, other=double, closeness=double, pull=double, curve=double, even=double, lead=double, gap=double)
    cdef void _expand(self, Py_ssize_t index) noexcept
    @cython.locals(total=double, lead=double, stretch=double, along=double)
    cdef void _turn_to_cloud(self, Py_ssize_t index) noexcept
    @cython.locals(clipped=double, total=double, factor=double, rate=double, most=double)
    cdef void _reshape(self) except *
