cimport cython
from libc.math cimport fabs

from runtumble.engine.scaling cimport Scaling
from runtumble.engine.tally cimport Tally

cdef double _LARGEST_PLAIN

cpdef double cost_of(object evaluation, double sign) except? -1.0


cdef class BaseLoop:
    cdef readonly object plan, stopped, budget
    cdef readonly Tally tally
    cdef readonly Scaling scaling
    cdef readonly Py_ssize_t nit
    cdef readonly bint ends_when_settled
    cdef public object estimate

    cdef object after_batch, on_tick, tolerance
    cdef Py_ssize_t size, cursor, max_evals, patience
    cdef double sign, target, began, deadline, next_tick
    cdef bint watched, constrained

    cpdef bint advance(self) except -1
    cpdef void end_batch(self) except *
    cdef void _next_batch(self) except *
    cdef void _load(self) except *
    cdef void _store(self, double cost, object evaluation, bint in_history) except *
    cdef bint load_next(self) except -1
    cpdef Py_ssize_t allowance(self) except -1
    @cython.locals(cost=double)
    cdef void accept_value(self, double returned) except *
    cpdef void accept(self, object evaluation) except *
    cpdef void record_values(self, double[::1] values) except *
    cdef void _count_batch(self) except *
    cdef void _check_limits(self) except *
    cdef void check_target(self) except *
    @cython.locals(now=double)
    cpdef void check_clock(self) except *
