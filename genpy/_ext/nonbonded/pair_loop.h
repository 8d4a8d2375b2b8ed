/* The all-atom pair loop: each atom i of an i-cluster (`ci`) against a vector of j-atoms, gathered from anywhere. That
 * wastes fewer lanes than cluster against cluster, needs no sums across lanes, and lets atoms without Lennard-Jones
 * skip it on both sides.
 *
 * When the neighbour list is built, clusters.pyx sorts the atoms into clusters of eight slots, and pair_search.h lists
 * the j-atoms of each periodic image of each cluster in a segment. Positions and charges are xyzq[slot][4], and each
 * thread has its own forces[slot][4]. At every step `add_pairs`, at the end of this file, does this for each segment:
 *   1. load_i_cluster shifts the cluster to its image, and broadcasts each of its values to a vector;
 *   2. prune (pair_prune.h) keeps the j-atoms that are within the cutoff now, sorted by kind;
 *   3. add_vector_forces evaluates a form of pair_forms.h for a vector of them, and scatters their forces;
 *   4. unload_i_cluster sums the cluster's forces over the lanes.
 */

/* By how many i-atoms each stage of a pair follows the first, which takes its distance. */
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

/* What a vector of j-atoms keeps in memory: its coefficients with each of the cluster's types, and `PrunedList.lanes`. */
typedef struct { vec lj[CLUSTER][2]; mask lanes; } JAtoms;

INLINE void load_j_atoms(JAtoms *j, int kind, const ICluster *ci, const AtomArrays *atoms, const PrunedList *pruned, int first) {
    if (kind == PARTIAL) j->lanes = __builtin_convertvector(*(const loose_ivec *)(pruned->lanes + first), mask);
    if (kind == CHARGE_ONLY) return;
    int rows[LANES];
    const int *offsets = pruned->offsets + first;
    REREAD_PLACES(offsets);
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        int row = 4 * *(const int *)((const char *)atoms->types + (unsigned)offsets[lane]);
        __asm__("" : "+r"(row)); /* or the compiler builds a vector of them, only to take it apart */
        rows[lane] = row;
    }
    const real *table = atoms->lj_rows;
    int type = 0;
    do {
        load_quads(table, rows, (vec *)j->lj + 2 * type);
        type += 2, table += 4 * atoms->n_types;
    } while (type < ci->n_types);
}

INLINE lane_set counted(int kind, const PairConstants *c, const JAtoms *j, int i, vec r2) {
    return below(kind == PARTIAL ? lanes_with_bit(j->lanes, i) : lanes_of(ALL_LANES), r2, c->cutoff2);
}

/* A pair's chain of operations is longer than a processor looks ahead. So the chain is cut into four stages, and
 * each tick of the loop takes four i-atoms through one stage each. The first `n_with_lj` get Lennard-Jones. */
INLINE void add_vector_forces(int form, int kind, int n_with_lj, ICluster *ci, const JAtoms *j, const AtomArrays *atoms,
                              const int *offsets, const PairConstants *c) {
    vec xyzq[4], r2[CLUSTER], strength[CLUSTER], reaction[3];
    Started started[CLUSTER];
    int rows[CLUSTER][LANES];
    load_quads(atoms->xyzq, offsets, xyzq);
    UNROLL for (int tick = 0; tick < CLUSTER + FORCE_LAG; tick++) {
        if (!CONSTANTS_IN_REGISTERS) KEEP_IN_MEMORY(c);
        KEEP_IN_MEMORY(ci);
        int i = tick - FORCE_LAG;
        if (i >= 0)
            UNROLL for (int d = 0; d < 3; d++) {
                /* The distance is taken anew, which is cheaper than keeping it. */
                vec force = strength[i] * (xyzq[d] - ci->position[i][d]);
                reaction[d] = pinned(i ? reaction[d] + force : force);
                ci->force[i][d] -= force;
            }
        i = tick - FINISH_LAG;
        if (i >= 0 && i < CLUSTER) {
            int has_lj = i < n_with_lj;
            const vec *lj = j->lj[has_lj ? ci->type[i] : 0], none = {0};
            PairValue value = finish_pair(form, 0, c, started[i], rows[i], has_lj ? lj[0] : none, has_lj ? lj[1] : none);
            vec coulomb = ci->charge[i] * xyzq[3] * value.coulomb;
            strength[i] = pinned(only(counted(kind, c, j, i, started[i].r2), has_lj ? coulomb + value.lj : coulomb));
        }
        i = tick - START_LAG;
        if (i >= 0 && i < CLUSTER) started[i] = start_pair(form, i < n_with_lj, c, r2[i], rows + i);
        if (tick < CLUSTER) r2[tick] = pinned(distance2(ci->position[tick], xyzq));
    }
    REREAD_PLACES(offsets);
    add_to_quads(atoms->forces, offsets, reaction[0], reaction[1], reaction[2]);
}

INLINE void add_kind_forces(int form, int kind, int n_with_lj, ICluster *ci, const AtomArrays *atoms, const PrunedList *pruned,
                            const PairConstants *c) {
    /* No store can change a copy, so its values may stay in registers. */
    const PairConstants copy = *c;
    if (CONSTANTS_IN_REGISTERS) c = &copy;
    for (int first = kind ? pruned->ends[kind - 1] : 0, end = pruned->ends[kind]; first < end; first += LANES) {
        JAtoms j;
        load_j_atoms(&j, kind, ci, atoms, pruned, first);
        add_vector_forces(form, kind, n_with_lj, ci, &j, atoms, pruned->offsets + first, c);
    }
}

/* Energies have a loop of their own, so that printing them never changes a bit of the forces. */
INLINE void add_kind_energies(int form, int kind, const ICluster *ci, const AtomArrays *atoms, const PrunedList *pruned,
                              const PairConstants *c, double *sums) {
    vec lj = {0}, coulomb = {0};
    for (int first = kind ? pruned->ends[kind - 1] : 0; first < pruned->ends[kind]; first += LANES) {
        JAtoms j;
        vec xyzq[4];
        load_j_atoms(&j, kind, ci, atoms, pruned, first);
        load_quads(atoms->xyzq, pruned->offsets + first, xyzq);
        Started started[CLUSTER];
        int rows[CLUSTER][LANES];
        for (int i = 0; i < CLUSTER; i++) started[i] = start_pair(form, 1, c, distance2(ci->position[i], xyzq), rows + i);
        for (int i = 0; i < CLUSTER; i++) {
            const vec none[2] = {{0}}, *coefficients = kind == CHARGE_ONLY ? none : j.lj[ci->type[i]];
            PairValue value = finish_pair(form, 1, c, started[i], rows[i], coefficients[0], coefficients[1]);
            lane_set counts = counted(kind, c, &j, i, started[i].r2);
            if (kind != CHARGE_ONLY) lj += only(counts, value.lj);
            coulomb += only(counts, ci->charge[i] * xyzq[3] * value.coulomb);
        }
    }
    sums[SUM_LJ] += sum_lanes(lj);
    sums[SUM_COULOMB] += sum_lanes(coulomb);
}

#define FORCE_LOOP(form, ...) \
    static void forces_##form(ICluster *ci, AtomArrays atoms, PrunedList pruned, const PairConstants *c) { \
        add_kind_forces(form, CHARGE_ONLY, 0, ci, &atoms, &pruned, c); \
        UNROLL for (int kind = WITH_LJ; kind <= PARTIAL; kind++) \
            if (ci->n_with_lj <= CLUSTER / 2) add_kind_forces(form, kind, CLUSTER / 2, ci, &atoms, &pruned, c); \
            else add_kind_forces(form, kind, CLUSTER, ci, &atoms, &pruned, c); \
    }
#define ENERGY_LOOP(form, ...) \
    static void energies_##form(const ICluster *ci, AtomArrays atoms, PrunedList pruned, const PairConstants *c, double *sums) { \
        UNROLL for (int kind = 0; kind < N_KINDS; kind++) add_kind_energies(form, kind, ci, &atoms, &pruned, c, sums); \
    }
#define FORCE_ENTRY(form, ...) [form] = forces_##form,
#define ENERGY_ENTRY(form, ...) [form] = energies_##form,

BUILT_FORMS(FORCE_LOOP)
PAIR_FORMS(ENERGY_LOOP)
static typeof(forces_DIRECT) *const FORCE_LOOPS[] = {BUILT_FORMS(FORCE_ENTRY)};
static typeof(energies_DIRECT) *const ENERGY_LOOPS[] = {PAIR_FORMS(ENERGY_ENTRY)};

/* Numbers the cluster's types, and fills `rows` with their coefficients: [pair of i-types][any type][c12, c6, c12, c6]. */
static void fill_lj_rows(ICluster *ci, const PairModel *model, const int *types, real *rows) {
    int found[CLUSTER + 1], count = 0;
    for (int i = 0; i < CLUSTER; i++) {
        int known = 0;
        found[count] = types[i];
        while (found[known] != types[i]) known++;
        ci->type[i] = known;
        count += known == count;
    }
    ci->n_types = count;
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

INLINE void load_i_cluster(ICluster *ci, const ClusterGrid *grid, int cluster, const int shift[3], real coulomb) {
    const real *xyzq = (const real *)grid->xyzq + 4 * (size_t)cluster * CLUSTER;
    UNROLL for (int d = 0; d < 3; d++) {
        vec moved = splat(box_shift(grid->box, shift, d));
        UNROLL for (int i = 0; i < CLUSTER; i++)
            ci->position[i][d] = splat(xyzq[4 * i + d]) + moved, ci->force[i][d] = (vec){0};
    }
    UNROLL for (int i = 0; i < CLUSTER; i++) ci->charge[i] = splat(xyzq[4 * i + 3]) * coulomb;
}

/* Adds the cluster's forces, and the image's part of the virial. `slot_virial` adds the rest. */
INLINE void unload_i_cluster(const ICluster *ci, const ClusterGrid *grid, int cluster, const int shift[3], real *forces,
                          double *virial) {
    quad total = {0};
    UNROLL for (int i = 0; i < CLUSTER; i++) {
        quad force = sum_xyz(ci->force[i][0], ci->force[i][1], ci->force[i][2]);
        *(loose_quad *)(forces + 4 * ((size_t)cluster * CLUSTER + i)) += force;
        total += force;
    }
    UNROLL for (int d = 0; d < 3; d++) virial[d] += box_shift(grid->box, shift, d) * total[d];
}

static void add_pairs(const ClusterGrid *grid, const PairList *list, const PairModel *model, int begin, int end,
                      const PairWork *work, int want_energy, double *sums) {
    const PairConstants constants = pair_constants(model);
    const AtomArrays atoms = {grid->xyzq, work->lj_rows, grid->types, work->forces, model->n_types};
    ICluster ci;
    for (int cluster = begin; cluster < end; cluster++) {
        ClusterRow row = list->rows[cluster];
        const Segment *segment = (const Segment *)list->parts[row.part].segments.items + row.first_segment;
        ci.n_with_lj = 31 - __builtin_clz(2u * grid->has_lj[cluster] + 1);
        fill_lj_rows(&ci, model, grid->types + (size_t)cluster * CLUSTER, work->lj_rows);
        for (const Segment *last = segment + row.n_segments; segment < last; segment++) {
            load_i_cluster(&ci, grid, cluster, segment->shift, model->coulomb);
            PrunedList pruned = prune(&ci, grid, list, cluster, segment, work);
            FORCE_LOOPS[model->force_form](&ci, atoms, pruned, &constants);
            if (want_energy) ENERGY_LOOPS[model->energy_form](&ci, atoms, pruned, &constants, sums);
            unload_i_cluster(&ci, grid, cluster, segment->shift, work->forces, sums + SUM_VIRIAL);
        }
    }
}
