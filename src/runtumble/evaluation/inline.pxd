cimport cython
from cpython.exc cimport PyErr_CheckSignals as check_signals

from runtumble.engine.base_loop cimport BaseLoop
from runtumble.engine.native cimport Native


@cython.locals(scratch='double[::1]')
cdef void _drive_native(BaseLoop loop, Native function) except *

@cython.locals(args=tuple)
cdef void _drive_plain(BaseLoop loop, object evaluator) except *

cdef void _drive_general(BaseLoop loop, object evaluator) except *
