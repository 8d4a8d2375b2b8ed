/* The formulas of a pair. `form` and `has_lj` are constants at every call, so the branches vanish. */

enum { LINEAR_ROW = 8, CUBIC_ROW = 12 };

typedef struct {
    const real *force_table, *energy_table;
    vec cutoff2, min_r2, density, density_cutoff2;
    vec switch2, switch_c2, switch_c3, slope_c2, slope_c3;
    vec k12, k12_shift, k6, k6_shift;
    vec numerator[EWALD_TERMS], denominator[EWALD_TERMS];
} PairConstants;

/* Two parts of an energy, or of a force over r. The Coulomb part lacks the product of the charges. */
typedef struct { vec lj, coulomb; } PairValue;

static PairConstants pair_constants(const PairModel *model) {
    double rc = model->cutoff, rs = model->switch_distance;
    PairConstants c = {
        .force_table = model->force_table,
        .energy_table = model->energy_table,
        .cutoff2 = splat(model->reach * model->reach),
        .min_r2 = splat(model->min_r2),
        .density = splat(model->table_density),
        .density_cutoff2 = splat(rc * rc * model->table_density),
    };
    if (model->force_form == EWALD_SWITCHED) {
        double width = rc * rc - rs * rs, c2 = -3 / (width * width), c3 = 2 / (width * width * width);
        c.switch2 = splat(rs * rs);
        c.switch_c2 = splat(6 * c2), c.switch_c3 = splat(6 * c3);
        c.slope_c2 = splat(4 * c2), c.slope_c3 = splat(6 * c3);
    } else if (model->force_form == EWALD_FORCE_SWITCHED) {
        double rc3 = rc * rc * rc, rs3 = rs * rs * rs, k12 = 1 / (1 - rs3 * rs3 / (rc3 * rc3)), k6 = 1 / (1 - rs3 / rc3);
        c.k12 = splat(k12), c.k12_shift = splat(k12 / (rc3 * rc3));
        c.k6 = splat(k6), c.k6_shift = splat(k6 / rc3);
    }
    for (int i = 0; i < EWALD_TERMS; i++)
        c.numerator[i] = splat(model->numerator[i]), c.denominator[i] = splat(model->denominator[i]);
    return c;
}

/* A row holds intercept and slope, so the fraction within the row is not needed. */
INLINE vec linear_value(const real *table, const int *rows, vec position) {
    vec intercept, slope;
    load_pairs(table, rows, &intercept, &slope);
    return intercept + slope * position;
}

INLINE vec cubic_value(const real *table, const int *rows, vec t) {
    vec c0, c1, c2, c3;
    load_pairs(table, rows, &c0, &c1);
    load_pairs(table + 2, rows, &c2, &c3);
    return c0 + t * (c1 + t * (c2 + t * c3));
}

INLINE vec plain_lj(int energy, vec inverse_r2, vec c12, vec c6) {
    vec inverse_r6 = inverse_r2 * inverse_r2 * inverse_r2, repulsion = c12 * inverse_r6;
    return energy ? (repulsion - c6) * inverse_r6 : (repulsion + repulsion - c6) * inverse_r6 * (6 * inverse_r2);
}

/* A pair's value takes two stages, so that the pair loop can work on other pairs while the first completes.
 * `r2` is clamped to what the form can take, which leaves it on the same side of the cutoff. */
typedef struct { vec r2, inverse, position, numerator, denominator; } Started;

/* `rows` gets the places in the table, for the forms that have one. */
INLINE Started start_pair(int form, int has_lj, const PairConstants *c, vec r2, int (*rows)[LANES]) {
    int linear = form == LINEAR_TABLE || form == LINEAR_TABLE_EXACT_LJ;
    /* The formula for charges alone makes no subnormal number of the farthest pair, so it needs no clamp. */
    Started pair = {linear ? vmax(r2, c->min_r2) : form > DIRECT && !has_lj ? r2 : vmin(r2, c->cutoff2)};
    if (linear) {
        int exact_lj = has_lj && form == LINEAR_TABLE_EXACT_LJ;
        if (exact_lj) pair.inverse = pinned(1 / pair.r2);
        pair.position = pinned(exact_lj ? c->density_cutoff2 * pair.inverse : c->density_cutoff2 / pair.r2);
        store_indices(rows, truncated(pair.position) * LINEAR_ROW);
    } else if (form == CUBIC_TABLE) {
        vec position = pair.r2 * c->density;
        ivec row = truncated(position);
        pair.position = pinned(position - to_real(row));
        store_indices(rows, row * CUBIC_ROW);
    } else {
        pair.inverse = pinned(vrsqrt(pair.r2));
    }
    if (form > DIRECT) {
        vec numerator = c->numerator[EWALD_TERMS - 2], denominator = pair.r2 + c->denominator[EWALD_TERMS - 2];
        UNROLL for (int i = EWALD_TERMS - 3; i >= 0; i--) {
            numerator = numerator * pair.r2 + c->numerator[i];
            denominator = denominator * pair.r2 + c->denominator[i];
        }
        pair.numerator = pinned(numerator), pair.denominator = pinned(denominator);
    }
    return pair;
}

/* The forms that give GENESIS's own numbers. */
INLINE PairValue exact_value(int form, int has_lj, int energy, const PairConstants *c, Started pair, const int *rows, vec c12, vec c6) {
    const real *table = energy ? c->energy_table : c->force_table;
    const vec at = pair.position;
    PairValue out = {{0}, {0}};
    if (form == DIRECT) {
        vec inverse_r2 = pair.inverse * pair.inverse;
        if (has_lj) out.lj = plain_lj(energy, inverse_r2, c12, c6);
        out.coulomb = energy ? pair.inverse : pair.inverse * inverse_r2;
    } else if (form == CUBIC_TABLE) {
        if (has_lj) out.lj = c12 * cubic_value(table, rows, at) + c6 * cubic_value(table + 4, rows, at);
        out.coulomb = cubic_value(table + 8, rows, at);
    } else {
        out.coulomb = linear_value(table + 4, rows, at);
        if (has_lj && form == LINEAR_TABLE_EXACT_LJ)
            out.lj = plain_lj(energy, pair.inverse, c12, c6);
        else if (has_lj)
            out.lj = c12 * linear_value(table, rows, at) + c6 * linear_value(table + 2, rows, at);
    }
    return out;
}

INLINE PairValue ewald_force(int form, int has_lj, const PairConstants *c, Started pair, vec c12, vec c6) {
    vec r2 = pair.r2, inverse_r2 = pair.inverse * pair.inverse, inverse_r3 = inverse_r2 * pair.inverse;
    PairValue out = {{0}, inverse_r3 - pair.numerator / pair.denominator};
    if (!has_lj) return out;

    vec inverse_r6 = inverse_r3 * inverse_r3;
    if (form == EWALD_FORCE_SWITCHED) {
        /* Steinbach and Brooks 1994, eqs. 10-13. The two branches cross at the switch distance. */
        vec repulsion = c12 * inverse_r6 * vmin(inverse_r6, c->k12 * inverse_r6 - c->k12_shift);
        vec attraction = c6 * inverse_r3 * vmin(inverse_r3, c->k6 * inverse_r3 - c->k6_shift);
        out.lj = (repulsion + repulsion - attraction) * (6 * inverse_r2);
        return out;
    }
    vec repulsion = c12 * inverse_r6, energy_r6 = repulsion - c6, force_r8 = repulsion + energy_r6;
    if (form == EWALD_SWITCHED) {
        /* CHARMM's switch is a cubic in t. */
        vec t = vmax(r2, c->switch2) - c->switch2;
        vec six_switch = 6 + t * t * (c->switch_c2 + c->switch_c3 * t), slope = t * (c->slope_c2 + c->slope_c3 * t);
        out.lj = (force_r8 * inverse_r2 * six_switch - energy_r6 * slope) * inverse_r6;
    } else if (form == EWALD_FADED) {
        /* A table whose last node is zero fades the force out over its last row. */
        vec fade = vmin(c->density_cutoff2 * inverse_r2 - c->density, splat(1));
        out.lj = force_r8 * inverse_r6 * (6 * inverse_r2) * fade;
    } else {
        out.lj = force_r8 * inverse_r6 * (6 * inverse_r2);
    }
    return out;
}

INLINE PairValue finish_force(int form, int has_lj, const PairConstants *c, Started pair, const int *rows, vec c12, vec c6) {
    return form <= DIRECT ? exact_value(form, has_lj, 0, c, pair, rows, c12, c6) : ewald_force(form, has_lj, c, pair, c12, c6);
}

INLINE PairValue pair_force(int form, int has_lj, const PairConstants *c, vec r2, vec c12, vec c6) {
    int rows[LANES];
    return finish_force(form, has_lj, c, start_pair(form, has_lj, c, r2, &rows), rows, c12, c6);
}

INLINE PairValue pair_energy(int form, const PairConstants *c, vec r2, vec c12, vec c6) {
    int rows[LANES];
    return exact_value(form, 1, 1, c, start_pair(form, 1, c, r2, &rows), rows, c12, c6);
}
