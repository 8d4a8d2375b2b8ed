from libc.stdint cimport uint8_t

from genpy._ext.nonbonded.clusters cimport Clusters
from genpy._ext.engine.interface cimport Kernels, PmePlan, PmeSolver


cdef class PmeGrid:
    cdef readonly Clusters clusters
    cdef const Kernels *kernels
    cdef int threads
    cdef PmePlan plan
    cdef PmeSolver solver
    cdef double self_energy
    cdef readonly object real, size, points, padded_points
    cdef object moduli, roots, spreading_arrays, spectrum_arrays, routing_arrays
    cdef void *grid
    cdef void *spectrum
    cdef void **thread_grids
    cdef void **scratch
    cdef void **mode_rows
    cdef uint8_t *touched

    cdef void spread_atoms(self) noexcept nogil
    cdef void gather_atoms(self) noexcept nogil
    cdef void transform_plane(self, bint forward, void *planes, int row, int x, int thread) noexcept nogil
    cdef void convolve(self, int wants, double *energy) noexcept nogil


cdef class Pme(PmeGrid):
    cdef void add_forces(self, int wants, double *energy) noexcept nogil
