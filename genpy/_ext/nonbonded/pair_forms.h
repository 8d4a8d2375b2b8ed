/* The forms of a Lennard-Jones and Coulomb pair. Each is a line of a table, which Python reads once it is compiled:
 *
 *     FORM(name, first stage, evaluator, values in a row of its lookup table, the constants that Python gives it...)
 *
 * `form`, `has_lj` and `energy` are constants at every call, so the branches on them vanish. */

enum { LINEAR_ROW = 8, CUBIC_ROW = 12 };

/* These give energies and forces, in both precisions, and serve 1-4 pairs too. */
#define PAIR_FORMS(FORM) \
    FORM(LINEAR_TABLE, start_linear, linear_table, LINEAR_ROW) \
    FORM(LINEAR_TABLE_EXACT_LJ, start_linear_and_lj, linear_table_exact_lj, LINEAR_ROW) \
    FORM(CUBIC_TABLE, start_cubic, cubic_table, CUBIC_ROW) \
    FORM(DIRECT, start_direct, direct, 0)
/* These replace a table's forces in single precision. The energies still come from the table. */
#define FORCE_ONLY_FORMS(FORM) \
    FORM(EWALD_TRUNCATED, start_ewald, ewald_truncated, 0) \
    FORM(EWALD_FADED, start_ewald, ewald_faded, 0) \
    FORM(EWALD_SWITCHED, start_ewald, ewald_switched, 0, switch2, c2, c3, slope_c2, slope_c3) \
    FORM(EWALD_FORCE_SWITCHED, start_ewald, ewald_force_switched, 0, k12, shift12, k6, shift6)
#define ALL_FORMS(FORM) PAIR_FORMS(FORM) FORCE_ONLY_FORMS(FORM)
#define BUILT_FORMS(FORM) IF_DOUBLE(PAIR_FORMS, ALL_FORMS)(FORM)

#define FORM_NAME(name, ...) name,
#define FORM_CONSTANTS(name, start, evaluate, row, ...) struct { vec none[0], ##__VA_ARGS__; } name;
#define DESCRIBE_FORM(name, start, evaluate, row, ...) {#name, #__VA_ARGS__, row},
enum { ALL_FORMS(FORM_NAME) };
static const PairForm pair_forms[] = {BUILT_FORMS(DESCRIBE_FORM) {NULL}};

typedef struct {
    const real *force_table, *energy_table;
    vec cutoff2, min_r2, density, density_cutoff2, numerator[EWALD_TERMS], denominator[EWALD_TERMS];
    union { vec of_form[MAX_FORM_CONSTANTS]; ALL_FORMS(FORM_CONSTANTS) };
} PairConstants;
_Static_assert(sizeof(union { ALL_FORMS(FORM_CONSTANTS) }) <= MAX_FORM_CONSTANTS * sizeof(vec), "raise MAX_FORM_CONSTANTS");

static PairConstants pair_constants(const PairModel *model) {
    PairConstants c = {
        .force_table = model->force_table,
        .energy_table = model->energy_table,
        .cutoff2 = splat(model->reach * model->reach),
        .min_r2 = splat(model->min_r2),
        .density = splat(model->table_density),
        .density_cutoff2 = splat(model->cutoff * model->cutoff * model->table_density),
    };
    for (int i = 0; i < EWALD_TERMS; i++)
        c.numerator[i] = splat(model->numerator[i]), c.denominator[i] = splat(model->denominator[i]);
    for (int i = 0; i < MAX_FORM_CONSTANTS; i++) c.of_form[i] = splat(model->constants[i]);
    return c;
}

/* A pair takes two stages, so that the pair loop can work on other pairs while the first completes. The first clamps
 * `r2` to what the form can take, which leaves it on the same side of the cutoff, and finds a table's `rows`. */
typedef struct { vec r2, inverse, position, numerator, denominator; } Started;
#define FIRST_STAGE(name) INLINE void name(int has_lj, const PairConstants *c, Started *pair, int (*rows)[LANES])

/* The second stage gives two parts of the energy, or of the force over r. The Coulomb part is for unit charges, and
 * the compiler drops the other where it is not used. */
typedef struct { vec lj, coulomb; } PairValue;
#define EVALUATOR(name) INLINE PairValue name(int energy, const PairConstants *c, Started pair, const int *rows, vec c12, vec c6)

/* c12/r^12 - c6/r^6 */
INLINE vec plain_lj(int energy, vec inverse_r2, vec c12, vec c6) {
    vec inverse_r6 = inverse_r2 * inverse_r2 * inverse_r2, repulsion = c12 * inverse_r6;
    return energy ? (repulsion - c6) * inverse_r6 : (repulsion + repulsion - c6) * inverse_r6 * (6 * inverse_r2);
}

/* With Lennard-Jones from its formula, this stage also leaves 1/r^2 in `inverse`. */
FIRST_STAGE(start_linear_and_lj) {
    pair->r2 = vmax(pair->r2, c->min_r2);
    if (has_lj) pair->inverse = pinned(1 / pair->r2);
    pair->position = pinned(has_lj ? c->density_cutoff2 * pair->inverse : c->density_cutoff2 / pair->r2);
    store_indices(rows, truncated(pair->position) * LINEAR_ROW);
}

FIRST_STAGE(start_linear) { start_linear_and_lj(0, c, pair, rows); }

/* A row holds intercept and slope, so the fraction within the row is not needed. */
INLINE vec linear_value(const real *table, const int *rows, vec position) {
    vec intercept, slope;
    load_pairs(table, rows, &intercept, &slope);
    return intercept + slope * position;
}

/* The factors of c12, c6 and the charges, each linear in 1/r^2. */
EVALUATOR(linear_table) {
    const real *table = energy ? c->energy_table : c->force_table;
    vec at = pair.position, coulomb = linear_value(table + 4, rows, at);
    return (PairValue){c12 * linear_value(table, rows, at) + c6 * linear_value(table + 2, rows, at), coulomb};
}

/* The same table for the charges only. */
EVALUATOR(linear_table_exact_lj) {
    vec coulomb = linear_table(energy, c, pair, rows, c12, c6).coulomb;
    return (PairValue){plain_lj(energy, pair.inverse, c12, c6), coulomb};
}

FIRST_STAGE(start_cubic) {
    pair->r2 = vmin(pair->r2, c->cutoff2);
    vec position = pair->r2 * c->density;
    ivec row = truncated(position);
    pair->position = pinned(position - to_real(row));
    store_indices(rows, row * CUBIC_ROW);
}

INLINE vec cubic_value(const real *table, const int *rows, vec t) {
    vec c0, c1, c2, c3;
    load_pairs(table, rows, &c0, &c1);
    load_pairs(table + 2, rows, &c2, &c3);
    return c0 + t * (c1 + t * (c2 + t * c3));
}

/* The same three factors, each cubic in r^2. */
EVALUATOR(cubic_table) {
    const real *table = energy ? c->energy_table : c->force_table;
    vec t = pair.position, lj = c12 * cubic_value(table, rows, t) + c6 * cubic_value(table + 4, rows, t);
    return (PairValue){lj, cubic_value(table + 8, rows, t)};
}

FIRST_STAGE(start_direct) { pair->r2 = vmin(pair->r2, c->cutoff2), pair->inverse = pinned(vrsqrt(pair->r2)); }

/* c12/r^12 - c6/r^6 and 1/r, as they stand. */
EVALUATOR(direct) {
    vec inverse_r2 = pair.inverse * pair.inverse, lj = plain_lj(energy, inverse_r2, c12, c6);
    return (PairValue){lj, energy ? pair.inverse : pair.inverse * inverse_r2};
}

FIRST_STAGE(start_ewald) {
    /* The charges' formula alone makes no subnormal number of the farthest pair, so it needs no clamp. */
    if (has_lj) pair->r2 = vmin(pair->r2, c->cutoff2);
    pair->inverse = pinned(vrsqrt(pair->r2));
    vec numerator = c->numerator[EWALD_TERMS - 2], denominator = pair->r2 + c->denominator[EWALD_TERMS - 2];
    UNROLL for (int i = EWALD_TERMS - 3; i >= 0; i--) {
        numerator = numerator * pair->r2 + c->numerator[i];
        denominator = denominator * pair->r2 + c->denominator[i];
    }
    pair->numerator = pinned(numerator), pair->denominator = pinned(denominator);
}

/* What the Ewald forms share. The force over r of erfc(alpha r)/r is 1/r^3 less a fitted ratio of polynomials in r^2.
 * `energy_r6` is the Lennard-Jones energy times r^6, and `force_r8` its force over r times r^8/6. */
typedef struct { vec inverse_r2, inverse_r3, coulomb, inverse_r6, energy_r6, force_r8; } EwaldPair;

INLINE EwaldPair ewald_pair(Started pair, vec c12, vec c6) {
    vec inverse_r2 = pair.inverse * pair.inverse, inverse_r3 = inverse_r2 * pair.inverse;
    vec coulomb = inverse_r3 - pair.numerator / pair.denominator;
    vec inverse_r6 = inverse_r3 * inverse_r3, repulsion = c12 * inverse_r6, energy_r6 = repulsion - c6;
    return (EwaldPair){inverse_r2, inverse_r3, coulomb, inverse_r6, energy_r6, repulsion + energy_r6};
}

/* Plain Lennard-Jones up to the cutoff. */
EVALUATOR(ewald_truncated) {
    EwaldPair p = ewald_pair(pair, c12, c6);
    return (PairValue){p.force_r8 * p.inverse_r6 * (6 * p.inverse_r2), p.coulomb};
}

/* That force times min(density (cutoff^2/r^2 - 1), 1): a table whose last node is zero fades out so over its last row. */
EVALUATOR(ewald_faded) {
    EwaldPair p = ewald_pair(pair, c12, c6);
    vec fade = vmin(c->density_cutoff2 * p.inverse_r2 - c->density, splat(1));
    return (PairValue){p.force_r8 * p.inverse_r6 * (6 * p.inverse_r2) * fade, p.coulomb};
}

/* The Lennard-Jones energy times CHARMM's switch, 1 + (c2 t^2 + c3 t^3)/6 with t = max(r^2 - switch2, 0). */
EVALUATOR(ewald_switched) {
    const typeof(c->EWALD_SWITCHED) *k = &c->EWALD_SWITCHED;
    EwaldPair p = ewald_pair(pair, c12, c6);
    vec t = vmax(pair.r2, k->switch2) - k->switch2;
    vec six_switch = 6 + t * t * (k->c2 + k->c3 * t), slope = t * (k->slope_c2 + k->slope_c3 * t);
    return (PairValue){(p.force_r8 * p.inverse_r2 * six_switch - p.energy_r6 * slope) * p.inverse_r6, p.coulomb};
}

/* Beyond the switch distance, r^-n becomes k (r^(-n/2) - cutoff^(-n/2))^2 (Steinbach and Brooks 1994, eqs. 10-13). The
 * two branches of the force cross there, so the smaller one holds. */
EVALUATOR(ewald_force_switched) {
    const typeof(c->EWALD_FORCE_SWITCHED) *k = &c->EWALD_FORCE_SWITCHED;
    EwaldPair p = ewald_pair(pair, c12, c6);
    vec repulsion = c12 * p.inverse_r6 * vmin(p.inverse_r6, k->k12 * p.inverse_r6 - k->shift12);
    vec attraction = c6 * p.inverse_r3 * vmin(p.inverse_r3, k->k6 * p.inverse_r3 - k->shift6);
    return (PairValue){(repulsion + repulsion - attraction) * (6 * p.inverse_r2), p.coulomb};
}

#define START_CASE(name, start, ...) case name: start(has_lj, c, &pair, rows); break;
INLINE Started start_pair(int form, int has_lj, const PairConstants *c, vec r2, int (*rows)[LANES]) {
    Started pair = {r2};
    switch (form) { ALL_FORMS(START_CASE) }
    return pair;
}

#define FINISH_CASE(name, start, evaluate, ...) case name: return evaluate(energy, c, pair, rows, c12, c6);
INLINE PairValue finish_pair(int form, int energy, const PairConstants *c, Started pair, const int *rows, vec c12, vec c6) {
    switch (form) { default: ALL_FORMS(FINISH_CASE) }
}

INLINE PairValue whole_pair(int form, int energy, const PairConstants *c, vec r2, vec c12, vec c6) {
    int rows[LANES];
    return finish_pair(form, energy, c, start_pair(form, 1, c, r2, &rows), rows, c12, c6);
}
