from libc.stdint cimport uint32_t, uint64_t

from genpy._ext.random.dsfmt cimport RandomStream
from genpy._ext.engine.state cimport State


cdef extern from "random/interface.h" nogil:
    ctypedef struct NoiseKernels:
        void (*skip_gaussians)(uint64_t *, int *, long) noexcept nogil
        void (*stream_gaussians)(uint64_t *, int *, long, const double *, double, double *) noexcept nogil
        void (*counter_gaussians)(const uint32_t *, const int *, long, const double *, double, double *) noexcept nogil


cdef class Noise:
    cdef State state
    cdef RandomStream stream
    cdef const NoiseKernels *kernels
    cdef const int[::1] places
    # The root of the mass for each coordinate, and zero for an atom that cannot move.
    cdef const double[::1] widths

    cdef void draw_momenta(self, double variance, double *result) noexcept nogil
    cdef void draw_share(self, double scale, double *result, int thread) noexcept nogil
    cdef void share_out(self, double variance, double *result) noexcept nogil
