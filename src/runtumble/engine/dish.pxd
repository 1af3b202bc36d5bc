cimport cython

from runtumble.engine.stream cimport Stream


@cython.final
cdef class Dish:
    cdef readonly Py_ssize_t dim
    cdef readonly double width
    cdef readonly bint start_given
    cdef readonly object lower, upper, home_lower, home_upper, start, rng
    cdef readonly Stream stream
    cdef public Py_ssize_t count
    cdef readonly object points, costs, numbers, labels

    cdef object domain
    cdef Py_ssize_t capacity
    cdef double[::1] lower_view, upper_view, cost_view
    cdef double[:, ::1] point_view
    cdef Py_ssize_t[::1] number_view
    cdef Py_ssize_t[:, ::1] label_view

    cpdef void lay(self, Py_ssize_t count) except *
    cpdef void label(self, Py_ssize_t index, Py_ssize_t bacterium, Py_ssize_t move, Py_ssize_t origin) noexcept
