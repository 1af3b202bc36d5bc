cimport cython

from runtumble.engine.dish cimport Dish


@cython.final
cdef class Particles:
    cdef Dish dish
    cdef Py_ssize_t size, leader
    cdef object chances
    cdef double[:, ::1] position, velocity, best, own_chance, social_chance
    cdef double[::1] best_cost, limit

    cpdef void remember(self, double[::1] costs) noexcept
    @cython.locals(x=double, speed=double)
    cpdef void fly(self, double inertia, double own_pull, double social_pull) except *
