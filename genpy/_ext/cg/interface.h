/* What pairlist.pyx shares with the coarse-grained pair kernels. "Sparse" names this list for dilute systems, whose
 * beads fill little of space. A row is a bead's index in the state, a slot its index in sorted order, and an id its
 * index in the whole system. A `void *` array holds the kernel's own precision. */
#ifndef GENPY_SPARSE_INTERFACE_H
#define GENPY_SPARSE_INTERFACE_H

#include "engine/interface.h"

/* Enough for 2^25 clusters at two boxes a node. */
#define MOST_LEVELS 26
/* Under a multi-body form, each searched slot has so many more at the end, for its bead's neighbours. */
#define COMPANIONS 3

/* A pair entry: a bead, and the lanes of a cluster that interact with it. */
typedef struct { int slot; uint32_t lanes; } SparseEntry;
/* The entries of one periodic image of a cluster. Those in `pruned` start at the same place, and end sooner. */
typedef struct { int cluster, shift[3], begin, end, pruned_end; } ListSegment;

enum { SPARSE_VIRIAL = 0, SPARSE_ENERGY = 3, SPARSE_DRIFT, SPARSE_SUMS };
/* A node has, for each child, the low and the high corner of its box, and the last cluster in it. */
enum { NODE_LAST_CLUSTER = 6, NODE_ROWS };

/* One thread's share of a list, and its own arrays. */
typedef struct {
    Growing segments, entries, pruned, frontiers;
    void *forces;               /* [slot][4] */
    uint16_t *marks;            /* [id], zero between uses */
    void *rule_rows;            /* [class]: three widest vectors */
    double sums[SPARSE_SUMS];
    char apart[64];
} SparsePart;

/* One term's neighbour list. Its beads are sorted into slots: own beads and the halo's, in rising rows; then
 * companions. A cluster is a run of consecutive slots, so a piece of a chain. Its beads lie across the lanes. */
typedef struct {
    int n_own, n_searched, n_slots, n_clusters, n_own_clusters, n_parts;
    int wraps[3];               /* along a periodic axis that is cut into domains, the halo holds the images */
    double box[3], origin[3], radius;
    const int *rows, *ids, *chains, *classes, *types; /* [slot] */
    int *images;                /* [slot][3]: boxes taken off a bead's position */
    void *xyz, *pruned_xyz;     /* [slot][4] */
    const void *values;         /* [slot][2] */

    /* rules[class][class]: the lowest bit says whether beads of two chains interact. The others choose the row of
     * `gaps`: by how little and how much the ids of one chain's beads may differ. */
    int n_classes;
    const uint8_t *rules;
    const int *gaps;
    const int *excluded_start, *excluded; /* compressed rows of ids, by own row; or NULL */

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
    double sigma_cutoff;        /* if not zero, pairs also end at this multiple of their sigma */
    double constants[4];
    const void *table, *curves;
} SparseModel;

typedef struct SparseKernels {
    const char *forms; /* the tables of pair_forms.h, as text */
    /* Cuts the clusters, places the beads and builds the tree of boxes. Returns -1, or a row that has blown up. */
    int (*arrange)(SparseList *, const double *x);
    /* Copies the positions in, and returns the largest squared distance of one from `pruned_xyz`. */
    double (*place)(const SparseList *, const double *x, int begin, int end);
    /* Builds a part of the list. Returns 0, or -1 without memory. */
    int (*search)(const SparseList *, int part);
    void (*prune)(const SparseList *, const SparseModel *, int part);
    void (*add)(const SparseList *, const SparseModel *, int part, int want_sums, double *sums);
    /* Adds the parts' forces on some rows to the state's, and zeroes them. */
    void (*deliver)(const SparseList *, int first_row, int end_row, double *f);
} SparseKernels;

#endif
