cimport cython

cdef Py_ssize_t HEAD


@cython.final
cdef class History:
    cdef object space, table
    cdef readonly dict outputs
    cdef double[:, ::1] view
    cdef Py_ssize_t count, limit, objectives
    cdef bint several

    cpdef Py_ssize_t add(self, Py_ssize_t nfev, double fun, double violation, double[::1] row) except -1
    cpdef void label(self, Py_ssize_t bacterium, Py_ssize_t move, Py_ssize_t origin) noexcept
