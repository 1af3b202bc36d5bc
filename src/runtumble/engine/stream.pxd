cimport cython

cdef Py_ssize_t BLOCK


@cython.final
cdef class Stream:
    cdef object rng
    cdef double[::1] uniforms, normals, exponentials
    cdef Py_ssize_t uniforms_left, normals_left, exponentials_left

    cpdef double uniform(self) except? -1e9
    cpdef double normal(self) except? -1e9
    cpdef void fill_normal(self, double[::1] out) except *
    cpdef double exponential(self) except? -1e9
