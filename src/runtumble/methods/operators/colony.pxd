cimport cython
from libc.math cimport sqrt

from runtumble.engine.dish cimport Dish
from runtumble.methods.operators.swarming cimport Swarming

cdef Py_ssize_t _TUMBLE, _RUN, _DISPERSAL
cdef double _INFINITY


@cython.final
cdef class Colony:
    cdef readonly Dish dish
    cdef readonly Py_ssize_t size, dim
    cdef readonly object span, position, cost, health, heading, step, best_position, best_cost
    cdef public Swarming swarming
    cdef public bint undo_worse

    cdef double[:, ::1] position_view, heading_view, best_position_view, behind
    cdef double[::1] context, lower, upper, home_lower, home_upper
    cdef double[::1] cost_view, health_view, step_view, best_cost_view, signal, felt
    cdef Py_ssize_t[::1] number, best_number, run, movers, order
    cdef Py_ssize_t first, moving
    cdef bint newborn

    @cython.locals(square=double, component=double, length=double)
    cpdef void tumble(self, Py_ssize_t me) except *
    @cython.locals(half=Py_ssize_t)
    cpdef void reproduce(self, object by) except *
    @cython.locals(view=Py_ssize_t[:, ::1], row=Py_ssize_t, other=Py_ssize_t, taken=bint)
    cpdef object draw_others(self, Py_ssize_t count)
    cpdef void imitate(self, Colony other) except *
    @cython.locals(total=double)
    cpdef double mean_cost(self) noexcept
    @cython.locals(gap=Py_ssize_t, last=Py_ssize_t, at=Py_ssize_t, me=Py_ssize_t, other=Py_ssize_t)
    cdef void _rank(self, double[::1] by) noexcept
    cdef void _enlist(self, Py_ssize_t only) noexcept
    @cython.locals(length=double)
    cdef void _set_out(self, object step, Py_ssize_t only) except *
    @cython.locals(felt=double)
    cdef void _steer(self, Py_ssize_t longest_run) except *
    cdef void _lay(self) except *
    @cython.locals(me=Py_ssize_t, first=Py_ssize_t, x=double, length=double)
    cdef void _move(self, bint swimming) except *
    cdef void _jump(self, double[:, ::1] points, Py_ssize_t move) except *
    @cython.locals(me=Py_ssize_t, side=double)
    cdef void _strew(self, double probability) except *
    @cython.locals(me=Py_ssize_t)
    cdef void _land(self, bint if_better) noexcept
    @cython.locals(me=Py_ssize_t, still=Py_ssize_t, felt=double)
    cdef void _sense(self) except *
    cdef inline void _read_cost(self, Py_ssize_t me, Py_ssize_t at) noexcept
    cdef void _note_best(self, Py_ssize_t me) noexcept
    cdef void _clone(self, Py_ssize_t me, Colony source, Py_ssize_t parent) noexcept
    cdef void _add_to_health(self) noexcept
