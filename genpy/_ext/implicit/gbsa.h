/* Generalised Born in three passes: the descreening integrals, the pairs, and the forces through the Born radii. */

typedef struct { real horizon, kappa, decay, inverse_solute, inverse_solvent; } BornConstants;
/* An integral, and its derivative over r. */
typedef struct { vec value, slope; } Descreening;

INLINE BornConstants born_constants(const BornModel *model) {
    return (BornConstants){model->horizon, model->kappa, -M_LOG2E * model->kappa, model->inverse_solute, model->inverse_solvent};
}

/* The integral beyond four radii, where GENESIS takes five terms of the series in (screen/r)^2. */
INLINE Descreening far_descreening(vec inverse_r2, vec screen) {
    vec u = screen * screen * inverse_r2, lead = u * inverse_r2 * screen;
#define SERIES(a, b, c, d, e) ((real)(a) + u * ((real)(b) + u * ((real)(c) + u * ((real)(d) + u * (real)(e)))))
    return (Descreening){lead * SERIES(1 / 3., 2 / 5., 3 / 7., 4 / 9., 5 / 11.),
                         lead * inverse_r2 * SERIES(-4 / 3., -12 / 5., -24 / 7., -40 / 9., -60 / 11.)};
#undef SERIES
}

/* The integral of 1/(4 pi d^4) over a sphere of radius `screen` at distance r, from the atom's inner radius to the horizon. */
INLINE Descreening descreening(const BornConstants *c, vec r, vec inverse_r, const vec *atom, vec screen) {
    vec inverse_r2 = inverse_r * inverse_r, ratio2 = screen * screen * inverse_r2, inner = atom[INNER_RADIUS];
    Descreening far = far_descreening(inverse_r2, screen);
    /* Shells about the atom cut the sphere between these two radii. Any shells below lie wholly inside it. */
    vec lower = vmax(inner, vabs(r - screen)), upper = vmin(r + screen, splat(c->horizon));
    vec inverse_product = quick_inverse(lower * upper), over_lower = upper * inverse_product;
    vec over_upper = lower * inverse_product, squares = over_upper * over_upper - over_lower * over_lower;
    vec logarithm = vlog(lower * over_upper) * inverse_r;
    vec value = (real)0.5 * (over_lower - over_upper) + (real)0.125 * (r - r * ratio2) * squares + (real)0.25 * logarithm;
    vec slope = ((real)0.125 * (1 + ratio2) * squares - (real)0.25 * logarithm * inverse_r) * inverse_r;
    value += keep(inner < screen - r, atom[INNER_INVERSE] - over_lower);
    mask is_far = (r > 4 * screen) & (r + screen <= c->horizon), cuts = lower < upper;
    return (Descreening){choose(is_far, far.value, keep(cuts, value)), choose(is_far, far.slope, keep(cuts, slope))};
}

/* The two atoms' integrals over each other. It notes their slopes. */
EVALUATOR(mutual_descreening) {
    if (!general) {
        vec inverse_r2 = quick_inverse(r2);
        return (PairResult){{0}, far_descreening(inverse_r2, other[SCREEN_RADIUS]).value,
                         far_descreening(inverse_r2, own[SCREEN_RADIUS]).value};
    }
    vec inverse_r = quick_rsqrt(r2), r = r2 * inverse_r;
    Descreening of_own = descreening(constants, r, inverse_r, own, other[SCREEN_RADIUS]);
    Descreening of_other = descreening(constants, r, inverse_r, other, own[SCREEN_RADIUS]);
    notes[0] = of_own.slope, notes[1] = of_other.slope;
    return (PairResult){{0}, of_own.value, of_other.value};
}

/* The force through the Born radii. PULL is minus the derivative of the energy by the atom's integral. */
EVALUATOR(mutual_pull) {
    if (general) return (PairResult){own[PULL] * notes[0] + other[PULL] * notes[1]};
    vec inverse_r2 = quick_inverse(r2);
    return (PairResult){own[PULL] * far_descreening(inverse_r2, other[SCREEN_RADIUS]).slope +
                     other[PULL] * far_descreening(inverse_r2, own[SCREEN_RADIUS]).slope};
}

/* Notes exp(-r^2 / 4 a a'), and the effective distance f. */
EVALUATOR(born_distance) {
    vec overlap = notes[0] = vexp2(r2 * ((real)(-M_LOG2E / 4) * own[BORN_INVERSE] * other[BORN_INVERSE]));
    vec f2 = r2 + own[BORN_RADIUS] * other[BORN_RADIUS] * overlap;
    notes[1] = quick_sqrt(f2);
    return (PairResult){{0}};
}

/* The pair's energy. The scalars are the derivative of the energy by the logarithm of a Born radius. */
EVALUATOR(born_pair) {
    const BornConstants *c = constants;
    vec overlap = notes[0], f = notes[1], inverse_f = quick_inverse(f), solvent = c->inverse_solvent * vexp2(c->decay * f);
    vec coulomb = own[BORN_CHARGE] * other[BORN_CHARGE] * inverse_f, screening = solvent - c->inverse_solute;
    vec fall = (screening + solvent * (c->kappa * f)) * (coulomb * (inverse_f * inverse_f)); /* -2 dE/d(f^2) */
    vec scalar = fall * (overlap * ((real)-0.5 * own[BORN_RADIUS] * other[BORN_RADIUS] - (real)0.125 * r2));
    return (PairResult){fall * (1 - (real)0.25 * overlap), scalar, scalar, {coulomb * screening}};
}

STAGE(descreen) {
    const BornConstants constants = born_constants(model);
    pair_loop(mutual_descreening, GIVES_SCALARS, &constants, atoms, work, begin, end);
}

STAGE(born_pairs) {
    const BornConstants constants = born_constants(model);
    split_pair_loop(born_distance, born_pair, GIVES_FORCE | GIVES_SCALARS | GIVES_SOLVATION, &constants, atoms, work, begin, end);
}

STAGE(born_pull) { pair_loop(mutual_pull, GIVES_FORCE, NULL, atoms, work, begin, end); }
