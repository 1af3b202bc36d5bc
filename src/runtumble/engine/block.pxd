cimport cython

from runtumble.engine.scaling cimport Scaling


@cython.final
cdef class Block:
    cdef readonly Py_ssize_t first, size
    cdef readonly object labels, rows, cost
    cdef readonly list numbers, evaluations
    cdef readonly bint detailed
    cdef public object points
    cdef public list fresh
    cdef double[:, ::1] row_view
    cdef double[::1] cost_view

    cdef void _decode(self, Scaling scaling) except *
    cpdef void fill(self, Py_ssize_t index, double cost, Py_ssize_t number, object evaluation) except *
