# Arithmetic on a number for each of x, y and z: a vector, a scale factor, or the diagonal of a tensor.
from libc.math cimport exp


cdef struct Axes:
    double x, y, z


cdef inline Axes same(double value) noexcept nogil:
    return Axes(value, value, value)


cdef inline Axes axes_at(const double *values) noexcept nogil:
    return Axes(values[0], values[1], values[2])


cdef inline void store_axes(double *values, Axes a) noexcept nogil:
    values[0], values[1], values[2] = a.x, a.y, a.z


cdef inline Axes plus(Axes a, Axes b) noexcept nogil:
    return Axes(a.x + b.x, a.y + b.y, a.z + b.z)


cdef inline Axes shifted(Axes a, double amount) noexcept nogil:
    return Axes(a.x + amount, a.y + amount, a.z + amount)


cdef inline Axes scaled(double factor, Axes a) noexcept nogil:
    return Axes(factor * a.x, factor * a.y, factor * a.z)


cdef inline Axes product(Axes a, Axes b) noexcept nogil:
    return Axes(a.x * b.x, a.y * b.y, a.z * b.z)


cdef inline Axes inverse(Axes a) noexcept nogil:
    return Axes(1 / a.x, 1 / a.y, 1 / a.z)


cdef inline Axes mean(Axes a, Axes b) noexcept nogil:
    return scaled(0.5, plus(a, b))


cdef inline Axes exponential(double factor, Axes a) noexcept nogil:
    return Axes(exp(factor * a.x), exp(factor * a.y), exp(factor * a.z))


cdef inline double trace(Axes a) noexcept nogil:
    return a.x + a.y + a.z
