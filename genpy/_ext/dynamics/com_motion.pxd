from genpy._ext.engine.axes cimport Axes
from genpy._ext.engine.state cimport State


cdef class RigidGroups:
    cdef readonly State state
    cdef readonly int count
    cdef const int[::1] starts, members
    cdef const double[::1] shares, masses

    cdef Axes kinetic(self, double a, const double *first, double b, const double *second) noexcept nogil
    cdef Axes inner_virial(self, const double *x) noexcept nogil
    cdef void scale_centres(self, double *values, Axes factor) noexcept nogil


cdef void remove_translation(State state) noexcept nogil
cdef void remove_rotation(State state, const double *x) noexcept nogil
cdef void cancel_net_force(State state) noexcept nogil
