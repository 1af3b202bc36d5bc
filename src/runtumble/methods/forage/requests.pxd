cimport cython


cdef class Pipeline


@cython.final
cdef class Request:
    cdef readonly Py_ssize_t missing
    cdef readonly object move, note, points
    cdef readonly Pipeline pipeline
    cdef readonly list received

    @cython.locals(pipeline=Pipeline, count=Py_ssize_t)
    cpdef void receive(self, Py_ssize_t start, object seen) except *


@cython.final
cdef class Pipeline:
    cdef readonly Py_ssize_t out
    cdef readonly object view
    cdef readonly list arrivals
    cdef list requests

    cpdef list collect(self)
