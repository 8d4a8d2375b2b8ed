from genpy._ext.engine.axes cimport Axes
from genpy._ext.engine.state cimport State, Vectors

cdef enum:
    # In Å. No sound run moves an atom this far in a step.
    LONGEST_STEP = 10


cdef struct Move:
    # A kick and a drift: v = keep v + push f/m, then x = stretch x + drift v.
    Axes keep, push, stretch, drift


cdef class Updater:
    cdef readonly State state
    cdef Vectors old_x, old_v

    cdef void save(self) noexcept nogil
    cdef void restore(self) noexcept nogil
    cdef int advance(self, Move move, bint saves) except -1 nogil
    cdef void kick(self, Axes keep, Axes push, const double *forces) noexcept nogil
    cdef void mix(self, double *result, Axes a, const double *first, Axes b, const double *second) noexcept nogil
    cdef void copy(self, double *result, const double *values) noexcept nogil
    cdef void clear(self, double *values) noexcept nogil
    cdef void scale(self, double *values, Axes factor) noexcept nogil
    cdef void add(self, double *result, Axes factor, const double *values) noexcept nogil
    cdef void add_momenta(self, double *result, Axes factor, const double *velocities) noexcept nogil
    cdef Axes kinetic(self, double a, const double *first, double b, const double *second) noexcept nogil


cdef int check_runaway(State state) except -1 nogil


cdef inline Axes total_axes(State state, int column) noexcept nogil:
    """Sum three columns of the threads' partial sums over threads and ranks."""
    cdef double sums[3]
    sums[:] = [state.thread_sum(column), state.thread_sum(column + 1), state.thread_sum(column + 2)]
    state.allreduce_sum(sums, 3)
    return Axes(sums[0], sums[1], sums[2])
