cimport cython
from libc.math cimport sqrt


@cython.locals(damping=double, square=double, change=double, damped=double)
cpdef void trusted_step(double[::1] slopes, double[::1] bends, double radius, double[::1] step) noexcept
@cython.locals(dim=Py_ssize_t, mean=double, clipped=double)
cpdef double temper(double[::1] logs, double most) noexcept
