/* Multi-body terms, between two beads and their companions in the chain: base pairing and the reading of DNA by
 * proteins. The pairs within the cutoff are collected, and taken a vector at a time. Of a pair, the bead with the lower
 * `order` comes first. Where a companion is missing its slot holds the bead itself, with the type -1. */

enum { SUGAR, BEFORE, AFTER };
/* K of the cones in base pairing, and in cross stacking. */
enum { PAIR_CONE = 12, STACK_CONE = 8 };
#define BODY_BATCH 256

typedef struct { const SparseList *list; const SparseModel *model; TermWork work; TermSums sums; } Multibody;

/* A bead with its companions, in each lane. */
typedef struct { AtomLanes bead, companions[COMPANIONS]; vec3 at; ivec types; } Body;

INLINE ivec types_at(const SparseList *list, const AtomLanes *beads) {
    ivec types;
    UNROLL for (int lane = 0; lane < LANES; lane++) types[lane] = list->types[beads->offset[lane] / 4];
    return types;
}

INLINE Body body_at(const SparseList *list, const int *slots) {
    Body body;
    ivec slot = *(const loose_ivec *)slots;
    store_indices(&body.bead.offset, 4 * slot);
    UNROLL for (int k = 0; k < COMPANIONS; k++)
        store_indices(&body.companions[k].offset, 4 * (list->n_searched + COMPANIONS * slot + k));
    body.at = gather3(list->xyz, &body.bead), body.types = types_at(list, &body.bead);
    return body;
}

/* An arm with the force on its tip. Its root takes the reaction. */
typedef struct { Arm arm; vec3 force; const AtomLanes *tip, *root; } Lever;

INLINE Lever lever(const Multibody *w, const AtomLanes *tip, const AtomLanes *root, vec3 root_at) {
    return (Lever){arm_of(separation(&w->sums.box, gather3(w->work.x, tip), root_at)), {{0}}, tip, root};
}

INLINE void stretch_lever(Lever *l, vec slope) { l->force = minus(l->force, times(slope * l->arm.inverse, l->arm.d)); }

INLINE void push_lever(Multibody *w, const Lever *l) {
    scatter_add3(w->work.forces, l->tip, l->force);
    scatter_add3(w->work.forces, l->root, negated(l->force));
    w->sums.virial = plus(w->sums.virial, by_axis(l->arm.d, l->force));
}

/* The cone on the angle between two levers. */
typedef struct { Lever *a, *b; vec cosine; Factor factor; } Aim;

INLINE Aim aim_of(Lever *a, Lever *b, vec rest, double k) {
    Corner corner = corner_of(&a->arm, &b->arm);
    return (Aim){a, b, corner.cosine, cone(&corner, rest, k)};
}

/* `rest` is the product of the energy's other factors. */
INLINE void turn_levers(const Aim *aim, vec rest) {
    bend(&aim->a->arm, &aim->b->arm, aim->cosine, -rest * aim->factor.slope, &aim->a->force, &aim->b->force);
}

INLINE void load_columns(const real *table, ivec rows, int width, int count, vec *columns) {
    int offsets[LANES];
    store_indices(&offsets, width * rows);
    UNROLL for (int k = 0; k < count; k += 2) load_pairs(table + k, offsets, columns + k, columns + k + 1);
}

INLINE ivec cross_stack_rows(const Multibody *w, int which, const Body *base, const AtomLanes *other) {
    return 20 * which + 5 * base->types + types_at(w->list, other) + 1;
}

/* A base against the neighbour of its partner. Returns the energy before the cone that both share.
 * `curves` is [which][base][no base, then the neighbour's][depth, distance, angle, unused]. alpha = 4/Å. */
INLINE vec cross_stack(Multibody *w, int which, const Body *base, Lever *sugar, const AtomLanes *other, vec weight,
                       vec shared) {
    vec p[4];
    load_columns(w->model->curves, cross_stack_rows(w, which, base, other), 4, 4, p);
    Lever across = lever(w, other, &base->bead, base->at);
    Factor well = split_morse(across.arm.r, weight * p[0], p[1], 4).well;
    Aim aim = aim_of(sugar, &across, p[2], STACK_CONE);
    stretch_lever(&across, shared * aim.factor.value * well.slope);
    turn_levers(&aim, shared * well.value);
    push_lever(w, &across);
    return aim.factor.value * well.value;
}

/* 3SPN.2C (Freeman et al. 2014). alpha = 2/Å. Table, by the first base: theta1, the supplement of theta2,
 * theta3, the distance, the depth, and the cosine and the sine of phi1. */
INLINE void pair_bases(Multibody *w, const Body *a, const Body *b, vec weight) {
    vec p[8];
    load_columns(w->model->table, a->types, 8, 8, p);
    Lever bond = lever(w, &b->bead, &a->bead, a->at);
    Lever sugar_a = lever(w, a->companions + SUGAR, &a->bead, a->at), sugar_b = lever(w, b->companions + SUGAR, &b->bead, b->at);
    SplitMorse morse = split_morse(bond.arm.r, weight * p[4], p[3], 2);
    Aim first = aim_of(&sugar_a, &bond, p[0], PAIR_CONE), second = aim_of(&sugar_b, &bond, p[1], PAIR_CONE);
    vec both = first.factor.value * second.factor.value;
    w->sums.energy += morse.wall.value;
    stretch_lever(&bond, morse.wall.slope);
    if (bits_where(both != 0)) {
        Torsion t = {.f = sugar_a.arm.d, .g = negated(bond.arm.d), .h = sugar_b.arm.d};
        complete_torsion(&t);
        vec twisted = 0.5 * (1 + t.cosine * p[5] + t.sine * p[6]), well = twisted * morse.well.value;
        w->sums.energy += both * well;
        stretch_lever(&bond, both * twisted * morse.well.slope);
        turn_levers(&first, second.factor.value * well);
        turn_levers(&second, first.factor.value * well);
        TorsionForces on = torsion_forces(&t, 0.5 * (t.cosine * p[6] - t.sine * p[5]) * both * morse.well.value);
        sugar_a.force = plus(sugar_a.force, on.first), sugar_b.force = plus(sugar_b.force, on.last);
        bond.force = minus(bond.force, on.axis);
    }
    Aim third = aim_of(&sugar_a, &sugar_b, p[2], PAIR_CONE);
    if (bits_where(third.factor.value != 0)) {
        vec stacks = cross_stack(w, 0, a, &sugar_a, b->companions + BEFORE, weight, third.factor.value);
        stacks += cross_stack(w, 1, b, &sugar_b, a->companions + AFTER, weight, third.factor.value);
        w->sums.energy += third.factor.value * stacks;
        turn_levers(&third, stacks);
    }
    push_lever(w, &bond), push_lever(w, &sugar_a), push_lever(w, &sugar_b);
}

/* PWMcos (Tan and Takada 2018): a Gaussian of the distance, times a cone on each angle. A protein's type is its row of
 * the table: the distance, the angles with the sugar, the strand and the protein's chain, and the energy for each
 * base. A phosphate has the type 0 and no strand. `cone` is K, and a term ends `reach` beyond its distance. */
INLINE void read_dna(Multibody *w, int has_strand, const Body *protein, const Body *dna, vec weight) {
    const double *table = w->model->table, *c = w->model->constants, inverse_width = c[0], cone = c[1], reach = c[2];
    vec p[4], height;
    load_columns(table, protein->types, 8, 4, p);
    UNROLL for (int lane = 0; lane < LANES; lane++) height[lane] = table[8 * protein->types[lane] + 4 + dna->types[lane]];
    Lever bond = lever(w, &protein->bead, &dna->bead, dna->at);
    Factor well = bell(bond.arm.r - p[0], keep(bond.arm.r < p[0] + reach, weight * height), splat(inverse_width));
    if (!bits_where(well.value != 0)) return;
    const AtomLanes *c_side = protein->companions + AFTER, *five = dna->companions + BEFORE;
    Lever levers[3] = {lever(w, dna->companions + SUGAR, &dna->bead, dna->at),
                       lever(w, protein->companions + BEFORE, c_side, gather3(w->work.x, c_side))};
    Aim aims[3] = {aim_of(&bond, levers, p[1], cone), aim_of(&bond, levers + 1, p[3], cone),
                   {.factor = {splat(1)}}};
    if (has_strand) {
        levers[2] = lever(w, dna->companions + AFTER, five, gather3(w->work.x, five));
        aims[2] = aim_of(&bond, levers + 2, p[2], cone);
    }
    vec all = aims[0].factor.value * aims[1].factor.value * aims[2].factor.value;
    if (!bits_where(all != 0)) return;
    w->sums.energy += all * well.value;
    stretch_lever(&bond, all * well.slope);
    UNROLL for (int k = 0; k < 2 + has_strand; k++) {
        turn_levers(aims + k, well.value * aims[(k + 1) % 3].factor.value * aims[(k + 2) % 3].factor.value);
        push_lever(w, levers + k);
    }
    push_lever(w, &bond);
}

/* Whether the angle between two vectors may be in the cone about `rest`: cos(angle - rest) > cos(pi/K). */
INLINE mask may_aim(vec3 a, vec3 b, vec rest, double k) {
    vec cosine = dot(a, b) * quick_rsqrt(dot(a, a) * dot(b, b) + 1e-30), minus_rest_cosine, rest_sine;
    near_sincos(rest - M_PI_2, &minus_rest_cosine, &rest_sine);
    /* What the product of the sines must make up. */
    vec lack = (cos(M_PI / k) - 1e-6) + cosine * minus_rest_cosine;
    return (lack <= 0) | (lack * lack < (1 - cosine * cosine) * rest_sine * rest_sine);
}

/* The lanes in which `pair_bases` may give anything. Most bases in reach do not face each other. */
INLINE unsigned may_pair(const Multibody *w, const Body *a, const Body *b) {
    const Box *box = &w->sums.box;
    const Body *bases[2] = {a, b};
    const AtomLanes *others[2] = {b->companions + BEFORE, a->companions + AFTER};
    vec p[4], stack[4];
    vec3 bond = separation(box, b->at, a->at), sugars[2];
    mask stacks = {0};
    load_columns(w->model->table, a->types, 8, 4, p);
    UNROLL for (int which = 0; which < 2; which++) {
        const Body *base = bases[which];
        sugars[which] = separation(box, gather3(w->work.x, base->companions + SUGAR), base->at);
        load_columns(w->model->curves, cross_stack_rows(w, which, base, others[which]), 4, 4, stack);
        stacks |= may_aim(sugars[which], separation(box, gather3(w->work.x, others[which]), base->at), stack[2], STACK_CONE);
    }
    mask faces = may_aim(sugars[0], bond, p[0], PAIR_CONE) & may_aim(sugars[1], bond, p[1], PAIR_CONE);
    return bits_where((dot(bond, bond) < p[3] * p[3]) | faces | (stacks & may_aim(sugars[0], sugars[1], p[2], PAIR_CONE)));
}

typedef int BodyPairs[2][BODY_BATCH + 2 * LANES];

INLINE void fill_last_vector(BodyPairs slots, int count) {
    for (int spare = count; spare < count + LANES; spare++) slots[0][spare] = slots[0][0], slots[1][spare] = slots[1][0];
}

/* Drops the pairs that cannot face each other, and returns how many are left. */
static int keep_facing_bases(const Multibody *w, BodyPairs slots, int count) {
    uint16_t chosen[BODY_BATCH / LANES + 1];
    int kept = 0;
    fill_last_vector(slots, count);
    for (int row = 0; row < count; row += LANES) {
        Body a = body_at(w->list, slots[0] + row), b = body_at(w->list, slots[1] + row);
        chosen[row / LANES] = may_pair(w, &a, &b);
    }
    for (unsigned row = 0; row < (unsigned)count; row++) {
        slots[0][kept] = slots[0][row], slots[1][kept] = slots[1][row];
        kept += chosen[row / LANES] >> row % LANES & 1;
    }
    return kept;
}

static void add_batch(Multibody *w, BodyPairs slots, int count) {
    if (w->model->form == BASE_PAIRS) count = keep_facing_bases(w, slots, count);
    fill_last_vector(slots, count);
    for (int row = 0; row < count; row += LANES) {
        Body a = body_at(w->list, slots[0] + row), b = body_at(w->list, slots[1] + row);
        vec weight = only(lanes_of(count - row < LANES ? (1u << (count - row)) - 1 : ALL_LANES), splat(1));
        if (w->model->form == BASE_PAIRS) pair_bases(w, &a, &b, weight);
        else read_dna(w, w->model->form == BASE_READING, &a, &b, weight);
    }
}

static void add_multibody(const SparseList *list, const SparseModel *model, int which, double *sums) {
    const SparsePart *part = list->parts + which;
    const real *xyz = list->xyz, *values = list->values;
    const SparseEntry *pruned = part->pruned.items;
    Multibody w = {list, model, {.x = xyz, .box = list->box, .forces = part->forces}};
    w.sums = start_terms(&w.work);
    BodyPairs slots;
    int count = 0;
    const ListSegment *segment = part->segments.items;
    for (const ListSegment *last = segment + part->segments.count; segment < last; segment++) {
        const int first = list->first_slot[segment->cluster];
        const Lanes at = cluster_lanes(list, first, segment->shift);
        for (int index = segment->begin; index < segment->pruned_end; index++) {
            int other = pruned[index].slot;
            unsigned lanes = pruned[index].lanes & lanes_within(&at, xyz + 4 * (size_t)other, splat(model->cutoff2));
            for (; lanes; lanes &= lanes - 1, count++) {
                int own = first + __builtin_ctz(lanes), is_later = values[2 * (size_t)own] > values[2 * (size_t)other];
                slots[is_later][count] = own, slots[!is_later][count] = other;
            }
            if (count >= BODY_BATCH) add_batch(&w, slots, count), count = 0;
        }
    }
    if (count) add_batch(&w, slots, count);
    add_sums(sums + SPARSE_VIRIAL, w.sums.virial);
    sums[SPARSE_ENERGY] += sum_lanes(w.sums.energy);
}
