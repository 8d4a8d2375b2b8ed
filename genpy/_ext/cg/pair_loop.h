/* The pair loop of sparse systems: a cluster across the lanes, against one bead at a time. */

/* Keeps in `near` the meetings that may count before any bead has moved by half the skin. */
static void prune_meetings(const SparseList *list, const SparseModel *model, int which) {
    const SparsePart *part = list->parts + which;
    const real *xyz = list->xyz, *values = list->values, skin = model->skin, sizes = model->sizes_reached;
    const vec cutoff = splat(sqrt(model->cutoff2));
    const Meeting *meetings = part->meetings.items;
    Meeting *near = part->near.items;
    Stretch *stretch = part->stretches.items;
    for (const Stretch *last = stretch + part->stretches.count; stretch < last; stretch++) {
        int first = list->first_slot[stretch->cluster], kept = stretch->begin;
        const Lanes at = cluster_lanes(list, first, stretch->shift);
        const vec half_sigma = cluster_values(REPULSION, list, NULL, first).first;
        for (int index = stretch->begin, end = stretch->end; index < end; index++) {
            const Meeting meeting = meetings[index];
            size_t slot = meeting.slot;
            vec reach = (sizes ? vmin(sizes * (half_sigma + values[2 * slot]), cutoff) : cutoff) + skin;
            near[kept] = meeting;
            kept += (meeting.lanes & lanes_within(&at, xyz + 4 * slot, reach * reach)) != 0;
        }
        stretch->near_end = kept;
    }
}

/* A pair's chain of operations is longer than the processor looks ahead. So a run of meetings goes through three loops. */
#define RUN_OF_MEETINGS 64

/* In a large system the list comes from memory, and the gaps that pruning leaves defeat the processor's own foresight. */
INLINE void fetch_ahead(const SparseList *list, const SparsePart *part, const Stretch *stretch) {
    const Meeting *near = (const Meeting *)part->near.items + stretch->begin;
    const size_t first = list->first_slot[stretch->cluster];
    UNROLL for (int line = 0; line < 8; line++) __builtin_prefetch(near + 8 * line);
    __builtin_prefetch((const quad *)list->xyz + first), __builtin_prefetch((const quad *)list->xyz + first + LANES - 1);
    __builtin_prefetch((const real *)list->values + 2 * first);
}

INLINE void sparse_pairs(int form, int sized, int want_sums, const SparseList *list, const SparseModel *model, int which,
                         double *sums) {
    const SparsePart *part = list->parts + which;
    const FormConstants c = form_constants(model);
    const real *xyz = list->xyz, *values = list->values;
    const int *types = list->types;
    const Meeting *near = part->near.items;
    loose_quad *forces = part->forces;
    const Stretch *stretch = part->stretches.items;
    for (const Stretch *last = stretch + part->stretches.count; stretch < last; stretch++) {
        if (stretch + 3 < last) fetch_ahead(list, part, stretch + 3);
        if (stretch->near_end == stretch->begin) continue;
        const int first = list->first_slot[stretch->cluster];
        const Lanes at = cluster_lanes(list, first, stretch->shift);
        const ClusterValues own = cluster_values(form, list, &c, first);
        Lanes pushed = {{0}}, virial = {{0}};
        vec energy = {0};
        for (int run = stretch->begin, end = stretch->near_end; run < end; run += RUN_OF_MEETINGS) {
            const Meeting *met = near + run;
            const int count = end - run < RUN_OF_MEETINGS ? end - run : RUN_OF_MEETINGS;
            vec r2[RUN_OF_MEETINGS], inverses[RUN_OF_MEETINGS], scales[RUN_OF_MEETINGS];
            for (int i = 0; i < count; i++) {
                r2[i] = length2(away_from(&at, xyz + 4 * (size_t)met[i].slot));
                inverses[i] = inverse_of_form(form, r2[i]);
            }
            for (int i = 0; i < count; i++) {
                size_t slot = met[i].slot;
                lane_set counts = below(quick_lanes_of(met[i].lanes), r2[i], c.cutoff2);
                PairResult pair = pair_of_form(form, sized, &c, &own, values + 2 * slot, types[slot], r2[i], inverses[i], &counts);
                scales[i] = only(counts, pair.force_over_r);
                if (want_sums) energy += only(counts, pair.energy);
            }
            for (int i = 0; i < count; i++) {
                size_t slot = met[i].slot;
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
static void add_sites(const SparseList *list, const SparseModel *model, int which, double *sums);
#endif

static void add_sparse(const SparseList *list, const SparseModel *model, int which, int want_sums, double *sums) {
#define LOOP(form, sized) \
    (want_sums ? sparse_pairs(form, sized, 1, list, model, which, sums) : sparse_pairs(form, sized, 0, list, model, which, sums))
    switch (model->form) {
    case REPULSION: model->sizes_reached ? LOOP(REPULSION, 1) : LOOP(REPULSION, 0); break;
    case ASHBAUGH_HATCH: model->sizes_reached ? LOOP(ASHBAUGH_HATCH, 1) : LOOP(ASHBAUGH_HATCH, 0); break;
    case ASHBAUGH_HATCH_TYPED: LOOP(ASHBAUGH_HATCH_TYPED, 0); break;
    case LJ_TYPED: LOOP(LJ_TYPED, 0); break;
    case DEBYE_HUCKEL: LOOP(DEBYE_HUCKEL, 0); break;
    case TYPED_MORSE: LOOP(TYPED_MORSE, 0); break;
    case TABULATED: LOOP(TABULATED, 0); break;
    case BARE_CHARGES: LOOP(BARE_CHARGES, 0); break;
#ifdef PRECISION_DOUBLE
    default: add_sites(list, model, which, sums);
#endif
    }
#undef LOOP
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
