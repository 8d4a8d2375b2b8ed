/* What the Cython modules and the kernels share. A `void *` array holds the kernel's own precision. */
#ifndef GENPY_INTERFACE_H
#define GENPY_INTERFACE_H

#include <stdint.h>

/* The lanes of the widest vector. Arrays that kernels read by whole vectors go on for so many more values. */
#define MOST_LANES 16
#define MAX_SPLINE_ORDER 8
#define MAX_COUPLED_BONDS 12
/* Term and constraint tables are padded to a multiple of this many rows, the widest double vector. */
#define ROW_MULTIPLE 8
/* Where the empty slots of a cluster lie, in Å: beyond any cutoff, yet its square is a fine float. */
#define FAR_AWAY 1e9

/* A run of atoms, sorted into columns along z and cut into clusters. A slot is an index in that sorted order:
 * cluster * cluster size + lane. Slots that pad a column hold no atom. */
typedef struct {
    int first_atom, end_atom, first_cluster, end_cluster, columns[2], z_bins;
    double low[3], extent[3];   /* the region that was sorted */
    int *bin_start;             /* [column][z_bins + 1], in slots */
} Zone;

/* A rank computes the pairs among its own atoms, and between those and its halo. */
enum { OWN_ZONE, HALO_ZONE, N_ZONES };

typedef struct {
    int n_clusters;
    int wraps[3];               /* along a periodic axis that is cut into domains, the halo holds the images */
    Zone zones[N_ZONES];
    double box[3], sorted_box[3]; /* now, and at the sort */
    int *column_of_cluster, *atom_of_slot, *slot_of_atom;
    int *images;                /* [slot][3]: boxes taken off an atom's position */
    int *types;                 /* [slot] */
    uint16_t *filled, *has_lj, *lenient; /* [cluster]: a bit for each slot */
    void *xyzq;                 /* [slot][4], and one more cluster, whose first slot is always empty */
    float *search;              /* [cluster][3][cluster size] */
    double *sorted_xyz;         /* [cluster][3][cluster size] at the sort; NULL unless lists are strict */
    float *drift, max_drift;    /* [cluster]: how far its atoms have moved since the sort */
} ClusterGrid;

/* A j-atom that pairs with only some lanes of the i-cluster. */
typedef struct { int slot; uint32_t lanes; } Partial;
typedef struct { int part, first_segment, n_segments, cost; } ClusterRow;
typedef struct { void *items; int count, capacity; } Growing;
/* What one thread built. */
typedef struct { Growing segments, neighbours, partials; int longest; char apart[76]; } ListPart;

typedef struct {
    double cutoff, search_radius;
    double listed_radius;       /* under strict lists, pairs that were farther at the sort do not count */
    const int *excluded_start, *excluded; /* compressed rows, by own atom, with each pair both ways */
    ClusterRow *rows;           /* [cluster] */
    ListPart *parts;
} PairList;

/* A line of the table in nonbonded/pair_forms.h. */
typedef struct { const char *name, *constants; int row_length; } PairForm;

#define MAX_FORM_CONSTANTS 8
#define EWALD_TERMS 6

/* A pair's value is c12 * [0] + c6 * [1] + qq * [2] of its tables: the energy, or the force over r. */
typedef struct {
    int force_form, energy_form, n_types;
    double cutoff, coulomb, table_density, constants[MAX_FORM_CONSTANTS];
    double reach;               /* pairs count up to here: the cutoff, or where its table ends */
    double min_r2;              /* closer pairs count as this far apart */
    const void *force_table, *energy_table;
    const void *lj;             /* [type][type][c12, c6] */
    double numerator[EWALD_TERMS], denominator[EWALD_TERMS]; /* see EwaldPair; lowest power first */
} PairModel;

/* A thread's own arrays in the pair loop. */
typedef struct {
    void *forces;               /* [slot][4] */
    void *lj_rows;              /* 2 * cluster size values for each type */
    int *offsets, *lanes;       /* see PrunedList in pair_prune.h */
    Partial *partials;
} PairWork;

enum PairSum { SUM_VIRIAL = 0, SUM_LJ = 3, SUM_COULOMB = 4 };

typedef struct {
    int size[3], order;
    /* The points that are held here start at `origin`. They wrap around only on an axis that is held whole. */
    int origin[3], span[3], row; /* rows along z are padded so that no atom's points wrap */
    /* A rank holds the spectrum for all x, and for these y and z. Its rows are padded to whole vectors. */
    int first_mode[2], n_modes[2], spectrum_row;
    double box[3], alpha, coulomb;
    const double *moduli[3];    /* 1/|b(m)|^2 of the splines */
    const void *roots[3];       /* of unity, for each axis, where whole planes are transformed */
} PmePlan;

typedef void (*PmeSolver)(const PmePlan *, int first_y, int end_y, void *spectrum, void *scratch, int want_sums, double *sums);

/* Lines of complex vectors that a thread needs to transform whole planes. */
#define PME_LINES 6

/* Rows of terms or constraints, stored by column. */
typedef struct {
    int n_rows, width;
    const int *atoms;           /* [width][n_rows] */
    const double *parameters;   /* [parameter][n_rows] */
    const double *table;
    const PairModel *pair_model;
} TermTable;

typedef struct {
    const double *x, *box;      /* the box is zero if there is none */
    double *forces;
    double *virial, *energies;  /* added to; only a listed pair has a second energy, its Coulomb part */
    int want_energy;
} TermWork;

typedef void (*TermKernel)(const TermTable *, int begin, int end, const TermWork *);

/* A line of the tables that bonded/kernels.h explains. */
enum { LOOKUP = 1, PAIR_FUNCTION = 2 };
typedef struct { const char *name, *columns, *strengths; int n_atoms, takes; TermKernel kernel; } BondedKind;

/* One constraint step. `moved` holds positions, or velocities for a velocity step. */
typedef struct {
    const double *reference;    /* positions that give the directions of the constraint forces */
    double *moved;
    double *velocities;         /* if not NULL, gains the displacement times velocity_factor */
    double velocity_factor, tolerance;
    int max_iterations, lincs_order;
    double *virial;             /* gains the sum of reference * mass * change */
} ConstraintWork;

/* Returns -1, or a row that failed. */
typedef int (*ConstraintKernel)(const TermTable *, int begin, int end, const ConstraintWork *);
enum ConstraintKind {
    SETTLE_POSITIONS, SETTLE_VELOCITIES, SHAKE, RATTLE, LINCS, NETWORK_SHAKE, NETWORK_RATTLE, N_CONSTRAINT_KINDS
};

typedef struct {
    int cluster_size, real_size, lanes;
    const PairForm *pair_forms;         /* ends with a NULL name */
    /* Returns the largest drift. */
    float (*load_clusters)(ClusterGrid *, int begin, int end, const double *x, const double *charges, int sorted);
    /* Returns 0, or -1 without memory. `marks` is zeroed scratch of two values a slot. */
    int (*build_list)(const ClusterGrid *, PairList *, int part, int begin, int end, uint16_t *marks);
    void (*add_pairs)(const ClusterGrid *, const PairList *, const PairModel *, int begin, int end,
                      const PairWork *, int want_energy, double *sums);
    /* Adds the first array of slot forces to the second, and zeroes it. */
    void (*move_forces)(void *from, void *to, int begin, int end);
    void (*slot_virial)(const ClusterGrid *, const void *forces, int begin, int end, double *virial);
    void (*deliver_forces)(const ClusterGrid *, const void *forces, int first_atom, int end_atom, double *f);

    void (*spread)(const PmePlan *, const void *xyzq, int begin, int end, void *grid, uint8_t *touched);
    void (*fold_plane)(const PmePlan *, int plane, void *const *grids, const uint8_t *touched, int n_grids, void *sum);
    void (*transform_plane)(const PmePlan *, int forward, void *plane, int row, void *const *modes, void *scratch);
    PmeSolver solve_planes, solve_pencils;
    void (*pad_plane)(const PmePlan *, int plane, void *grid);
    void (*gather)(const PmePlan *, const void *xyzq, int begin, int end, const void *grid, void *forces);

    const struct SparseKernels *sparse; /* see cg/interface.h */

    /* Double precision only. */
    const struct NoiseKernels *noise;   /* see random/interface.h */
    const BondedKind *bonded_kinds;     /* ends with a NULL name */
    ConstraintKernel constraints[N_CONSTRAINT_KINDS];
} Kernels;

#endif
