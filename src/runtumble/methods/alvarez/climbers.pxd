cimport cython

from runtumble.engine.dish cimport Dish

cdef Py_ssize_t _PLACE, _TUMBLE, _RUN
cdef double _FAILED


@cython.final
cdef class Climbers:
    cdef readonly Py_ssize_t cycles_left

    cdef Dish dish
    cdef Py_ssize_t size, count, patience
    cdef double reach, tolerance
    cdef bint gaussian
    cdef double[:, ::1] position, stride
    cdef double[::1] cost
    cdef Py_ssize_t[::1] number, stalls, running, active

    @cython.locals(me=Py_ssize_t, draw=double, x=double)
    cdef void _propose(self) except *
    @cython.locals(me=Py_ssize_t, still=Py_ssize_t, gain=double, gained=bint, seeded=bint)
    cdef bint _judge(self) noexcept
