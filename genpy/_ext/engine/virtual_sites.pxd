from genpy._ext.engine.state cimport State


cdef class VirtualSites:
    cdef State state
    cdef const int[:, ::1] atoms
    cdef const double[::1] distances

    cdef void place(self) noexcept nogil
    cdef void spread_forces(self) noexcept nogil
    cdef void treat_share(self, bint places, int thread) noexcept nogil
