ctypedef double (*Plain)(int, double *) noexcept
ctypedef double (*WithData)(int, double *, void *) noexcept


cdef inline double call_plain(size_t address, double[::1] x) noexcept:
    return (<Plain>address)(<int>x.shape[0], &x[0])


cdef inline double call_with_data(size_t address, double[::1] x, size_t data) noexcept:
    return (<WithData>address)(<int>x.shape[0], &x[0], <void *>data)


cdef class Native:
    cpdef double evaluate(self, double[::1] x) except? -1.0


cdef class LowLevel(Native):
    cdef object source
    cdef size_t address, data
    cdef bint takes_data

    cpdef double evaluate(self, double[::1] x) except? -1.0
