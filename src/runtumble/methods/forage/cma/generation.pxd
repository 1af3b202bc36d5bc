cimport cython

from runtumble.methods.forage.cma.state cimport CMAState
from runtumble.methods.forage.requests cimport Pipeline


@cython.final
cdef class Generation:
    cdef readonly object points
    cdef readonly list everyone, members, costs
    cdef public list unsent

    cdef CMAState state
    cdef Pipeline _pipeline
    cdef object view, _choices, _late
    cdef dict _out
    cdef bint is_whole

    cpdef void begin(self) except *
    cdef void _collect(self, learn) except *
