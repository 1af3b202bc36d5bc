cimport cython
from libc.math cimport exp, sqrt

from runtumble.engine.stream cimport Stream


@cython.final
cdef class CMAState:
    cdef readonly Py_ssize_t dim, size, mu, generation
    cdef readonly bint full, sound, clipped
    cdef public double sigma
    cdef readonly object mean, D, C, A, points, spare, excess
    cdef readonly double mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu, chi_n
    cdef readonly double[::1] weights, p_sigma, p_c

    cdef Stream stream
    cdef double decay
    cdef double[::1] lower, upper, least, row, m_view, d_view, excess_view
    cdef double[:, ::1] z, y, c_view, a_view, x_view

    cpdef void sample(self) except *
    cpdef void resample(self, Py_ssize_t member) except *
    @cython.locals(square=double, shrink=double, total=double)
    cpdef void inject(self, Py_ssize_t member, const double[::1] point, double longest) noexcept
    @cython.locals(x=double, inside=double, beyond=double, total=double, excess=double)
    cdef void _place(self, Py_ssize_t member) noexcept
    @cython.locals(z_w=double, y_w=double, square=double, norm=double, gain=double)
    cpdef void update(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(square=double)
    cdef double _rank_mu_weight(self, Py_ssize_t rank, Py_ssize_t member) noexcept
    @cython.locals(weight=double, lead=double, member=Py_ssize_t)
    cdef void _update_covariance(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(weight=double, member=Py_ssize_t)
    cdef void _update_diagonal(self, Py_ssize_t[::1] order) noexcept
    @cython.locals(total=double)
    cpdef void factorise(self) noexcept
    cdef void write_axes(self, double[:, ::1] axes) noexcept
    cpdef double deviation(self, Py_ssize_t k) noexcept
    @cython.locals(widest=double)
    cpdef double extent(self) noexcept
