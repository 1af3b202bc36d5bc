cimport cython


@cython.locals(total=double)
cdef void matvec(double[:, ::1] a, double[::1] v, double[::1] out) noexcept
cdef void vecmat(double[::1] v, double[:, ::1] a, double[::1] out) noexcept
@cython.locals(size=Py_ssize_t, entry=double)
cdef void matmul(double[:, ::1] a, double[:, ::1] b, double[:, ::1] out, bint transposed) noexcept
@cython.locals(a=double, b=double, c=double, d=double, j=Py_ssize_t)
cdef double substitute(double[:, ::1] lower, Py_ssize_t i, double[::1] known, double value) noexcept
