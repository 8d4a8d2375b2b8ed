from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.engine.interface cimport ClusterGrid, Kernels
from genpy._ext.engine.state cimport State


cdef class Clusters:
    cdef readonly State state
    cdef KernelSet kernel_set
    cdef const Kernels *kernels
    cdef ClusterGrid grid
    cdef bint strict
    cdef int size, capacity, n_types
    # For each zone: the most atoms that it has room for, and the most columns.
    cdef int room[2]
    cdef int max_columns[2]
    cdef void *forces
    cdef list arrays
    cdef tuple atom_arrays
    cdef const double *charges
    cdef const int *types
    cdef const int *flags
    cdef const int *given_images
    cdef int *bin_of_atom

    cdef int sort(self) except -1 nogil
    cdef int load(self, int which, bint just_sorted) except -1 nogil
    cdef void deliver(self, int which) noexcept nogil
    cdef int slot_share(self, int which, int thread) noexcept nogil
    cdef void *hold(self, shape, dtype) except? NULL
