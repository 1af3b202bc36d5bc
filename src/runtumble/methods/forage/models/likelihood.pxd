cimport cython

from runtumble.methods.forage.models.gaussian_process cimport AXIAL, CUBIC, LINEAR, QUADRATIC, QUARTIC, RADIAL, GaussianProcess


@cython.locals(dim=Py_ssize_t, count=Py_ssize_t, w="double[::1]", t="double[:, ::1]", bowls="double[:, ::1]", term=Py_ssize_t, total=double)
cpdef object likelihood_slopes(GaussianProcess gp, double[:, ::1] precision, double[::1] seen, double[::1] expected)
@cython.locals(w1=double, w2=double, w3=double, w4=double, s1=double, s2=double, s3=double, s4=double, e1=double, e2=double, e3=double, e4=double, dot=double, outer=double, inverse=double, power=double)
cdef void _add_polynomial_terms(GaussianProcess gp, double[:, ::1] precision, double[:, ::1] t, Py_ssize_t i, double[::1] seen, double[::1] expected) noexcept
