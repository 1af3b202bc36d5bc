cimport cython


@cython.locals(dim=Py_ssize_t, place=double, square=double)
cpdef void multiply(double[::1] own, double[:, ::1] features, Py_ssize_t count, double[::1] dots, double[::1] axial) noexcept
