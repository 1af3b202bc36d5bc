from libc.math cimport cos, exp, floor, sin, sqrt

from runtumble.engine.native cimport Native

cdef double _E, _TAU, _FARTHEST
cdef double[:, ::1] _BUMPS


cdef class Formula(Native):
    cdef readonly Py_ssize_t dim
    cdef tuple arguments
    cdef bint moved, turned
    cdef double[::1] home, moved_to
    cdef double[:, ::1] mirrors

    cpdef double evaluate(self, double[::1] x) except? -1.0
    cdef void _move(self, double[::1] x) noexcept
    cdef double value(self, double[::1] x) except? -1.0


cdef double square(double x) noexcept


cdef class Sphere(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Quadratic(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Quartic(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Sextic(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Rosenbrock(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class ModifiedRosenbrock(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Rastrigin(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Griewank(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Griewank200(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Ackley(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Schwefel(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class SchafferF6(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class SchafferF7(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Alvarez(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class SixHumpCamel(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Pfunc(Formula):
    cdef double value(self, double[::1] x) except? -1.0


cdef class Peaks(Formula):
    cdef double value(self, double[::1] x) except? -1.0
