from libc.stdint cimport int64_t, uint16_t, uint64_t


cdef extern from "implicit/interface.h" nogil:
    enum:
        FIRST_PROPERTY, ATOM_COLUMNS, ATOM_SCALAR, ATOM_SUMS, SCRATCH_COLUMNS, BATCH, NOTES
        BORN_RADIUS, PULL, ROOT_WETNESS, DISPLACEMENT_CUTOFF

    ctypedef struct Bounds:
        pass

    ctypedef uint64_t PairEntry

    ctypedef struct Ranges:
        double inner, outer, cutoff

    ctypedef struct SortedAtoms:
        int first_block[3]
        int n_atoms[2]
        int n_threads
        int *row_of_slot
        int *slot_of_row
        void *columns
        void *sums
        Bounds *bounds
        int64_t *first_partner
        int *partners
        uint16_t *listed
        PairEntry *entries
        int *n_entries
        Ranges ranges
        const int *excluded_start
        const int *excluded

    ctypedef struct StageWork:
        void *sums
        void *scratch
        void *notes
        int *blocks
        int *slots
        uint16_t *marks
        PairEntry *entries
        double *energies

    ctypedef struct Transfer:
        double *values
        int width, first, count

    ctypedef struct BornModel:
        double horizon, kappa, inverse_solute, inverse_solvent

    ctypedef struct Eef1Model:
        double cutoff, switch_distance, screening
        int has_membrane, screens_14, n_types, n_pairs_14
        const void *lj
        const int *pairs_14
        const double *parameters_14

    ctypedef struct MicelleShape:
        double axes[3]
        double m1, m2, steepness

    ctypedef void (*Stage)(const SortedAtoms *, const void *, const StageWork *, int, int) noexcept nogil

    ctypedef struct SolventKernels:
        int lanes
        void (*sort)(SortedAtoms *, const double *) noexcept nogil
        void (*bound)(const SortedAtoms *) noexcept nogil
        Stage put, take, count_partners, list_partners, prune, descreen, born_pairs, born_pull, surface
        Stage eef1_pairs, eef1_pairs_14
        void (*micelle_wetness)(const MicelleShape *, const double *, int, int, double *) noexcept nogil
