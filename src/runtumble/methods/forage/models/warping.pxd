from libc.math cimport expm1, log1p, sqrt


cpdef double warp(double height, double power, double offset) noexcept
cpdef double unwarp(double target, double power, double offset) noexcept
cdef bint can_warp(double height, double power, double offset) noexcept
