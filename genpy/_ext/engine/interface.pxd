# The parts of engine/interface.h that Cython code touches. That file explains them.
from libc.stdint cimport uint8_t, uint16_t


cdef extern from "engine/interface.h" nogil:
    enum:
        MOST_LANES
        MAX_SPLINE_ORDER
        MAX_COUPLED_BONDS
        PME_LINES
        ROW_MULTIPLE
        EWALD_TERMS
        OWN_ZONE
        HALO_ZONE
        N_ZONES
        SUM_VIRIAL
        SUM_LJ
        SUM_COULOMB
        LOOKUP
        PAIR_FUNCTION
        SETTLE_POSITIONS
        SETTLE_VELOCITIES
        SHAKE
        RATTLE
        LINCS
        NETWORK_SHAKE
        NETWORK_RATTLE
    const double FAR_AWAY

    ctypedef struct Zone:
        int first_atom, end_atom, first_cluster, end_cluster, z_bins
        int columns[2]
        double[3] low, extent
        int *bin_start

    ctypedef struct ClusterGrid:
        int n_clusters
        int wraps[3]
        Zone zones[2]
        double[3] box, sorted_box
        int *column_of_cluster
        int *atom_of_slot
        int *slot_of_atom
        int *images
        int *types
        uint16_t *filled
        uint16_t *has_lj
        uint16_t *lenient
        void *xyzq
        float *search
        double *sorted_xyz
        float *drift
        float max_drift

    ctypedef struct Partial:
        pass

    ctypedef struct ClusterRow:
        int cost

    ctypedef struct Growing:
        void *items

    ctypedef struct ListPart:
        Growing segments, neighbours, partials
        int longest

    ctypedef struct PairList:
        double cutoff, search_radius, listed_radius
        const int *excluded_start
        const int *excluded
        ClusterRow *rows
        ListPart *parts

    ctypedef struct PairForm:
        const char *name
        const char *constants
        int row_length

    ctypedef struct PairModel:
        int force_form, energy_form, n_types
        double cutoff, coulomb, table_density, reach, min_r2
        double *constants
        const void *force_table
        const void *energy_table
        const void *lj
        double[6] numerator, denominator

    ctypedef struct PairWork:
        void *forces
        void *lj_rows
        int *offsets
        int *lanes
        Partial *partials

    ctypedef struct PmePlan:
        int order, row, spectrum_row
        int[3] size, origin, span
        int[2] first_mode, n_modes
        double box[3]
        double alpha, coulomb
        const double *moduli[3]
        const void *roots[3]

    ctypedef struct TermTable:
        int n_rows, width
        const int *atoms
        const double *parameters
        const double *table
        const PairModel *pair_model

    ctypedef struct TermWork:
        const double *x
        const double *box
        double *forces
        double *virial
        double *energies
        int want_energy

    ctypedef struct ConstraintWork:
        const double *reference
        double *moved
        double *velocities
        double velocity_factor, tolerance
        int max_iterations, lincs_order
        double *virial

    ctypedef void (*PmeSolver)(const PmePlan *, int, int, void *, void *, int, double *) nogil
    ctypedef void (*TermKernel)(const TermTable *, int, int, const TermWork *) nogil
    ctypedef int (*ConstraintKernel)(const TermTable *, int, int, const ConstraintWork *) nogil

    ctypedef struct BondedKind:
        const char *name
        const char *columns
        const char *strengths
        int n_atoms, takes
        TermKernel kernel

    ctypedef struct Kernels:
        int cluster_size, real_size, lanes
        const PairForm *pair_forms
        float (*load_clusters)(ClusterGrid *, int, int, const double *, const double *, int) nogil
        int (*build_list)(const ClusterGrid *, PairList *, int, int, int, uint16_t *) nogil
        void (*add_pairs)(const ClusterGrid *, const PairList *, const PairModel *, int, int, const PairWork *, int, double *) nogil
        void (*move_forces)(void *, void *, int, int) nogil
        void (*slot_virial)(const ClusterGrid *, const void *, int, int, double *) nogil
        void (*deliver_forces)(const ClusterGrid *, const void *, int, int, double *) nogil
        void (*spread)(const PmePlan *, const void *, int, int, void *, uint8_t *) nogil
        void (*fold_plane)(const PmePlan *, int, void **, const uint8_t *, int, void *) nogil
        void (*transform_plane)(const PmePlan *, int, void *, int, void **, void *) nogil
        PmeSolver solve_planes, solve_pencils
        void (*pad_plane)(const PmePlan *, int, void *) nogil
        void (*gather)(const PmePlan *, const void *, int, int, const void *, void *) nogil
        const void *sparse
        const void *noise
        const BondedKind *bonded_kinds
        ConstraintKernel *constraints
