/* The pair loop: each atom of a cluster against a vector of its neighbours, which are gathered from anywhere.
 *
 * That wastes fewer lanes than cluster against cluster, needs no sums across lanes, and lets atoms without
 * Lennard-Jones skip it on both sides.
 */

/* By how many own atoms each stage of a pair follows the first, which takes its distance. */
enum { START_LAG = 1, FINISH_LAG = 3, FORCE_LAG = 5 };
/* AVX-512 has 32 vector registers, but too few integer ones to hold the places of 16 lanes. */
enum { CONSTANTS_IN_REGISTERS = VECTOR_BYTES == 64 };
#define REREAD_PLACES(offsets) if (LANES > 8) KEEP_IN_MEMORY(offsets)

typedef struct {
    const real *xyzq, *lj_rows;
    const int *types;
    real *forces;
    int n_types;
} AtomArrays;

/* What a vector of neighbours keeps in memory: its coefficients with each of the cluster's types, and `Choice.lanes`. */
typedef struct { vec lj[CLUSTER][2]; mask lanes; } Others;

INLINE void load_others(Others *others, int kind, const Centre *centre, const AtomArrays *atoms, const Choice *choice, int first) {
    if (kind == PARTIAL) others->lanes = __builtin_convertvector(*(const loose_ivec *)(choice->lanes + first), mask);
    if (kind == CHARGE_ONLY) return;
    int rows[LANES];
    const int *offsets = choice->offsets + first;
    REREAD_PLACES(offsets);
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        int row = 4 * *(const int *)((const char *)atoms->types + (unsigned)offsets[lane]);
        __asm__("" : "+r"(row)); /* or the compiler builds a vector of them, only to take it apart */
        rows[lane] = row;
    }
    const real *table = atoms->lj_rows;
    int type = 0;
    do {
        load_quads(table, rows, (vec *)others->lj + 2 * type);
        type += 2, table += 4 * atoms->n_types;
    } while (type < centre->n_types);
}

INLINE lane_set counted(int kind, const PairConstants *c, const Others *others, int own, vec r2) {
    return below(kind == PARTIAL ? lanes_with_bit(others->lanes, own) : lanes_of(ALL_LANES), r2, c->cutoff2);
}

/* A pair's chain of operations is longer than a processor looks ahead. So the chain is cut into four stages, and
 * each turn of the loop takes four own atoms through one stage each. The first `n_with_lj` get Lennard-Jones. */
INLINE void add_vector_forces(int form, int kind, int n_with_lj, Centre *centre, const Others *others, const AtomArrays *atoms,
                              const int *offsets, const PairConstants *c) {
    vec xyzq[4], r2[CLUSTER], strength[CLUSTER], reaction[3];
    Started started[CLUSTER];
    int rows[CLUSTER][LANES];
    load_quads(atoms->xyzq, offsets, xyzq);
    UNROLL for (int turn = 0; turn < CLUSTER + FORCE_LAG; turn++) {
        if (!CONSTANTS_IN_REGISTERS) KEEP_IN_MEMORY(c);
        KEEP_IN_MEMORY(centre);
        int own = turn - FORCE_LAG;
        if (own >= 0)
            UNROLL for (int d = 0; d < 3; d++) {
                /* The distance is taken anew, which is cheaper than keeping it. */
                vec force = strength[own] * (xyzq[d] - centre->position[own][d]);
                reaction[d] = pinned(own ? reaction[d] + force : force);
                centre->force[own][d] -= force;
            }
        own = turn - FINISH_LAG;
        if (own >= 0 && own < CLUSTER) {
            int has_lj = own < n_with_lj;
            const vec *lj = others->lj[has_lj ? centre->type[own] : 0], none = {0};
            PairValue value = finish_pair(form, 0, c, started[own], rows[own], has_lj ? lj[0] : none, has_lj ? lj[1] : none);
            vec coulomb = centre->charge[own] * xyzq[3] * value.coulomb;
            strength[own] = pinned(only(counted(kind, c, others, own, started[own].r2), has_lj ? coulomb + value.lj : coulomb));
        }
        own = turn - START_LAG;
        if (own >= 0 && own < CLUSTER) started[own] = start_pair(form, own < n_with_lj, c, r2[own], rows + own);
        if (turn < CLUSTER) r2[turn] = pinned(distance2(centre->position[turn], xyzq));
    }
    REREAD_PLACES(offsets);
    add_to_quads(atoms->forces, offsets, reaction[0], reaction[1], reaction[2]);
}

INLINE void add_kind_forces(int form, int kind, int n_with_lj, Centre *centre, const AtomArrays *atoms, const Choice *choice,
                            const PairConstants *c) {
    /* No store can change a copy, so its values may stay in registers. */
    const PairConstants copy = *c;
    if (CONSTANTS_IN_REGISTERS) c = &copy;
    for (int first = kind ? choice->ends[kind - 1] : 0, end = choice->ends[kind]; first < end; first += LANES) {
        Others others;
        load_others(&others, kind, centre, atoms, choice, first);
        add_vector_forces(form, kind, n_with_lj, centre, &others, atoms, choice->offsets + first, c);
    }
}

/* Energies have a loop of their own, so that printing them never changes a bit of the forces. */
INLINE void add_kind_energies(int form, int kind, const Centre *centre, const AtomArrays *atoms, const Choice *choice,
                              const PairConstants *c, double *sums) {
    vec lj = {0}, coulomb = {0};
    for (int first = kind ? choice->ends[kind - 1] : 0; first < choice->ends[kind]; first += LANES) {
        Others others;
        vec xyzq[4];
        load_others(&others, kind, centre, atoms, choice, first);
        load_quads(atoms->xyzq, choice->offsets + first, xyzq);
        Started started[CLUSTER];
        int rows[CLUSTER][LANES];
        for (int own = 0; own < CLUSTER; own++) started[own] = start_pair(form, 1, c, distance2(centre->position[own], xyzq), rows + own);
        for (int own = 0; own < CLUSTER; own++) {
            const vec none[2] = {{0}}, *coefficients = kind == CHARGE_ONLY ? none : others.lj[centre->type[own]];
            PairValue value = finish_pair(form, 1, c, started[own], rows[own], coefficients[0], coefficients[1]);
            lane_set counts = counted(kind, c, &others, own, started[own].r2);
            if (kind != CHARGE_ONLY) lj += only(counts, value.lj);
            coulomb += only(counts, centre->charge[own] * xyzq[3] * value.coulomb);
        }
    }
    sums[SUM_LJ] += sum_lanes(lj);
    sums[SUM_COULOMB] += sum_lanes(coulomb);
}

#define FORCE_LOOP(form, ...) \
    static void forces_##form(Centre *centre, AtomArrays atoms, Choice choice, const PairConstants *c) { \
        add_kind_forces(form, CHARGE_ONLY, 0, centre, &atoms, &choice, c); \
        UNROLL for (int kind = WITH_LJ; kind <= PARTIAL; kind++) \
            if (centre->n_with_lj <= CLUSTER / 2) add_kind_forces(form, kind, CLUSTER / 2, centre, &atoms, &choice, c); \
            else add_kind_forces(form, kind, CLUSTER, centre, &atoms, &choice, c); \
    }
#define ENERGY_LOOP(form, ...) \
    static void energies_##form(const Centre *centre, AtomArrays atoms, Choice choice, const PairConstants *c, double *sums) { \
        UNROLL for (int kind = 0; kind < N_KINDS; kind++) add_kind_energies(form, kind, centre, &atoms, &choice, c, sums); \
    }
#define FORCE_ENTRY(form, ...) [form] = forces_##form,
#define ENERGY_ENTRY(form, ...) [form] = energies_##form,

BUILT_FORMS(FORCE_LOOP)
PAIR_FORMS(ENERGY_LOOP)
static void (*const FORCE_LOOPS[])(Centre *, AtomArrays, Choice, const PairConstants *) = {BUILT_FORMS(FORCE_ENTRY)};
static void (*const ENERGY_LOOPS[])(const Centre *, AtomArrays, Choice, const PairConstants *, double *) = {
    PAIR_FORMS(ENERGY_ENTRY)};

/* Numbers the cluster's types, and fills `rows` with their coefficients: [pair of own types][any type][c12, c6, c12, c6]. */
static void fill_lj_rows(Centre *centre, const PairModel *model, const int *types, real *rows) {
    int found[CLUSTER + 1], count = 0;
    for (int own = 0; own < CLUSTER; own++) {
        int known = 0;
        found[count] = types[own];
        while (found[known] != types[own]) known++;
        centre->type[own] = known;
        count += known == count;
    }
    centre->n_types = count;
    found[count] = found[0];
    const size_t row_length = 2 * (size_t)model->n_types;
    for (int first = 0; first < count; first += 2) {
        const real *a = (const real *)model->lj + row_length * found[first], *b = (const real *)model->lj + row_length * found[first + 1];
        for (size_t i = 0; i < row_length; i += 2, rows += 4) {
            memcpy(rows, a + i, 2 * sizeof(real));
            memcpy(rows + 2, b + i, 2 * sizeof(real));
        }
    }
}

INLINE void place_centre(Centre *centre, const ClusterGrid *grid, int cluster, const int shift[3], real coulomb) {
    const real *xyzq = (const real *)grid->xyzq + 4 * (size_t)cluster * CLUSTER;
    UNROLL for (int d = 0; d < 3; d++) {
        vec moved = splat(shift[d] * grid->box[d]);
        UNROLL for (int own = 0; own < CLUSTER; own++)
            centre->position[own][d] = splat(xyzq[4 * own + d]) + moved, centre->force[own][d] = (vec){0};
    }
    UNROLL for (int own = 0; own < CLUSTER; own++) centre->charge[own] = splat(xyzq[4 * own + 3]) * coulomb;
}

/* The virial gets only the images' part here. `slot_virial` adds the rest. */
INLINE void unload_centre(const Centre *centre, const ClusterGrid *grid, int cluster, const int shift[3], real *forces,
                          double *virial) {
    quad total = {0};
    UNROLL for (int own = 0; own < CLUSTER; own++) {
        quad force = sum_xyz(centre->force[own][0], centre->force[own][1], centre->force[own][2]);
        *(loose_quad *)(forces + 4 * ((size_t)cluster * CLUSTER + own)) += force;
        total += force;
    }
    UNROLL for (int d = 0; d < 3; d++) virial[d] += shift[d] * grid->box[d] * total[d];
}

static void add_pairs(const ClusterGrid *grid, const PairList *list, const PairModel *model, int begin, int end,
                      const PairWork *work, int want_energy, double *sums) {
    const PairConstants constants = pair_constants(model);
    const AtomArrays atoms = {grid->xyzq, work->lj_rows, grid->types, work->forces, model->n_types};
    Centre centre;
    for (int cluster = begin; cluster < end; cluster++) {
        ClusterRow row = list->rows[cluster];
        const Segment *segment = (const Segment *)list->parts[row.part].segments.items + row.first_segment;
        centre.n_with_lj = 31 - __builtin_clz(2u * grid->has_lj[cluster] + 1);
        fill_lj_rows(&centre, model, grid->types + (size_t)cluster * CLUSTER, work->lj_rows);
        for (const Segment *last = segment + row.n_segments; segment < last; segment++) {
            place_centre(&centre, grid, cluster, segment->shift, model->coulomb);
            Choice choice = choose_atoms(&centre, grid, list, cluster, segment, work);
            FORCE_LOOPS[model->force_form](&centre, atoms, choice, &constants);
            if (want_energy) ENERGY_LOOPS[model->energy_form](&centre, atoms, choice, &constants, sums);
            unload_centre(&centre, grid, cluster, segment->shift, work->forces, sums + SUM_VIRIAL);
        }
    }
}
