/* The exposed area by linear combinations of pairwise overlaps (LCPO). With A_ij the area of sphere i inside j,
 *
 *     area_i = P1 4 pi R_i^2 + sum_j P2 A_ij + sum_j (P3 + P4 A_ij) sum_k A_jk
 *
 * over the spheres j and k that overlap i and each other. The columns hold P1 to P4 times the surface tension.
 * The triples are summed about j. Then every area belongs to a pair with the centre, and a third sphere needs only a test.
 */

/* The spheres i that overlap the centre j. The first four columns are the atom's. Then P3 + P4 A_ij, and A_ji. */
enum { OVERLAP_P3 = SPHERE_RADIUS + 1, OVERLAP_P4, OVERLAP_WEIGHT, OVERLAP_AREA };
typedef struct { real *column[SCRATCH_COLUMNS]; int *slots; int count; } Overlapping;
/* An area, and its derivative over r. */
typedef struct { vec area, slope; } Cap;
typedef struct { Cap of_centre, of_other; } Caps;

INLINE Cap buried_cap(vec radius, vec other_radius, vec r2, vec inverse_r) {
    vec excess = radius * radius - other_radius * other_radius, rim = (real)M_PI * radius;
    return (Cap){rim * (2 * radius - (r2 + excess) * inverse_r), rim * inverse_r * (excess * inverse_r * inverse_r - 1)};
}

INLINE void find_overlapping(const SortedAtoms *atoms, const int *blocks, int n_blocks, int slot, const vec *own, Overlapping *out) {
    int count = 0;
    for (int i = 0; i < n_blocks; i++) {
        const vec *other = block_columns(atoms, blocks[i]);
        vec touching = own[SPHERE_RADIUS] + other[SPHERE_RADIUS];
        unsigned lanes = lanes_below(distance2(own, other), touching * touching);
        lanes &= ~((unsigned)(blocks[i] == slot / LANES) << slot % LANES);
        UNROLL for (int lane = 0; lane < LANES; lane++) out->slots[count] = blocks[i] * LANES + lane, count += lanes >> lane & 1;
    }
    for (int i = 0; i < count; i++) {
        UNROLL for (int column = 0; column <= SPHERE_RADIUS; column++) out->column[column][i] = atom_value(atoms, out->slots[i], column);
        out->column[OVERLAP_P3][i] = atom_value(atoms, out->slots[i], LCPO_P3);
        out->column[OVERLAP_P4][i] = atom_value(atoms, out->slots[i], LCPO_P4);
    }
    /* The last vector is filled with points that touch nothing. */
    UNROLL for (int column = 0; column <= OVERLAP_P4; column++)
        store(out->column[column] + count, column < SPHERE_RADIUS ? own[column] + 100 : splat(0));
    out->count = count;
}

INLINE Caps caps_at(const vec *own, const Overlapping *spheres, int first, vec *lanes) {
    UNROLL for (int column = 0; column <= OVERLAP_P4; column++) lanes[column] = load(spheres->column[column] + first);
    vec r2 = distance2(own, lanes), inverse_r = quick_rsqrt(r2);
    return (Caps){buried_cap(own[SPHERE_RADIUS], lanes[SPHERE_RADIUS], r2, inverse_r),
                  buried_cap(lanes[SPHERE_RADIUS], own[SPHERE_RADIUS], r2, inverse_r)};
}

/* Sums the weights and the areas of the other spheres that overlap the one in each lane. */
INLINE void sum_over_thirds(const Overlapping *spheres, const vec *lanes, vec *weights, vec *areas) {
    for (int k = 0; k < spheres->count; k++) {
        vec third[SPHERE_RADIUS + 1];
        UNROLL for (int column = 0; column <= SPHERE_RADIUS; column++) third[column] = splat(spheres->column[column][k]);
        vec touching = lanes[SPHERE_RADIUS] + third[SPHERE_RADIUS];
        lane_set overlaps = below(lanes_of(ALL_LANES), distance2(lanes, third), touching * touching);
        *weights += only(overlaps, splat(spheres->column[OVERLAP_WEIGHT][k]));
        *areas += only(overlaps, splat(spheres->column[OVERLAP_AREA][k]));
    }
}

INLINE void add_area(const StageWork *work, int slot, const vec *own, const Overlapping *spheres) {
    vec lanes[OVERLAP_P4 + 1], energy = {0}, own_force[3] = {{0}};
    for (int first = 0; first < spheres->count; first += LANES) {
        Caps caps = caps_at(own, spheres, first, lanes);
        store(spheres->column[OVERLAP_WEIGHT] + first, lanes[OVERLAP_P3] + lanes[OVERLAP_P4] * caps.of_other.area);
        store(spheres->column[OVERLAP_AREA] + first, caps.of_centre.area);
    }
    for (int first = 0; first < spheres->count; first += LANES) {
        int filled = spheres->count - first < LANES ? spheres->count - first : LANES;
        lane_set real_lanes = lanes_of((1u << filled) - 1);
        Caps caps = caps_at(own, spheres, first, lanes);
        /* Each sphere passes the test against itself. */
        vec weights = own[LCPO_P2] - load(spheres->column[OVERLAP_WEIGHT] + first), areas = -caps.of_centre.area, force[3];
        sum_over_thirds(spheres, lanes, &weights, &areas);
        vec slope = only(real_lanes, weights * caps.of_centre.slope + lanes[OVERLAP_P4] * areas * caps.of_other.slope);
        energy += only(real_lanes, weights * caps.of_centre.area);
        UNROLL for (int d = 0; d < 3; d++) force[d] = slope * (own[d] - lanes[d]), own_force[d] -= force[d];
        for (int lane = 0; lane < filled; lane++)
            UNROLL for (int d = 0; d < 3; d++) add_to_atom(work, spheres->slots[first + lane], d, force[d][lane]);
    }
    quad force = sum_xyz(own_force[0], own_force[1], own_force[2]);
    UNROLL for (int d = 0; d < 3; d++) add_to_atom(work, slot, d, force[d]);
    double radius = own[SPHERE_RADIUS][0];
    work->energies[ENERGY_SOLVATION] += own[LCPO_P1][0] * 4 * M_PI * radius * radius + sum_lanes(energy);
}

/* `model` is the largest distance at which spheres touch. Overlaps are found at each step, so none is missed. */
STAGE(surface) {
    Overlapping spheres = {.slots = work->slots};
    for (int column = 0; column < SCRATCH_COLUMNS; column++)
        spheres.column[column] = (real *)work->scratch + column * (size_t)(atoms->first_block[2] + 1) * LANES;
    for (int block = begin; block < end; block++) {
        int n_blocks = find_blocks(atoms, block, *(const double *)model, 0, work->blocks);
        for (int slot = block * LANES; slot < (block + 1) * LANES && atoms->row_of_slot[slot] >= 0; slot++) {
            vec own[ATOM_COLUMNS];
            splat_atom(atoms, slot, own);
            find_overlapping(atoms, work->blocks, n_blocks, slot, own, &spheres);
            add_area(work, slot, own, &spheres);
        }
    }
}
