cimport cython

from genpy._ext.engine.state cimport State

cpdef enum FitMotion:
    NO_FIT
    IN_PLANE
    IN_SPACE


@cython.final
cdef class Superposition:
    cdef readonly object atoms, structure, fractions
    cdef readonly FitMotion motion
    cdef readonly double total_weight
    cdef object arrays, own_arrays
    # The `n_own` members that this rank owns: their places in the group, and their rows in the state.
    cdef int count, n_own
    cdef int *member
    cdef int *atom
    cdef double *fraction
    cdef double *turning_weight
    cdef double *model

    # The last fit's rotation, and its deviation for each own member.
    cdef double rotation[9]
    cdef double *deviation

    cdef void fit(self, State state) noexcept nogil
    cdef void turn(self, const double *vector, double *turned) noexcept nogil
