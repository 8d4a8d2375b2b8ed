/* The pair formulas of sparse systems. A bead has two values and a type. */

/* Against so many types, a cluster holds its Morse parameters ready. */
#define FEW_TYPES 3

/* A cluster's own values, and what else stays the same over its meetings. */
typedef struct {
    vec first, second, by_type[3];
    vec morse_rows[FEW_TYPES][4];
    int table_rows[LANES];
} ClusterValues;

typedef struct { vec cutoff2, sizes2, constants[4]; const real *table, *curves; int n_types; } FormConstants;
typedef struct { vec energy, force_over_r; } PairResult;

INLINE FormConstants form_constants(const SparseModel *model) {
    FormConstants c = {splat(model->cutoff2), splat(model->sizes_reached * model->sizes_reached)};
    UNROLL for (int i = 0; i < 4; i++) c.constants[i] = splat(model->constants[i]);
    c.table = model->table, c.curves = model->curves, c.n_types = model->n_types;
    return c;
}

/* How many numbers the table has for a pair of types. */
INLINE int table_width(int form) { return form == TYPED_MORSE ? 4 : 2; }

INLINE void load_morse_row(const real *entry, const int *table_rows, vec *row) {
    load_pairs(entry, table_rows, row, row + 1);
    load_pairs(entry + 2, table_rows, row + 2, row + 3);
}

INLINE ClusterValues cluster_values(int form, const SparseList *list, const FormConstants *c, int first) {
    ClusterValues own;
    int offsets[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) offsets[lane] = 2 * lane;
    load_pairs((const real *)list->values + 2 * (size_t)first, offsets, &own.first, &own.second);
    if (form == REPULSION || form == ASHBAUGH_HATCH || form == BARE_CHARGES) return own;
    store_indices(&own.table_rows, *(const loose_ivec *)(list->types + first) * (c->n_types * table_width(form)));
    for (int type = 0; form == DEBYE_HUCKEL && type < c->n_types; type++) {
        vec factor, unused;
        load_pairs(c->table + 2 * type, own.table_rows, &factor, &unused);
        own.by_type[type] = c->constants[0] * factor * own.first;
    }
    for (int type = 0; form == TYPED_MORSE && type < c->n_types && type < FEW_TYPES; type++)
        load_morse_row(c->table + 4 * type, own.table_rows, own.morse_rows[type]);
    return own;
}

/* Ashbaugh and Hatch 2008: Lennard-Jones's core, and its tail times lambda. */
INLINE PairResult hydropathy(vec sigma2, vec epsilon, vec lambda, vec inverse) {
    vec s2 = sigma2 * inverse, s6 = s2 * s2 * s2;
    mask in_core = s6 >= (real)0.5;
    vec scale = choose(in_core, splat(1), lambda);
    return (PairResult){epsilon * (4 * scale * s6 * (s6 - 1) + keep(in_core, 1 - lambda)),
                        scale * ((inverse * s6) * (48 * epsilon * s6 - 24 * epsilon))};
}

/* The slow first step of a formula: 1/r^2 for those of even powers, and else 1/r. */
INLINE vec inverse_of_form(int form, vec r2) {
    int is_even = form == REPULSION || form == ASHBAUGH_HATCH || form == ASHBAUGH_HATCH_TYPED || form == LJ_TYPED;
    return is_even ? quick_inverse(r2) : quick_rsqrt(r2);
}

/* `counts` loses the lanes that are beyond the form's own reach. */
INLINE PairResult pair_of_form(int form, int sized, const FormConstants *c, const ClusterValues *own, const real *values,
                               int type, vec r2, vec inverse, lane_set *counts) {
    vec a, b;
    if (form == REPULSION || form == ASHBAUGH_HATCH) {
        vec sigma = own->first + values[0], sigma2 = sigma * sigma;
        if (sized) *counts = below(*counts, r2, c->sizes2 * sigma2);
        /* Values: half of sigma, half of lambda. Constant: epsilon. */
        if (form == ASHBAUGH_HATCH) return hydropathy(sigma2, c->constants[0], own->second + values[1], inverse);
        /* epsilon ((sigma/r)^12 - shift). Values: half of sigma, the root of epsilon. Constant: the shift. */
        vec s2 = sigma2 * inverse, s4 = s2 * s2, epsilon = own->second * values[1];
        vec wall = (epsilon * s4) * (s4 * s4);
        return (PairResult){wall - epsilon * c->constants[0], (12 * inverse) * wall};
    }
    if (form == DEBYE_HUCKEL) {
        /* q q' exp(-kappa r)/r. Value: the charge. Constants: a factor, kappa. Table of three types: another factor. */
        vec exponent = ((real)-M_LOG2E * c->constants[1] * r2) * inverse;
        vec bare = (own->by_type[type] * values[0]) * inverse, screening = vexp2(exponent);
        return (PairResult){bare * screening, (bare * (1 - (real)M_LN2 * exponent) * (inverse * inverse)) * screening};
    }
    if (form == BARE_CHARGES) {
        /* q q' (a/r + b/r^2). Value: the charge. Constants: a, b. */
        vec bare = (own->first * values[0]) * inverse, steep = c->constants[1] * inverse;
        return (PairResult){bare * (c->constants[0] + steep), (bare * (inverse * inverse)) * (c->constants[0] + 2 * steep)};
    }
    const real *entry = c->table + table_width(form) * type;
    if (form == TYPED_MORSE) {
        /* depth ((1 - exp(-alpha (r - rest)))^2 - 1). Table: alpha log2(e), that times rest, depth, 2 alpha depth. */
        vec row[4];
        if (__builtin_expect(type < FEW_TYPES, 1)) UNROLL for (int i = 0; i < 4; i++) row[i] = own->morse_rows[type][i];
        else load_morse_row(entry, own->table_rows, row);
        vec decay = vexp2(row[1] - (row[0] * r2) * inverse);
        return (PairResult){row[2] * decay * (decay - 2), (row[3] * inverse) * (decay * decay - decay)};
    }
    load_pairs(entry, own->table_rows, &a, &b);
    /* Table: sigma^2, and epsilon with the sign of lambda, which is 1 or -1 (Kim and Hummer 2008). */
    if (form == ASHBAUGH_HATCH_TYPED) return hydropathy(a, vabs(b), choose(b < 0, splat(-1), splat(1)), inverse);
    if (form == LJ_TYPED) {
        /* Table: c12, c6. */
        vec inverse6 = inverse * inverse * inverse, wall = a * inverse6;
        return (PairResult){(wall - b) * inverse6, (12 * wall - 6 * b) * (inverse6 * inverse)};
    }
    vec r = r2 * inverse;
    /* w w' T(r), and constant beyond the ends. Value: w. Constants: the first node, intervals per Å, intervals,
     * and the share of an end's slope that acts beyond it.
     * Table: a curve's first interval. Curves: the four coefficients of each interval, and one interval more. */
    vec wanted = (only(*counts, r) - c->constants[0]) * c->constants[1];
    vec place = vmin(vmax(wanted, splat(0)), c->constants[2]), weight = own->first * values[0], k[4];
    ivec interval = truncated(place);
    vec t = place - to_real(interval);
    int offsets[LANES];
    store_indices(&offsets, 4 * (interval + truncated(a)));
    load_pairs(c->curves, offsets, k, k + 1);
    load_pairs(c->curves + 2, offsets, k + 2, k + 3);
    vec slope = choose(place == wanted, k[1] + t * (2 * k[2] + 3 * t * k[3]), c->constants[3] * k[1]);
    return (PairResult){weight * (k[0] + t * (k[1] + t * (k[2] + t * k[3]))), (-c->constants[1] * weight * inverse) * slope};
}
