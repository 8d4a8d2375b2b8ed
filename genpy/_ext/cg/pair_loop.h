/* The coarse-grained pair loop: a cluster across the lanes, against one bead at a time. */

typedef struct { vec cutoff2, sigmas2, constants[4]; const real *table, *curves; int n_types; } SparseConstants;
/* What stays the same over a cluster's entries. */
typedef struct { vec values[2], preloaded[FEW_TYPES][4]; int table_rows[LANES]; } ClusterValues;

INLINE void load_values(const SparseList *list, size_t first, vec *values) {
    int offsets[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) offsets[lane] = 2 * lane;
    load_pairs((const real *)list->values + 2 * first, offsets, values, values + 1);
}

/* The table's row for a pair of types is padded to an even length. */
INLINE int table_width(int form) { return (sparse_forms[form].n_columns + 1) & ~1; }

INLINE void load_typed(int form, const SparseConstants *c, const int *table_rows, int type, vec *typed) {
    const real *row = c->table + table_width(form) * type;
    UNROLL for (int k = 0; k < table_width(form); k += 2) load_pairs(row + k, table_rows, typed + k, typed + k + 1);
}

INLINE void copy_vectors(void *to, const vec *from, int count) {
    UNROLL for (int k = 0; k < count; k++) ((vec *)to)[k] = from[k];
}

INLINE ClusterValues cluster_values(int form, const SparseList *list, const SparseConstants *c, int first) {
    ClusterValues own;
    load_values(list, first, own.values);
    if (!table_width(form)) return own;
    store_indices(&own.table_rows, *(const loose_ivec *)(list->types + first) * (c->n_types * table_width(form)));
    for (int type = 0; sparse_forms[form].traits & PRELOADED && type < c->n_types && type < FEW_TYPES; type++) {
        vec typed[4];
        load_typed(form, c, own.table_rows, type, typed);
        if (form == DEBYE_HUCKEL) typed[0] = c->constants[0] * typed[0] * own.values[0];
        copy_vectors(own.preloaded[type], typed, sparse_forms[form].n_columns);
    }
    return own;
}

/* Fills the form's structs, and calls its evaluator. `form` is a constant, so nothing else remains of this. */
INLINE PairResult evaluate_sparse(int form, const SparseConstants *shared, const ClusterValues *own, const vec *other,
                                  int type, vec r2, vec inverse, lane_set counts) {
    vec typed[4];
    if (sparse_forms[form].traits & PRELOADED && (form == DEBYE_HUCKEL || __builtin_expect(type < FEW_TYPES, 1)))
        copy_vectors(typed, own->preloaded[type], sparse_forms[form].n_columns);
    else load_typed(form, shared, own->table_rows, type, typed);
#define SPARSE_CALL(name, ...) if (form == name) { \
        name##_C c; name##_V i, j; name##_T t; \
        copy_vectors(&c, shared->constants, SPARSE_COUNT(c)), copy_vectors(&t, typed, SPARSE_COUNT(t)); \
        copy_vectors(&i, own->values, SPARSE_COUNT(i)), copy_vectors(&j, other, SPARSE_COUNT(j)); \
        return evaluate_##name(c, i, j, t, r2, inverse, counts, shared->curves); \
    }
    SPARSE_FORMS(SPARSE_CALL)
    __builtin_unreachable();
}

/* Keeps in `pruned` the entries that may count before any bead has moved by half the skin. */
static void prune_entries(const SparseList *list, const SparseModel *model, int which) {
    const SparsePart *part = list->parts + which;
    const real *xyz = list->xyz, *values = list->values, skin = model->skin, sizes = model->sigma_cutoff;
    const vec cutoff = splat(sqrt(model->cutoff2));
    const SparseEntry *entries = part->entries.items;
    SparseEntry *pruned = part->pruned.items;
    ListSegment *segment = part->segments.items;
    for (const ListSegment *last = segment + part->segments.count; segment < last; segment++) {
        int first = list->first_slot[segment->cluster], kept = segment->begin;
        const Lanes at = cluster_lanes(list, first, segment->shift);
        vec own[2];
        load_values(list, first, own);
        for (int index = segment->begin, end = segment->end; index < end; index++) {
            const SparseEntry entry = entries[index];
            size_t slot = entry.slot;
            vec reach = (sizes ? vmin(sizes * (own[0] + values[2 * slot]), cutoff) : cutoff) + skin;
            pruned[kept] = entry;
            kept += (entry.lanes & lanes_within(&at, xyz + 4 * slot, reach * reach)) != 0;
        }
        segment->pruned_end = kept;
    }
}

/* A pair's chain of operations is longer than the processor looks ahead. So a run of entries goes through three loops. */
#define RUN_LENGTH 64

/* Prefetches a segment. The gaps that pruning leaves in a large list defeat the processor's own prefetcher. */
INLINE void prefetch_segment(const SparseList *list, const SparsePart *part, const ListSegment *segment) {
    const SparseEntry *pruned = (const SparseEntry *)part->pruned.items + segment->begin;
    const size_t first = list->first_slot[segment->cluster];
    UNROLL for (int line = 0; line < 8; line++) __builtin_prefetch(pruned + 8 * line);
    __builtin_prefetch((const quad *)list->xyz + first), __builtin_prefetch((const quad *)list->xyz + first + LANES - 1);
    __builtin_prefetch((const real *)list->values + 2 * first);
}

INLINE void sparse_pairs(int form, int sized, int want_sums, const SparseList *list, const SparseModel *model, int which,
                         double *sums) {
    const SparsePart *part = list->parts + which;
    SparseConstants c = {splat(model->cutoff2), splat(model->sigma_cutoff * model->sigma_cutoff), {{0}}, model->table,
                         model->curves, model->n_types};
    UNROLL for (int i = 0; i < 4; i++) c.constants[i] = splat(model->constants[i]);
    const real *xyz = list->xyz, *values = list->values;
    const int *types = list->types;
    const SparseEntry *pruned = part->pruned.items;
    loose_quad *forces = part->forces;
    const ListSegment *segment = part->segments.items;
    for (const ListSegment *last = segment + part->segments.count; segment < last; segment++) {
        if (segment + 3 < last) prefetch_segment(list, part, segment + 3);
        if (segment->pruned_end == segment->begin) continue;
        const int first = list->first_slot[segment->cluster];
        const Lanes at = cluster_lanes(list, first, segment->shift);
        const ClusterValues own = cluster_values(form, list, &c, first);
        Lanes pushed = {{0}}, virial = {{0}};
        vec energy = {0};
        for (int run = segment->begin, end = segment->pruned_end; run < end; run += RUN_LENGTH) {
            const SparseEntry *entry = pruned + run;
            const int count = end - run < RUN_LENGTH ? end - run : RUN_LENGTH;
            vec r2[RUN_LENGTH], inverses[RUN_LENGTH], scales[RUN_LENGTH];
            for (int i = 0; i < count; i++) {
                r2[i] = length2(away_from(&at, xyz + 4 * (size_t)entry[i].slot));
                inverses[i] = sparse_forms[form].traits & EVEN ? quick_inverse(r2[i]) : quick_rsqrt(r2[i]);
            }
            for (int i = 0; i < count; i++) {
                size_t slot = entry[i].slot;
                lane_set counts = below(quick_lanes_of(entry[i].lanes), r2[i], c.cutoff2);
                const vec other[2] = {splat(values[2 * slot]), splat(values[2 * slot + 1])}, sigma = own.values[0] + other[0];
                if (sized) counts = below(counts, r2[i], c.sigmas2 * (sigma * sigma));
                PairResult pair = evaluate_sparse(form, &c, &own, other, types[slot], r2[i], inverses[i], counts);
                scales[i] = only(counts, pair.force_over_r);
                if (want_sums) energy += only(counts, pair.energy);
            }
            for (int i = 0; i < count; i++) {
                size_t slot = entry[i].slot;
                Lanes d = away_from(&at, xyz + 4 * slot), force = {scales[i] * d.x, scales[i] * d.y, scales[i] * d.z};
                pushed.x += force.x, pushed.y += force.y, pushed.z += force.z;
                forces[slot] -= sum_xyz(force.x, force.y, force.z);
                if (want_sums) virial.x += force.x * d.x, virial.y += force.y * d.y, virial.z += force.z * d.z;
            }
        }
        UNROLL for (int lane = 0; lane < LANES; lane++)
            forces[first + lane] += (quad){pushed.x[lane], pushed.y[lane], pushed.z[lane], 0};
        if (!want_sums) continue;
        sums[SPARSE_VIRIAL] += sum_lanes(virial.x), sums[SPARSE_VIRIAL + 1] += sum_lanes(virial.y);
        sums[SPARSE_VIRIAL + 2] += sum_lanes(virial.z), sums[SPARSE_ENERGY] += sum_lanes(energy);
    }
}

#ifdef PRECISION_DOUBLE
static void add_multibody(const SparseList *list, const SparseModel *model, int which, double *sums);
#endif

static void add_sparse(const SparseList *list, const SparseModel *model, int which, int want_sums, double *sums) {
#define SPARSE_LOOP(form, sized) \
    (want_sums ? sparse_pairs(form, sized, 1, list, model, which, sums) : sparse_pairs(form, sized, 0, list, model, which, sums))
#define SPARSE_CASE(name, cost, traits, ...) \
    case name: (traits) & SIZED && model->sigma_cutoff ? SPARSE_LOOP(name, 1) : SPARSE_LOOP(name, 0); break;
    switch (model->form) {
    SPARSE_FORMS(SPARSE_CASE)
#ifdef PRECISION_DOUBLE
    default: add_multibody(list, model, which, sums);
#endif
    }
}

/* The first of the searched slots whose row is not below this one. */
static int slot_from_row(const SparseList *list, int row) {
    int low = 0;
    for (int high = list->n_searched; low < high;) {
        int middle = (low + high) / 2;
        if (list->rows[middle] < row) low = middle + 1;
        else high = middle;
    }
    return low;
}

INLINE void deliver_slot(const SparsePart *parts, int n_parts, int slot, double *total) {
    quad sum = {0};
    for (int which = 0; which < n_parts; which++) {
        loose_quad *force = (loose_quad *)parts[which].forces + slot;
        sum += *force, *force = (quad){0};
    }
    total[0] += sum[0], total[1] += sum[1], total[2] += sum[2];
}

static void deliver_sparse(const SparseList *list, int first_row, int end_row, double *f) {
    const SparsePart *parts = list->parts;
    const int *rows = list->rows;
    const int n_parts = list->n_parts, begin = slot_from_row(list, first_row), end = slot_from_row(list, end_row);
    for (int slot = begin; slot < end; slot++) deliver_slot(parts, n_parts, slot, f + 3 * (size_t)rows[slot]);
    for (int slot = list->n_searched, last = list->n_slots; slot < last; slot++)
        if (rows[slot] >= first_row && rows[slot] < end_row) deliver_slot(parts, n_parts, slot, f + 3 * (size_t)rows[slot]);
}
