from runtumble.engine.base_loop cimport BaseLoop
from runtumble.engine.dish cimport Dish


cdef class DishLoop(BaseLoop):
    cdef Dish dish
    cdef object search, x0

    cdef void _next_batch(self) except *
    cdef void _load(self) except *
    cdef void _store(self, double cost, object evaluation, bint in_history) except *
