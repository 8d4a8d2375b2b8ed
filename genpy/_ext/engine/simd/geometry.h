/* Three-vectors with a different term in each lane. */

typedef struct { vec x, y, z; } vec3;
typedef struct { int offset[LANES]; } AtomLanes;

INLINE vec3 plus(vec3 a, vec3 b) { return (vec3){a.x + b.x, a.y + b.y, a.z + b.z}; }
INLINE vec3 minus(vec3 a, vec3 b) { return (vec3){a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE vec3 negated(vec3 a) { return (vec3){-a.x, -a.y, -a.z}; }
INLINE vec3 times(vec s, vec3 a) { return (vec3){s * a.x, s * a.y, s * a.z}; }
INLINE vec3 by_axis(vec3 a, vec3 b) { return (vec3){a.x * b.x, a.y * b.y, a.z * b.z}; }
INLINE vec dot(vec3 a, vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE vec3 cross(vec3 a, vec3 b) { return (vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
INLINE vec3 unit(vec3 a) { return times(vrsqrt(dot(a, a)), a); }

INLINE void add_sums(double *sums, vec3 value) {
    sums[0] += sum_lanes(value.x), sums[1] += sum_lanes(value.y), sums[2] += sum_lanes(value.z);
}

INLINE AtomLanes atoms_at(const TermTable *table, int column, int row) {
    AtomLanes atoms;
    store_indices(&atoms.offset, 3 * *(const loose_ivec *)(table->atoms + (size_t)column * table->n_rows + row));
    return atoms;
}

INLINE vec parameter_at(const TermTable *table, int column, int row) {
    return load(table->parameters + (size_t)column * table->n_rows + row);
}

INLINE vec3 gather3(const double *from, const AtomLanes *atoms) {
    vec3 value;
    vec y_again;
    load_pairs(from, atoms->offset, &value.x, &value.y);
    load_pairs(from + 1, atoms->offset, &y_again, &value.z);
    return value;
}

typedef double loose_duo __attribute__((vector_size(16), aligned(8), may_alias));

/* Adds to the atoms' rows lane by lane, since an atom may stand in several lanes. */
INLINE void scatter_add3(double *to, const AtomLanes *atoms, vec3 value) {
    const Places places = read_places(atoms->offset);
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        double *target = to + places.lane[lane];
        *(loose_duo *)target += (loose_duo){value.x[lane], value.y[lane]};
        target[2] += value.z[lane];
    }
}

/* The angle in [-pi, pi] of a point on the unit circle. Three halvings bring it within the reach of
 * the arctangent's series: tan(pi/16)^25 / 25 is below the rounding of a double. */
INLINE vec angle_of(vec cosine, vec sine) {
    vec t = sine / (1 + vabs(cosine));
    UNROLL for (int halving = 0; halving < 2; halving++) t = t / (1 + vsqrt(1 + t * t));
    vec t2 = t * t, series = {0};
    UNROLL for (int n = 23; n > 0; n -= 2) series = 8.0 / n - t2 * series;
    vec folded = t * series;
    return choose(cosine < 0, choose(sine < 0, splat(-M_PI), splat(M_PI)) - folded, folded);
}
