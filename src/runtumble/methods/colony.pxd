cimport cython
from libc.math cimport sqrt

from runtumble.engine.dish cimport Dish
from runtumble.methods.swarming cimport Swarming

cdef Py_ssize_t _TUMBLE, _RUN


@cython.final
cdef class Colony:
    cdef readonly Dish dish
    cdef readonly Py_ssize_t size
    cdef readonly object position, cost, health, heading, step, number
    cdef public Swarming swarming
    cdef public bint undo_worse

    cdef double[:, ::1] position_view, heading_view, behind
    cdef double[::1] cost_view, health_view, step_view, signal, felt
    cdef Py_ssize_t[::1] number_view, movers
    cdef Py_ssize_t moving
    cdef bint newborn

    @cython.locals(square=double, component=double, length=double)
    cpdef void tumble(self) except *
    cdef void _set_out(self) except *
    @cython.locals(me=Py_ssize_t, x=double)
    cdef void _move(self, Py_ssize_t move) except *
    @cython.locals(me=Py_ssize_t, still=Py_ssize_t, felt=double)
    cdef void _sense(self) except *
    cdef void _add_to_health(self) noexcept
