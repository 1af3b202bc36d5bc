cimport cython
from libc.math cimport sqrt

from runtumble.methods.forage.cma.state cimport CMAState
from runtumble.methods.forage.models.gaussian_process cimport GaussianProcess
from runtumble.methods.forage.models.surrogate cimport RankingSurrogate
from runtumble.methods.forage.numerics.dense cimport matmul, matvec, vecmat
from runtumble.methods.forage.numerics.quadratic cimport Quadratic


@cython.final
cdef class Injection:
    cdef CMAState state
    cdef RankingSurrogate surrogate
    cdef Quadratic quadratic
    cdef double[::1] gradient, point
    cdef double[:, ::1] axes, change, half, hessian

    @cython.locals(state=CMAState, surrogate=RankingSurrogate, gp=GaussianProcess, quadratic=Quadratic, lowest=Py_ssize_t)
    cpdef void sample(self) except *
    @cython.locals(state=CMAState, dim=Py_ssize_t, total=double)
    cdef void _reshape(self) except *
