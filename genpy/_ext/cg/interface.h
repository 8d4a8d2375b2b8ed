/* What pairlist.pyx shares with its kernels. A `void *` array holds the kernel's own precision. */
#ifndef GENPY_SPARSE_INTERFACE_H
#define GENPY_SPARSE_INTERFACE_H

#include "engine/interface.h"

/* Enough for 2^25 clusters at two boxes a node. */
#define MOST_LEVELS 26
/* The slots that follow the searched ones, for each of those, under the forms that need a bead's neighbours. */
#define COMPANIONS 3

/* sparse_forms.h and sparse_sites.h give each form's formula, values, constants and table. */
enum SparseForm {
    REPULSION, ASHBAUGH_HATCH, ASHBAUGH_HATCH_TYPED, LJ_TYPED, DEBYE_HUCKEL, TYPED_MORSE, TABULATED, BARE_CHARGES,
    BASE_PAIRS, BASE_READING, PHOSPHATE_READING
};

/* A bead that meets some lanes of a cluster. */
typedef struct { int slot; uint32_t lanes; } Meeting;
/* The meetings of one periodic image of a cluster. Those in `near` start at the same place, and end sooner. */
typedef struct { int cluster, shift[3], begin, end, near_end; } Stretch;

enum { SPARSE_VIRIAL = 0, SPARSE_ENERGY = 3, SPARSE_DRIFT, SPARSE_SUMS };
/* A node has, for each child, the low and the high corner of its box, and the last cluster in it. */
enum { NODE_LAST_CLUSTER = 6, NODE_ROWS };

/* One thread's share of a list, and its own arrays. */
typedef struct {
    Growing stretches, meetings, near, frontiers;
    void *forces;               /* [slot][4] */
    uint16_t *marks;            /* [number], zero between uses */
    void *rule_rows;            /* [class]: three widest vectors */
    double sums[SPARSE_SUMS];
    char apart[64];
} SparsePart;

/* The beads that take part in one term, each in a slot: own beads, then the halo's, in rising rows; then companions.
 * A cluster is a run of consecutive slots, so a stretch of a chain. Its beads lie across the lanes. */
typedef struct {
    int n_own, n_searched, n_slots, n_clusters, n_own_clusters, n_parts;
    int wraps[3];               /* along a periodic axis that is cut into domains, the halo holds the images */
    double box[3], origin[3], radius;
    const int *rows, *numbers, *chains, *classes, *types; /* [slot]. A row is the state's; a number, the system's */
    int *images;                /* [slot][3]: boxes taken off a bead's position */
    void *xyz, *pruned_xyz;     /* [slot][4] */
    const void *values;         /* [slot][2] */

    /* rules[class][class]: the lowest bit says whether beads of two chains meet. The others choose the row of
     * `gaps`: by how little and how much the numbers of one chain's beads may differ. */
    int n_classes;
    const uint8_t *rules;
    const int *gaps;
    const int *excluded_start, *excluded; /* compressed rows of numbers, by own row; or NULL */

    int *first_slot;            /* [cluster], and the end */
    void *bounds;               /* [cluster][low, high][3] */
    uint64_t *leaves;           /* the clusters, in the order of a k-d tree */
    void *nodes;                /* [node][NODE_ROWS][lane] */
    int n_levels, first_node[MOST_LEVELS];
    SparsePart *parts;
} SparseList;

typedef struct {
    int form, n_types;
    double cutoff2, skin;
    double sizes_reached;       /* if not zero, pairs also end at this multiple of their sigma */
    double constants[4];
    const void *table, *curves;
} SparseModel;

typedef struct SparseKernels {
    /* Cuts the clusters, places the beads and builds the tree of boxes. Returns -1, or a row that has blown up. */
    int (*arrange)(SparseList *, const double *x);
    /* Returns the largest square of a bead's distance from its place in `pruned_xyz`. */
    double (*place)(const SparseList *, const double *x, int begin, int end);
    /* Returns 0, or -1 without memory. */
    int (*search)(const SparseList *, int part);
    void (*prune)(const SparseList *, const SparseModel *, int part);
    void (*add)(const SparseList *, const SparseModel *, int part, int want_sums, double *sums);
    /* Adds the parts' forces on some rows to the state's, and zeroes them. */
    void (*deliver)(const SparseList *, int first_row, int end_row, double *f);
} SparseKernels;

#endif
