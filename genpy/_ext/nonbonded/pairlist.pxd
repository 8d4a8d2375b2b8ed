from libc.stdint cimport uint16_t

from genpy._ext.nonbonded.clusters cimport Clusters
from genpy._ext.engine.interface cimport PairList, PairWork
from genpy._ext.engine.state cimport State
from genpy._ext.nonbonded.pair_model cimport PairFunction


cdef struct PairThread:
    PairWork work
    uint16_t *marks
    int room
    int first_cluster, end_cluster
    long cost
    # The own slots that the thread's forces may reach. The range can run past the last slot and wrap.
    int first_slot, end_slot
    # Energies and virial, and enough after them that threads share no cache line.
    double sums[16]


cdef class Pairs:
    cdef Clusters clusters
    cdef State state
    cdef PairFunction function
    cdef PairList list
    cdef PairThread *threads
    cdef int n_threads, capacity
    cdef object arrays, exclusions

    cdef int build(self) except -1 nogil
    cdef void add_portion(self, int wants, int portion, int portions) noexcept nogil
    cdef void finish(self, int wants, double *energies) noexcept nogil
