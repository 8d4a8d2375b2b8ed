# The parts of cg/interface.h that Cython uses.
from libc.stdint cimport uint8_t, uint16_t, uint64_t


cdef extern from "cg/interface.h" nogil:
    enum:
        MOST_LANES
        MOST_LEVELS
        COMPANIONS
        SPARSE_ENERGY
        SPARSE_DRIFT
        SPARSE_SUMS
        NODE_ROWS

    ctypedef struct Growing:
        void *items
        int count

    ctypedef struct ListSegment:
        int cluster, begin, end

    ctypedef struct SparsePart:
        Growing segments, entries, pruned, frontiers
        double sums[SPARSE_SUMS]
        void *forces
        uint16_t *marks
        void *rule_rows

    ctypedef struct SparseList:
        int n_own, n_searched, n_slots, n_parts, n_classes
        int wraps[3]
        double box[3]
        double radius
        const int *rows
        const int *ids
        const int *chains
        const int *classes
        const int *types
        int *images
        void *xyz
        void *pruned_xyz
        const void *values
        const uint8_t *rules
        const int *gaps
        const int *excluded_start
        const int *excluded
        int *first_slot
        void *bounds
        uint64_t *leaves
        void *nodes
        SparsePart *parts

    ctypedef struct SparseModel:
        int form, n_types
        double cutoff2, skin, sigma_cutoff
        double constants[4]
        const void *table
        const void *curves

    ctypedef struct SparseKernels:
        const char *forms
        int (*arrange)(SparseList *, const double *) noexcept nogil
        double (*place)(const SparseList *, const double *, int, int) noexcept nogil
        int (*search)(const SparseList *, int) noexcept nogil
        void (*prune)(const SparseList *, const SparseModel *, int) noexcept nogil
        void (*add)(const SparseList *, const SparseModel *, int, int, double *) noexcept nogil
        void (*deliver)(const SparseList *, int, int, double *) noexcept nogil
