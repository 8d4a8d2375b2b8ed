/* What the implicit solvents' Cython modules and kernels share. A `void *` array holds the kernel's own precision. */
#ifndef GENPY_SOLVENT_INTERFACE_H
#define GENPY_SOLVENT_INTERFACE_H

#include <stdint.h>

/* What is known of a site. The position comes first, then one model's columns. */
enum { FIRST_PROPERTY = 3, SITE_COLUMNS = 11 };
enum BornColumn { INNER_RADIUS = FIRST_PROPERTY, INNER_INVERSE, SCREEN_RADIUS, BORN_CHARGE, BORN_RADIUS, BORN_INVERSE, PULL };
enum SurfaceColumn { SPHERE_RADIUS = FIRST_PROPERTY, LCPO_P1, LCPO_P2, LCPO_P3, LCPO_P4 };
enum Eef1Column { LJ_TYPE = FIRST_PROPERTY, CHARGE, RADIUS, INVERSE_LENGTH, VOLUME, DRY_DENSITY, DENSITY_GAIN, ROOT_WETNESS };
/* What is summed for a site: the force, and one number whose meaning a stage chooses. */
enum { SITE_SCALAR = 3, SITE_SUMS };
enum SolventEnergy { ENERGY_SOLVATION, ENERGY_LJ, ENERGY_COULOMB };
/* Vectors of scratch for each block; meetings that the pair loop takes together; vectors that it may note for one. */
enum { SCRATCH_COLUMNS = 8, MEETING_BATCH = 4, MEETING_NOTES = 2 };

typedef struct { double low[3], high[3]; } Bounds;
/* A block in the upper half, and the lanes of it that a site meets in the lower. One word is quicker to copy than two. */
typedef uint64_t Meeting;
/* Pairs count below `cutoff`, and a model's cheaper formula holds from `inner` to `outer`. */
typedef struct { double inner, outer, cutoff; } Ranges;

/* Atoms in blocks of one vector: the leaves of two k-d trees, for the own atoms and for the borrowed ones. */
typedef struct {
    int first_block[3], n_atoms[2]; /* of the two trees. One empty block follows the last */
    int n_threads;
    int *row_of_slot, *slot_of_row; /* -1 in an empty slot */
    double origin[3];               /* taken off the positions, which keeps single precision's digits */
    void *columns;                  /* [block][SITE_COLUMNS][lane] */
    void *sums;                     /* [thread][block][SITE_SUMS][lane] */
    Bounds *bounds;                 /* [2 * blocks]: the leaves, with the nodes between them */
    int64_t *first_partner;         /* [own block + 1] */
    int *partners;                  /* the blocks in reach of each own one, and not before it */
    uint16_t *listed;               /* [own block][lane][partner]: the lanes that the site meets */
    Ranges ranges;
    Meeting *meetings;              /* as `listed`, with two batches more for each site: those within the cutoff */
    int *n_meetings;                /* [own slot][cheap, general] */
    const int *excluded_start, *excluded; /* compressed rows by own atom, or NULL */
} Sites;

/* A thread's own arrays. */
typedef struct {
    void *sums, *scratch, *notes;
    int *blocks, *slots;
    uint16_t *marks;
    Meeting *meetings;
    double *energies;
} SiteWork;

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

/* The work on a run of blocks. */
typedef void (*SiteStage)(const Sites *, const void *model, const SiteWork *, int begin, int end);

typedef struct {
    int lanes;
    void (*sort)(Sites *, const double *x);
    void (*bound)(const Sites *);
    SiteStage put, take;                       /* of a Transfer */
    SiteStage count_partners, list_partners;   /* within a radius */
    SiteStage divide;                          /* its energy is the number of general meetings */
    SiteStage descreen, born_pairs, born_pull; /* of a BornModel */
    SiteStage surface;
    SiteStage eef1_pairs, eef1_pairs_14;       /* of an Eef1Model. The second counts vectors of pairs */
    /* Double precision only. `wetness` is [atom][value, gradient]. */
    void (*micelle_wetness)(const MicelleShape *, const double *x, int begin, int end, double *wetness);
} SolventKernels;

#endif
