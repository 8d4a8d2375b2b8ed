from genpy._ext.random.dsfmt cimport RandomStream
from genpy._ext.cg.interface cimport SparseKernels
from genpy._ext.engine.state cimport State


cdef class Noise:
    cdef State state
    cdef RandomStream stream
    cdef const SparseKernels *kernels
    cdef const int[::1] places
    # The root of the mass for each coordinate, and zero for an atom that cannot move.
    cdef const double[::1] widths

    cdef void draw_momenta(self, double variance, double *result) noexcept nogil
    cdef void draw_share(self, double scale, double *result, int thread) noexcept nogil
    cdef void share_out(self, double variance, double *result) noexcept nogil
