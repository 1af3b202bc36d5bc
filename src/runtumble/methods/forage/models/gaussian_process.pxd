cimport cython
from libc.math cimport log, sqrt

from runtumble.methods.forage.models.warping cimport can_warp, warp
from runtumble.methods.forage.numerics.dense cimport matvec, substitute

cdef Py_ssize_t CONSTANT, LINEAR, QUADRATIC, CUBIC, QUARTIC, RADIAL, AXIAL, LOCAL
cdef double LOCAL_RANGE


@cython.final
cdef class GaussianProcess:
    cdef readonly Py_ssize_t dim, count
    cdef readonly double power, offset, norm
    cdef readonly double[::1] w, origin, spreads, heights, noise, targets, alpha, gradient
    cdef readonly double[:, ::1] frame, inverse, features, hessian

    cdef object _upper
    cdef double[::1] query, offsets, whitened, t, row
    cdef double[:, ::1] factor

    @cython.locals(square=double)
    cpdef void load(self, const double[:, ::1] points, Py_ssize_t count) noexcept
    @cython.locals(shrink=double)
    cdef void rescale(self, double factor, Py_ssize_t count) noexcept
    @cython.locals(dim=Py_ssize_t, square=double, z=double, along=double)
    cdef void describe(self, const double[:, ::1] points, Py_ssize_t i) noexcept
    @cython.locals(dim=Py_ssize_t, t="double[::1]", row="double[::1]", r=double, z=double, a=double, w0=double, w1=double, w2=double, w3=double, w4=double, local=double, reach=double)
    cdef void compare(self, double[:, ::1] features, Py_ssize_t count) noexcept
    @cython.locals(kernel="double[:, ::1]")
    cpdef bint fit(self, Py_ssize_t count, object powers, object offsets) except -1
    @cython.locals(i=Py_ssize_t, pivot=double)
    cpdef bint append(self, const double[:, ::1] points, Py_ssize_t at) noexcept
    @cython.locals(alpha=double)
    cpdef void solve(self) noexcept
    @cython.locals(total=double)
    cpdef double mean(self, const double[:, ::1] points, Py_ssize_t i) noexcept
    @cython.locals(w="double[::1]", r=double, axial=double, higher=double)
    cdef double prior_variance(self) noexcept
    cdef void reserve(self, Py_ssize_t count) except *
    @cython.locals(square=double, total=double)
    cpdef double precision(self, Py_ssize_t i) noexcept
    @cython.locals(dim=Py_ssize_t, w="double[::1]", z="double[::1]", features="double[:, ::1]", t=double, alpha=double, first=double, second=double, closeness=double, pull=double, gap=double, outer=double, inner=double)
    cpdef void differentiate(self, Py_ssize_t at) noexcept
    @cython.locals(dim=Py_ssize_t, total=double, lead=double)
    cdef void _differentiate_bowls(self) noexcept
    cdef void _store(self, Py_ssize_t i) noexcept
    cdef void _row_with_noise(self, Py_ssize_t i) noexcept
    @cython.locals(count=Py_ssize_t, lowest=double, offset=double, power=double, logs=double, rows="double[:, ::1]", at=Py_ssize_t, best=Py_ssize_t, least=double, square=double, log_jacobian=double)
    cdef void _choose_warp(self, object powers, object offsets) except *
