cimport cython
from cpython.exc cimport PyErr_CheckSignals as check_signals

from runtumble.engine.loop cimport Run
from runtumble.engine.native cimport Native


@cython.locals(scratch='double[::1]')
cdef void _drive_native(Run run, Native function) except *

@cython.locals(args=tuple)
cdef void _drive_plain(Run run, object objective) except *

cdef void _drive_general(Run run, object objective) except *
