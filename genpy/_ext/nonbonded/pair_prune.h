/* The pruned list of an i-cluster at this step: its inner j-atoms, and the outer ones that have come within the cutoff.
 * Atoms are listed by offset, four times the slot, which indexes both positions and forces. */

/* One periodic image of an i-cluster, with each of its values spread across a vector. */
typedef struct {
    vec position[CLUSTER][3], charge[CLUSTER], force[CLUSTER][3];
    int n_with_lj;              /* the atoms after these have no Lennard-Jones term */
    int n_types, type[CLUSTER]; /* how many types the cluster has, and which of them each atom has */
} ICluster;

/* In `offsets` come the atoms without Lennard-Jones, those with it, and those that pair only with the cluster's atoms in
 * `lanes`. Each kind is a whole number of vectors, as an atom may be treated as one of a later kind. */
enum AtomKind { CHARGE_ONLY, WITH_LJ, PARTIAL, N_KINDS };
typedef struct { int *offsets, *lanes, ends[N_KINDS]; } PrunedList;

INLINE void widen_slots(int *offsets, const uint16_t *slots, int count, int base_slot) {
    for (int i = 0; i < count; i += 8) *(eight_ints *)(offsets + i) = 4 * (load_shorts(slots + i) + base_slot);
}

/* The list is read in bursts, too short and too far apart for the processor to fetch ahead by itself. */
INLINE void fetch_later_slots(const uint16_t *slots, const Segment *segment) {
    enum { SLOTS_AHEAD = 1024, SLOTS_IN_LINE = 32 };
    int count = 0;
    UNROLL for (int sort = 0; sort < N_SORTS; sort++) count += segment->counts[sort];
    for (int i = 0; i < count; i += SLOTS_IN_LINE) __builtin_prefetch(slots + SLOTS_AHEAD + i);
}

INLINE vec distance2(const vec i[3], const vec j[4]) {
    vec dx = j[0] - i[0], dy = j[1] - i[1], dz = j[2] - i[2];
    return dx * dx + dy * dy + dz * dz;
}

/* Appends those of some outer atoms that lie within the cutoff of one of the cluster's. The tests all come first: with
 * speculation curbed, as in many virtual machines, a load waits until the place of each earlier store is known. */
INLINE int *take_in_reach(int *end, const ICluster *ci, const real *xyzq, real cutoff2, const int *outer, int count) {
    uint16_t in_reach[SEGMENT_CLUSTERS * CLUSTER / LANES], *bits = in_reach;
    for (int first = 0; first < count; first += LANES) {
        KEEP_IN_MEMORY(ci);
        vec other[4];
        load_quads(xyzq, outer + first, other);
        vec nearest2 = distance2(ci->position[0], other);
        UNROLL for (int i = 1; i < CLUSTER; i++) nearest2 = vmin(nearest2, distance2(ci->position[i], other));
        *bits++ = bits_of(below(lanes_of(ALL_LANES), nearest2, splat(cutoff2)));
    }
    for (const uint16_t *chosen = in_reach; chosen < bits; outer += LANES) {
        unsigned lanes = *chosen++;
        store_chosen_indices(end, lanes, outer);
        end += __builtin_popcount(lanes);
    }
    return end;
}

/* The lanes that GENESIS's list of atom pairs would hold for this slot. */
static unsigned listed_lanes(const ClusterGrid *grid, const PairList *list, int cluster, const int shift[3], int slot) {
    const double *i = grid->sorted_xyz + 3 * CLUSTER * (size_t)cluster;
    const double *other = grid->sorted_xyz + 3 * CLUSTER * (size_t)(slot / CLUSTER) + slot % CLUSTER;
    double r2[CLUSTER] = {0};
    UNROLL for (int d = 0; d < 3; d++) {
        double target = other[d * CLUSTER] - box_shift(grid->sorted_box, shift, d);
        for (int lane = 0; lane < CLUSTER; lane++)
            r2[lane] += (i[d * CLUSTER + lane] - target) * (i[d * CLUSTER + lane] - target);
    }
    unsigned lanes = grid->lenient[slot / CLUSTER] >> slot % CLUSTER & 1 ? grid->lenient[cluster] : 0;
    UNROLL for (int lane = 0; lane < CLUSTER; lane++)
        lanes |= (unsigned)(r2[lane] < list->listed_radius * list->listed_radius) << lane;
    return lanes;
}

/* How far another cluster may have drifted before a pair that was not listed can be within the cutoff. */
INLINE float allowed_drift(const ClusterGrid *grid, const PairList *list, int cluster, const int shift[3]) {
    if (!grid->sorted_xyz) return INFINITY;
    double allowed = list->listed_radius - list->cutoff - grid->drift[cluster] - 1e-5;
    for (int d = 0; d < 3; d++) allowed -= fabs(shift[d] * (grid->box[d] - grid->sorted_box[d]));
    return allowed;
}

/* Lists the atoms from `offsets` to `end` as partial if their clusters have drifted too far. Returns the others' end. */
static int *set_doubtful_apart(int *offsets, const int *end, const ClusterGrid *grid, float allowed, Partial *partials,
                               int *n_partials) {
    const float *drift = grid->drift;
    int *kept = offsets;
    for (; offsets < end; offsets++) {
        unsigned slot = (unsigned)*offsets / 4;
        if (__builtin_expect(drift[slot / CLUSTER] <= allowed, 1))
            *kept++ = *offsets;
        else
            partials[(*n_partials)++] = (Partial){slot, (1u << CLUSTER) - 1};
    }
    return kept;
}

static PrunedList prune(const ICluster *ci, const ClusterGrid *grid, const PairList *list, int cluster,
                           const Segment *segment, const PairWork *work) {
    const ListPart *part = list->parts + list->rows[cluster].part;
    const uint16_t *slots = (const uint16_t *)part->neighbours.items + segment->first_neighbour;
    /* The margin allows for the pair loop rounding its sums in another order. */
    const real cutoff2 = list->cutoff * list->cutoff * (1 + 1e-5);
    const int nowhere = 4 * grid->n_clusters * CLUSTER;
    const float allowed = allowed_drift(grid, list, cluster, segment->shift);
    const int in_doubt = grid->max_drift > allowed;
    PrunedList pruned = {work->offsets, work->lanes};
    fetch_later_slots(slots, segment);
    int *end = pruned.offsets, n_partials = segment->n_partials;
    memcpy(work->partials, (const Partial *)part->partials.items + segment->first_partial, n_partials * sizeof(Partial));

    UNROLL for (int kind = CHARGE_ONLY; kind <= WITH_LJ; kind++) {
        int *start = end, *outer = pruned.lanes, n_inner = segment->counts[2 * kind], n_outer = segment->counts[2 * kind + 1];
        widen_slots(end, slots, n_inner, segment->base_slot);
        widen_slots(outer, slots + n_inner, n_outer, segment->base_slot);
        UNROLL for (int i = 0; i < LANES; i++) outer[n_outer + i] = nowhere;
        end = take_in_reach(end + n_inner, ci, grid->xyzq, cutoff2, outer, n_outer);
        if (in_doubt) end = set_doubtful_apart(start, end, grid, allowed, work->partials, &n_partials);
        pruned.ends[kind] = (end - pruned.offsets) & -LANES;
        slots += n_inner + n_outer;
    }
    int count = end - pruned.offsets;
    UNROLL for (int i = 0; i < LANES; i++) pruned.lanes[pruned.ends[WITH_LJ] + i] = -1;
    for (int i = 0; i < n_partials; i++, count++) {
        Partial partial = work->partials[i];
        if (in_doubt) partial.lanes &= listed_lanes(grid, list, cluster, segment->shift, partial.slot);
        pruned.offsets[count] = 4 * partial.slot, pruned.lanes[count] = partial.lanes;
    }
    UNROLL for (int i = 0; i < LANES; i++) pruned.offsets[count + i] = nowhere;
    pruned.ends[PARTIAL] = (count + LANES - 1) & -LANES;
    if (n_partials == 0) pruned.ends[WITH_LJ] = pruned.ends[PARTIAL];
    return pruned;
}
