cimport cython
from libc.math cimport isfinite

from runtumble.engine.dish cimport Dish
from runtumble.engine.scaling cimport Scaling
from runtumble.engine.tally cimport Tally

cdef double _FEASIBLE_LIMIT


@cython.final
cdef class Run:
    cdef readonly object plan, stopped, budget
    cdef readonly Tally tally
    cdef readonly Scaling scaling
    cdef readonly Py_ssize_t nit
    cdef public Dish dish
    cdef public object estimate

    cdef object x0, search, memo, fresh, after_batch, on_tick
    cdef Py_ssize_t size, cursor, index, max_evals
    cdef double distinct_points, sign, target, began, deadline, next_tick
    cdef bint watched, ends_when_settled, x0_waits, started, constrained

    cpdef bint advance(self) except -1
    cdef void _finish_batch(self) except *
    cdef void _next_batch(self) except *
    cpdef void record_values(self, double[::1] values) except *
    cdef bint load_next(self) except -1
    cdef void _load(self, Py_ssize_t position) except *
    @cython.locals(value=double)
    cdef void accept_value(self, double returned) except *
    cpdef void accept(self, object evaluation) except *
    @cython.locals(value=double, violation=double)
    cdef (double, double) _cost_and_value(self, object evaluation) except *
    cdef void _check_target(self) except *
    cdef void _settle(self, double cost, double value, bint kept) except *
    @cython.locals(now=double)
    cpdef void check_clock(self) except *
