from genpy._ext.engine.state cimport State


cdef class CollectiveVariable:
    cdef readonly State state
    cdef readonly int size
    cdef readonly double period

    cdef void measure(self, double *values) noexcept nogil
    cdef void apply(self, const double *slopes, double *virial) noexcept nogil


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
