/* What the implicit solvents' Cython modules and kernels share. A `void *` array holds the kernel's own precision.
 * A row is an atom's index in the state, and a slot its index in sorted order. A block is one vector of slots. */
#ifndef GENPY_SOLVENT_INTERFACE_H
#define GENPY_SOLVENT_INTERFACE_H

#include <stdint.h>

/* An atom's columns: the position, and then those of one model. */
enum { FIRST_PROPERTY = 3, ATOM_COLUMNS = 11 };
enum BornColumn { INNER_RADIUS = FIRST_PROPERTY, INNER_INVERSE, SCREEN_RADIUS, BORN_CHARGE, BORN_RADIUS, BORN_INVERSE, PULL };
enum SurfaceColumn { SPHERE_RADIUS = FIRST_PROPERTY, LCPO_P1, LCPO_P2, LCPO_P3, LCPO_P4 };
enum Eef1Column { LJ_TYPE = FIRST_PROPERTY, CHARGE, RADIUS, INVERSE_LENGTH, VOLUME, DRY_DENSITY, DENSITY_GAIN, ROOT_WETNESS };
/* What is summed for an atom: the force, and one number whose meaning a stage chooses. */
enum { ATOM_SCALAR = 3, ATOM_SUMS };
enum SolventEnergy { ENERGY_SOLVATION, ENERGY_LJ, ENERGY_COULOMB };
/* Scratch vectors for each block; entries evaluated together, to overlap their arithmetic; vectors noted for each. */
enum { SCRATCH_COLUMNS = 8, BATCH = 4, NOTES = 2 };

typedef struct { double low[3], high[3]; } Bounds;
/* A block in the upper half, and its lanes that interact with an atom in the lower. One word copies faster than two. */
typedef uint64_t PairEntry;
/* Pairs count below `cutoff`, and a model's cheaper formula holds from `inner` to `outer`. */
typedef struct { double inner, outer, cutoff; } Ranges;

/* Atoms in blocks, which are the leaves of two k-d trees, for the own atoms and for the halo. */
typedef struct {
    int first_block[3], n_atoms[2]; /* of the two trees. One empty block follows the last */
    int n_threads;
    int *row_of_slot, *slot_of_row; /* -1 in an empty slot */
    double origin[3];               /* taken off the positions, which keeps single precision's digits */
    void *columns;                  /* [block][ATOM_COLUMNS][lane] */
    void *sums;                     /* [thread][block][ATOM_SUMS][lane] */
    Bounds *bounds;                 /* [2 * blocks]: the leaves, with the nodes between them */
    int64_t *first_partner;         /* [own block + 1] */
    int *partners;                  /* the blocks in reach of each own one, and not before it */
    uint16_t *listed;               /* [own block][lane][partner]: the lanes that interact with the atom */
    Ranges ranges;
    PairEntry *entries;             /* as `listed`, with two batches more for each atom: those within the cutoff */
    int *n_entries;                 /* [own slot][cheap, general] */
    const int *excluded_start, *excluded; /* compressed rows by own atom, or NULL */
} SortedAtoms;

/* A thread's own arrays. */
typedef struct {
    void *sums, *scratch, *notes;
    int *blocks, *slots;
    uint16_t *marks;
    PairEntry *entries;
    double *energies;
} StageWork;

/* Some columns or sums, and an array with a row for each atom. */
typedef struct { double *values; int width, first, count; } Transfer;

typedef struct {
    double horizon;                 /* no volume beyond it descreens an atom */
    double kappa, inverse_solute, inverse_solvent;
} BornModel;

/* Å. GENESIS ends EEF1's displacement of solvent here, whatever the cutoff. */
enum { DISPLACEMENT_CUTOFF = 9 };

typedef struct {
    double cutoff, switch_distance, screening;
    int has_membrane, screens_14, n_types, n_pairs_14;
    const void *lj;                 /* [type][type][c12, c6] */
    const int *pairs_14;            /* [pair][2] rows */
    const double *parameters_14;    /* [pair][c12, c6, factor on the charges] */
} Eef1Model;

/* A super-ellipsoid about the origin. */
typedef struct { double axes[3], m1, m2, steepness; } MicelleShape;

/* One thread's work on a run of blocks. */
typedef void (*Stage)(const SortedAtoms *, const void *model, const StageWork *, int begin, int end);

typedef struct {
    int lanes;
    void (*sort)(SortedAtoms *, const double *x);
    void (*bound)(const SortedAtoms *);
    Stage put, take;                           /* of a Transfer */
    Stage count_partners, list_partners;       /* within a radius */
    Stage prune;                               /* its energy is the number of general entries */
    Stage descreen, born_pairs, born_pull;     /* of a BornModel */
    Stage surface;
    Stage eef1_pairs, eef1_pairs_14;           /* of an Eef1Model. The second counts vectors of pairs */
    /* Double precision only. `wetness` is [atom][value, gradient]. */
    void (*micelle_wetness)(const MicelleShape *, const double *x, int begin, int end, double *wetness);
} SolventKernels;

#endif
