cimport cython

from runtumble.methods.forage.requests cimport Pipeline, Request


@cython.final
cdef class ForageStrategy:
    cdef readonly object finished

    cdef object _options, _view, _start, _portfolio
    cdef bint _asynchronous
    cdef Py_ssize_t _width, _proposed, _told
    cdef list _parts, _firsts, _missing, _urgent_backlog, _other_backlog
    cdef dict _labels

    @cython.locals(count=Py_ssize_t, done=Py_ssize_t, at=Py_ssize_t, shift=Py_ssize_t, end=Py_ssize_t, rows=Py_ssize_t, request=Request)
    cpdef void tell(self, Py_ssize_t first, object seen) except *
    @cython.locals(request=Request)
    cdef object _next_backlog(self)
    cdef Request _next_request(self)
    cdef object _label(self, Request request)
