cimport cython
from libc.math cimport erfc, exp, sqrt

from runtumble.engine.stream cimport Stream
from runtumble.methods.forage.models.candidates cimport Candidates
from runtumble.methods.forage.models.gaussian_process cimport GaussianProcess
from runtumble.methods.forage.models.local_model cimport LocalModel


@cython.final
cdef class Acquisition:
    cdef readonly double improvement
    cdef readonly list gains, lengths

    cdef LocalModel model
    cdef GaussianProcess gp
    cdef Candidates candidates
    cdef Py_ssize_t size, total, believed
    cdef double exploration, bar, score
    cdef object _whitened
    cdef double[::1] means, variances, chances
    cdef double[:, ::1] features, reductions

    @cython.locals(model=LocalModel, dim=Py_ssize_t, size=Py_ssize_t, points="double[:, ::1]", best=Py_ssize_t)
    cpdef object choose(self, double radius, Py_ssize_t count, object pending)
    @cython.locals(gp=GaussianProcess, total=Py_ssize_t, kernel="double[:, ::1]")
    cdef void _predict(self, double[:, ::1] points, Py_ssize_t count) except *
    @cython.locals(best=Py_ssize_t, s=double, u=double, score=double)
    cdef Py_ssize_t _best(self) noexcept
    @cython.locals(gp=GaussianProcess, turn=Py_ssize_t, variance=double, explained="double[::1]", covariance=double, reduction=double, most=double)
    cdef void _believe(self, Py_ssize_t at) except *
