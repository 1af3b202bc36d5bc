cimport cython

from runtumble.engine.base_loop cimport BaseLoop, cost_of
from runtumble.engine.block cimport Block
from runtumble.engine.tally cimport Tally


cdef class Loop(BaseLoop):
    cdef readonly object domain, screen, referee, unsent
    cdef readonly dict waiting
    cdef readonly bint asynchronous
    cdef public object numbers
    cdef public Py_ssize_t last_number

    cdef object strategy, outputs
    cdef Block block
    cdef dict held
    cdef list positions
    cdef Py_ssize_t asked, index, fruitless_asks
    cdef bint counts_all

    @cython.locals(block=Block)
    cdef Block _ask(self)
    cdef void _report(self, Block block, Py_ssize_t begin, Py_ssize_t end) except *
    cdef object _settled(self)
    @cython.locals(block=Block)
    cdef void _next_batch(self) except *
    @cython.locals(block=Block)
    cdef void _load(self) except *
    @cython.locals(block=Block)
    cdef void _store(self, double cost, object evaluation, bint in_history) except *
    @cython.locals(block=Block)
    cpdef void end_batch(self) except *
