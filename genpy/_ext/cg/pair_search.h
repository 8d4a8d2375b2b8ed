/* The coarse-grained neighbour search. It finds clusters through a tree of their bounding boxes, with a node's
 * children across the lanes, so nothing is kept for empty space. */
#include "engine/box.h"

/* In Å. Beyond this a bead has blown up. */
#define FARTHEST_BEAD 1e7
/* Threads take about so many chunks each, back and forth, since an early cluster has more partners than a late one. */
#define CHUNKS 32
#define SHORTEST_CHUNK 4
/* More beads than this outgrow the caches. Their clusters are listed in the tree's order, so that each finds most of
 * its partners where the last one left them. */
#define MOST_IN_CHAIN_ORDER 20000

typedef struct { vec x, y, z; } Lanes;

INLINE Lanes cluster_lanes(const SparseList *list, int first, const int *shift) {
    const real *xyz = (const real *)list->xyz + 4 * (size_t)first;
    int offsets[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) offsets[lane] = 4 * lane;
    Lanes at;
    vec unused;
    load_pairs(xyz, offsets, &at.x, &at.y);
    load_pairs(xyz + 2, offsets, &at.z, &unused);
    return (Lanes){at.x + (real)(shift[0] * list->box[0]), at.y + (real)(shift[1] * list->box[1]),
                   at.z + (real)(shift[2] * list->box[2])};
}

INLINE Lanes away_from(const Lanes *at, const real *point) {
    return (Lanes){at->x - point[0], at->y - point[1], at->z - point[2]};
}

INLINE vec length2(Lanes d) { return d.x * d.x + d.y * d.y + d.z * d.z; }

INLINE unsigned lanes_within(const Lanes *at, const real *point, vec radius2) {
    return bits_of(below(lanes_of(ALL_LANES), length2(away_from(at, point)), radius2));
}

static double place_beads(const SparseList *list, const double *x, int begin, int end) {
    typedef double wide_quad __attribute__((vector_size(32)));
    typedef int32_t four_ints __attribute__((vector_size(16), aligned(4), may_alias));
    const wide_quad box = {list->box[0], list->box[1], list->box[2], 0};
    const wide_quad origin = {list->origin[0], list->origin[1], list->origin[2], 0};
    const int *rows = list->rows, *images = list->images;
    loose_quad *xyz = list->xyz;
    const loose_quad *pruned = list->pruned_xyz;
    real largest = 0;
    for (size_t slot = begin; slot < (size_t)end; slot++) {
        const double *from = x + 3 * (size_t)rows[slot];
        wide_quad taken = __builtin_convertvector(*(const four_ints *)(images + 3 * slot), wide_quad) * box + origin;
        quad at = __builtin_convertvector(((wide_quad){from[0], from[1], from[2], 0}) - taken, quad);
        quad moved = (at - pruned[slot]) * (at - pruned[slot]);
        real drift = moved[0] + moved[1] + moved[2];
        largest = drift > largest ? drift : largest;
        xyz[slot] = at;
    }
    return largest;
}

/* Cuts the slots into clusters, which end when full or where the chain jumps. Each is made whole about its first bead. */
static int cut_clusters(SparseList *list, const double *x) {
    const double longest = fmax(2.5 * list->radius, 40);
    double first[3] = {0};
    list->n_clusters = list->n_own_clusters = 0;
    for (int slot = 0, filled = LANES; slot < list->n_searched; slot++, filled++) {
        const double *at = x + 3 * (size_t)list->rows[slot];
        int *image = list->images + 3 * (size_t)slot;
        double distance2 = 0, apart[3] = {at[0] - first[0], at[1] - first[1], at[2] - first[2]};
        if (!(fabs(at[0]) + fabs(at[1]) + fabs(at[2]) < FARTHEST_BEAD)) return list->rows[slot];
        for (int d = 0; d < 3; d++) {
            if (list->wraps[d]) image[d] = box_image(list->box, apart, d);
            double step = at[d] - image[d] * list->box[d] - first[d];
            distance2 += step * step;
        }
        if (filled < LANES && distance2 < longest * longest && slot != list->n_own) continue;
        for (int d = 0; d < 3; d++) {
            if (list->wraps[d]) image[d] = box_image(list->box, at, d);
            first[d] = at[d] - image[d] * list->box[d];
            /* Single precision keeps its digits for the distances within the system. */
            if (slot == 0) list->origin[d] = list->wraps[d] ? 0 : IF_DOUBLE(0, first[d]);
        }
        list->first_slot[list->n_clusters++] = slot;
        list->n_own_clusters += slot < list->n_own;
        filled = 0;
    }
    list->first_slot[list->n_clusters] = list->n_searched;
    return -1;
}

INLINE real smaller(real a, real b) { return a < b ? a : b; }
INLINE real larger(real a, real b) { return a > b ? a : b; }

/* Widens bounds to hold the corners `low` and `high`, whose coordinates are `stride` apart. */
INLINE void widen(real *bounds, const real *low, const real *high, int stride) {
    for (int d = 0; d < 3; d++)
        bounds[d] = smaller(bounds[d], low[d * stride]), bounds[3 + d] = larger(bounds[3 + d], high[d * stride]);
}

#define NO_BOUNDS {FAR_AWAY, FAR_AWAY, FAR_AWAY, -FAR_AWAY, -FAR_AWAY, -FAR_AWAY}

/* A leaf is a cluster in the lower half of a word, under a key to sort by. */
INLINE int cluster_of_leaf(const SparseList *list, int leaf) { return (uint32_t)list->leaves[leaf]; }

/* Puts the `split` lowest first. No two are equal. The inner loop has no branch, since none could be predicted. */
static void select_leaves(uint64_t *leaves, int count, int split) {
    while (split > 0 && split < count) {
        uint64_t a = leaves[0], b = leaves[count / 2], c = leaves[count - 1], low = a < b ? a : b, high = a ^ b ^ low;
        uint64_t pivot = count == 2 ? high : c < low ? low : c > high ? high : c;
        int lower = 0;
        for (int i = 0; i < count; i++) {
            uint64_t leaf = leaves[i];
            leaves[i] = leaves[lower], leaves[lower] = leaf, lower += leaf < pivot;
        }
        if (split <= lower) count = lower;
        else leaves += lower, count -= lower, split -= lower;
    }
}

/* Halves the leaves across their longest extent, and again, always between whole nodes of the tree. */
static void split_leaves(uint64_t *leaves, int count, const real (*bounds)[6], const real *around) {
    if (count <= LANES) return;
    int node = LANES, axis = 0;
    while (node * LANES < count) node *= LANES;
    for (int d = 1; d < 3; d++)
        if (around[3 + d] - around[d] > around[3 + axis] - around[axis]) axis = d;
    const int split = (count + node - 1) / node / 2 * node;
    const double scale = 0x1p29 / (around[3 + axis] - around[axis] + 1);
    for (int i = 0; i < count; i++) {
        const real *box = bounds[(uint32_t)leaves[i]];
        leaves[i] = (uint64_t)(int64_t)(((box[axis] - around[axis]) + (box[3 + axis] - around[axis])) * scale) << 32 | (uint32_t)leaves[i];
    }
    select_leaves(leaves, count, split);
    for (int first = 0, end = split; first < count; first = end, end = count) {
        real half[6] = NO_BOUNDS;
        for (int i = first; i < end && end - first > LANES; i++) widen(half, bounds[(uint32_t)leaves[i]], bounds[(uint32_t)leaves[i]] + 3, 1);
        split_leaves(leaves + first, end - first, bounds, half);
    }
}

/* Bounds the clusters, and sorts them into a k-d tree. The last row of `bounds` holds them all. */
static void order_leaves(SparseList *list) {
    real (*bounds)[6] = list->bounds, whole[6] = NO_BOUNDS;
    const real *xyz = list->xyz;
    for (int cluster = 0; cluster < list->n_clusters; cluster++) {
        real own[6] = NO_BOUNDS;
        for (size_t slot = list->first_slot[cluster]; slot < (size_t)list->first_slot[cluster + 1]; slot++)
            widen(own, xyz + 4 * slot, xyz + 4 * slot, 1);
        memcpy(bounds[cluster], own, sizeof own);
        widen(whole, own, own + 3, 1);
        list->leaves[cluster] = cluster;
    }
    memcpy(bounds[list->n_clusters], whole, sizeof whole);
    split_leaves(list->leaves, list->n_clusters, bounds, whole);
}

static void build_tree(SparseList *list) {
    real (*nodes)[NODE_ROWS][LANES] = list->nodes, (*bounds)[6] = list->bounds;
    int children = list->n_clusters, level = 0;
    for (int first = 0; level == 0 || children > 1; level++) {
        int count = (children + LANES - 1) / LANES;
        for (int child = 0; child < count * LANES; child++) {
            real box[NODE_ROWS] = NO_BOUNDS;
            if (child < children && level == 0) {
                memcpy(box, bounds[cluster_of_leaf(list, child)], sizeof *bounds);
                box[NODE_LAST_CLUSTER] = cluster_of_leaf(list, child);
            }
            for (int lane = 0; lane < LANES && child < children && level > 0; lane++) {
                real (*under)[LANES] = nodes[list->first_node[level - 1] + child];
                widen(box, under[0] + lane, under[3] + lane, LANES);
                box[NODE_LAST_CLUSTER] = larger(box[NODE_LAST_CLUSTER], under[NODE_LAST_CLUSTER][lane]);
            }
            for (int d = 0; d < NODE_ROWS; d++) nodes[first + child / LANES][d][child % LANES] = box[d];
        }
        list->first_node[level] = first;
        first += count, children = count;
    }
    list->n_levels = level;
}

static int arrange_beads(SparseList *list, const double *x) {
    int blown = cut_clusters(list, x);
    if (blown >= 0) return blown;
    place_beads(list, x, 0, list->n_slots);
    order_leaves(list);
    build_tree(list);
    return -1;
}

/* What the rules say of one class against the lanes of the cluster in hand. */
typedef struct { mask least_gap, most_gap; unsigned across; int cluster; } RuleRow;

typedef struct {
    const SparseList *list;
    SparsePart *part;
    int cluster, first, count;
    mask ids, chains;
} ClusterSearch;

/* The leaves, from this cluster on, whose boxes are within the radius of one image of it. The tree is taken level by
 * level, so that no test waits for another. */
INLINE int find_leaves(const ClusterSearch *search, const int *shift, const int **leaves) {
    const SparseList *list = search->list;
    const real *own = (const real *)list->bounds + 6 * (size_t)search->cluster;
    const vec radius2 = splat(list->radius * list->radius * 1.00001), cluster = splat(search->cluster);
    vec low[3], high[3];
    UNROLL for (int d = 0; d < 3; d++) {
        real moved = shift[d] * list->box[d];
        low[d] = splat(own[d] + moved), high[d] = splat(own[3 + d] + moved);
    }
    int *parents = search->part->frontiers.items, *children = parents + list->n_clusters + LANES, count = 1;
    parents[0] = 0;
    for (int level = list->n_levels - 1; level >= 0 && count; level--) {
        const real (*nodes)[NODE_ROWS][LANES] = (const real (*)[NODE_ROWS][LANES])list->nodes + list->first_node[level];
        int *next = children;
        for (int i = 0; i < count; i++) {
            const int node = parents[i];
            vec gap2 = {0};
            UNROLL for (int d = 0; d < 3; d++) {
                vec gap = vmax(vmax(load(nodes[node][d]) - high[d], low[d] - load(nodes[node][3 + d])), splat(0));
                gap2 += gap * gap;
            }
            unsigned hits = bits_where((gap2 < radius2) & (load(nodes[node][NODE_LAST_CLUSTER]) >= cluster));
            UNROLL for (int lane = 0; lane < LANES; lane++) *next = node * LANES + lane, next += hits >> lane & 1;
        }
        count = next - children, next = children, children = parents, parents = next;
    }
    *leaves = parents;
    return count;
}

/* Lists every later bead within the radius of one image of the cluster. */
INLINE int collect_entries(const ClusterSearch *search, const int *shift) {
    const SparseList *list = search->list;
    const int *leaves, n_leaves = find_leaves(search, shift, &leaves);
    if (!n_leaves) return 0;
    Growing *found = &search->part->entries;
    if (make_room(found, (size_t)n_leaves * LANES, sizeof(SparseEntry))) return -1;
    const real *xyz = list->xyz;
    const Lanes at = cluster_lanes(list, search->first, shift);
    const vec radius2 = splat(list->radius * list->radius);
    const int cluster = search->cluster, *first_slot = list->first_slot;
    const unsigned filled = (1u << search->count) - 1;
    SparseEntry *next = (SparseEntry *)found->items + found->count;
    for (int i = 0; i < n_leaves; i++) {
        const int other = cluster_of_leaf(list, leaves[i]), first = first_slot[other], count = first_slot[other + 1] - first;
        /* Single precision cannot tell the clusters of the largest systems apart. */
        if (other < cluster) continue;
        const unsigned of_later = -(other != cluster);
        UNROLL for (int lane = 0; lane < LANES; lane++) {
            unsigned lanes = lanes_within(&at, xyz + 4 * (size_t)(first + lane), radius2) & filled & (of_later | ((1u << lane) - 1));
            *next = (SparseEntry){first + lane, lanes};
            next += (lanes != 0) & (lane < count);
        }
    }
    found->count = next - (SparseEntry *)found->items;
    return 0;
}

INLINE const RuleRow *rule_row(const ClusterSearch *search, int class) {
    const SparseList *list = search->list;
    RuleRow *row = (RuleRow *)search->part->rule_rows + class;
    if (row->cluster == search->cluster) return row;
    row->cluster = search->cluster, row->across = 0;
    for (int lane = 0; lane < search->count; lane++) {
        int rule = list->rules[(size_t)class * list->n_classes + list->classes[search->first + lane]];
        row->across |= (rule & 1) << lane;
        row->least_gap[lane] = list->gaps[rule & ~1], row->most_gap[lane] = list->gaps[rule | 1];
    }
    return row;
}

/* Drops the pairs that the rules or the exclusions forbid. Returns the new end. */
INLINE int apply_rules(const ClusterSearch *search, int begin, int end) {
    const SparseList *list = search->list;
    SparseEntry *entries = search->part->entries.items;
    int kept = begin;
    for (int index = begin; index < end; index++) {
        SparseEntry entry = entries[index];
        const RuleRow *row = rule_row(search, list->classes[entry.slot]);
        int id = list->ids[entry.slot];
        mask gap = search->ids - id, sign = gap < 0;
        gap = (gap ^ sign) - sign;
        unsigned same = bits_where(search->chains == list->chains[entry.slot]);
        entry.lanes &= (same & bits_where((gap >= row->least_gap) & (gap <= row->most_gap))) | (~same & row->across);
        if (list->excluded) entry.lanes &= ~search->part->marks[id];
        entries[kept] = entry;
        kept += entry.lanes != 0;
    }
    return kept;
}

INLINE void mark_excluded(const ClusterSearch *search, int on) {
    const SparseList *list = search->list;
    uint16_t *marks = search->part->marks;
    for (int lane = 0; lane < search->count && list->excluded; lane++) {
        const int *start = list->excluded_start + list->rows[search->first + lane];
        for (int index = start[0]; index < start[1]; index++)
            marks[list->excluded[index]] = on ? marks[list->excluded[index]] | 1 << lane : 0;
    }
}

INLINE int search_image(const ClusterSearch *search, const int *shift) {
    SparsePart *part = search->part;
    int begin = part->entries.count;
    if (collect_entries(search, shift) || make_room(&part->segments, 1, sizeof(ListSegment))) return -1;
    int end = part->entries.count = apply_rules(search, begin, part->entries.count);
    if (end == begin) return 0;
    ((ListSegment *)part->segments.items)[part->segments.count++] =
        (ListSegment){search->cluster, {shift[0], shift[1], shift[2]}, begin, end, begin};
    return 0;
}

static int search_beads(const SparseList *list, int which) {
    SparsePart *part = list->parts + which;
    const real (*bounds)[6] = list->bounds, *whole = bounds[list->n_clusters];
    int failed = make_room(&part->frontiers, 2 * (list->n_clusters + LANES), sizeof(int));
    part->segments.count = part->entries.count = 0;
    for (int class = 0; class < list->n_classes; class++) ((RuleRow *)part->rule_rows)[class].cluster = -1;
    const int in_space = list->n_searched > MOST_IN_CHAIN_ORDER, count = in_space ? list->n_clusters : list->n_own_clusters;
    const int chunk = SHORTEST_CHUNK + count / (CHUNKS * list->n_parts);
    for (int index = 0; index < count && !failed; index++) {
        int place = index / chunk % (2 * list->n_parts), cluster = in_space ? cluster_of_leaf(list, index) : index;
        if (cluster >= list->n_own_clusters || (place != which && place != 2 * list->n_parts - 1 - which)) continue;
        int first = list->first_slot[cluster], least[3] = {0}, most[3] = {0}, shift[3];
        ClusterSearch search = {list, part, cluster, first, list->first_slot[cluster + 1] - first};
        UNROLL for (int lane = 0; lane < LANES; lane++)
            search.ids[lane] = list->ids[first + lane], search.chains[lane] = list->chains[first + lane];
        for (int d = 0; d < 3; d++) {
            if (!list->wraps[d]) continue;
            least[d] = ceil((whole[d] - bounds[cluster][3 + d] - list->radius) / list->box[d]);
            most[d] = floor((whole[3 + d] - bounds[cluster][d] + list->radius) / list->box[d]);
        }
        mark_excluded(&search, 1);
        for (shift[0] = least[0]; shift[0] <= most[0]; shift[0]++)
            for (shift[1] = least[1]; shift[1] <= most[1]; shift[1]++)
                for (shift[2] = least[2]; shift[2] <= most[2]; shift[2]++) failed |= search_image(&search, shift);
        mark_excluded(&search, 0);
    }
    return failed || make_room(&part->pruned, part->entries.count, sizeof(SparseEntry)) ? -1 : 0;
}
