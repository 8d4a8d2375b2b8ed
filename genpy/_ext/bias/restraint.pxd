cimport cython

from genpy._ext.engine.term cimport Term


@cython.final
cdef class Ramp:
    cdef readonly double opening, initial, final
    cdef readonly long steps, lag

    cdef double after(self, long steps_done) noexcept nogil
    cdef double at(self, long step) noexcept nogil


cdef class Restraint(Term):
    cdef public double constant, reference
    cdef public int exponent
    cdef public Ramp ramp
    cdef readonly double value, target
    cdef readonly long step
    cdef double *virial
    cdef int wants

    cdef double pull(self) noexcept nogil
    cdef double spring(self, double stretch, double *slope) noexcept nogil


cdef object checked_atoms(object atoms, int n_atoms)
cdef object checked_reals(object values, tuple shape)


cdef inline double power(double base, int exponent) noexcept nogil:
    cdef double result = 1
    cdef long remaining = exponent
    if remaining < 0:
        base, remaining = 1 / base, -remaining
    while remaining:
        if remaining & 1:
            result *= base
        base *= base
        remaining >>= 1
    return result


cdef inline double dot(const double *a, const double *b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
