/* The coarse-grained pair forms. A new one needs a line in the first table, and an evaluator below.
 *
 * A line has the name, the cost relative to a power law, the traits, and the names of the constants, of each bead's
 * values, and of the values for a pair of types. An evaluator gets these as the structs c, i and j, and t. */
#define SPARSE_FORMS(FORM) \
    FORM(REPULSION, 1, EVEN | SIZED, (shift), (half_sigma, root_epsilon), ()) \
    FORM(ASHBAUGH_HATCH, 1, EVEN | SIZED, (epsilon), (half_sigma, half_lambda), ()) \
    FORM(ASHBAUGH_HATCH_TYPED, 1, EVEN, (), (), (sigma2, signed_epsilon)) \
    FORM(LJ_TYPED, 1, EVEN, (), (), (c12, c6)) \
    FORM(DEBYE_HUCKEL, 2, PRELOADED, (strength, kappa), (charge), (factor)) \
    FORM(TYPED_MORSE, 2.5, PRELOADED, (), (), (rate, rate_rest, depth, slope)) \
    FORM(TABULATED, 1, 0, (start, density, n_intervals, outer_slope), (weight), (first_interval)) \
    FORM(BARE_CHARGES, 1, 0, (over_r, over_r2), (charge), ())
/* These are evaluated in multibody.h. */
#define MULTIBODY_FORMS(FORM) \
    FORM(BASE_PAIRS, 6, MULTIBODY, (), (order), ()) \
    FORM(BASE_READING, 1, MULTIBODY, (inverse_width, cone, reach), (order), ()) \
    FORM(PHOSPHATE_READING, 1, MULTIBODY, (inverse_width, cone, reach), (order), ())

/* EVEN: `inverse` is 1/r^2, not 1/r. SIZED: the first value is half of sigma, so `sigma_cutoff` may apply.
 * PRELOADED: a cluster loads its values for the first FEW_TYPES types once, not for each entry. */
enum { EVEN = 1, SIZED = 2, PRELOADED = 4, FEW_TYPES = 3 };

#define SPARSE_FIELDS(...) struct { vec none[0], ##__VA_ARGS__; }
#define SPARSE_COUNT(type) (int)(sizeof(type) / sizeof(vec))
#define SPARSE_DECLARE(name, cost, traits, constants, values, columns) \
    typedef SPARSE_FIELDS constants name##_C; typedef SPARSE_FIELDS values name##_V; typedef SPARSE_FIELDS columns name##_T; \
    _Static_assert(SPARSE_COUNT(name##_C) <= 4 && SPARSE_COUNT(name##_V) <= 2 && SPARSE_COUNT(name##_T) <= 4, #name);
#define SPARSE_NAME(name, ...) name,
#define SPARSE_TEXT(...) #__VA_ARGS__ "\n"
#define SPARSE_TRAITS(name, cost, traits, constants, values, columns) {traits, SPARSE_COUNT(name##_T)},
SPARSE_FORMS(SPARSE_DECLARE)
enum { SPARSE_FORMS(SPARSE_NAME) MULTIBODY_FORMS(SPARSE_NAME) };
static const struct { int traits, n_columns; } sparse_forms[] = {SPARSE_FORMS(SPARSE_TRAITS)};

typedef struct { vec energy, force_over_r; } PairResult;
#define SPARSE_FORM(name) INLINE PairResult evaluate_##name( \
    name##_C c, name##_V i, name##_V j, name##_T t, vec r2, vec inverse, lane_set counts, const real *curves)

/* epsilon ((sigma/r)^12 - shift) */
SPARSE_FORM(REPULSION) {
    vec sigma = i.half_sigma + j.half_sigma, s2 = sigma * sigma * inverse, s4 = s2 * s2;
    vec epsilon = i.root_epsilon * j.root_epsilon, wall = (epsilon * s4) * (s4 * s4);
    return (PairResult){wall - epsilon * c.shift, (12 * inverse) * wall};
}

/* Ashbaugh and Hatch 2008: LJ + (1 - lambda) epsilon within Lennard-Jones's minimum, and lambda LJ beyond. */
INLINE PairResult ashbaugh_hatch(vec sigma2, vec epsilon, vec lambda, vec inverse) {
    vec s2 = sigma2 * inverse, s6 = s2 * s2 * s2;
    mask in_core = s6 >= (real)0.5;
    vec scale = choose(in_core, splat(1), lambda);
    return (PairResult){epsilon * (4 * scale * s6 * (s6 - 1) + keep(in_core, 1 - lambda)),
                        scale * ((inverse * s6) * (48 * epsilon * s6 - 24 * epsilon))};
}

SPARSE_FORM(ASHBAUGH_HATCH) {
    vec sigma = i.half_sigma + j.half_sigma;
    return ashbaugh_hatch(sigma * sigma, c.epsilon, i.half_lambda + j.half_lambda, inverse);
}

/* Kim and Hummer 2008: lambda is 1 or -1, the sign that epsilon carries. */
SPARSE_FORM(ASHBAUGH_HATCH_TYPED) {
    return ashbaugh_hatch(t.sigma2, vabs(t.signed_epsilon), choose(t.signed_epsilon < 0, splat(-1), splat(1)), inverse);
}

/* c12/r^12 - c6/r^6 */
SPARSE_FORM(LJ_TYPED) {
    vec inverse6 = inverse * inverse * inverse, wall = t.c12 * inverse6;
    return (PairResult){(wall - t.c6) * inverse6, (12 * wall - 6 * t.c6) * (inverse6 * inverse)};
}

/* strength factor q q' exp(-kappa r)/r, for at most FEW_TYPES types. Preloading multiplies t.factor by strength and q. */
SPARSE_FORM(DEBYE_HUCKEL) {
    vec exponent = ((real)-M_LOG2E * c.kappa * r2) * inverse;
    vec bare = (t.factor * j.charge) * inverse, screening = vexp2(exponent);
    return (PairResult){bare * screening, (bare * (1 - (real)M_LN2 * exponent) * (inverse * inverse)) * screening};
}

/* depth ((1 - exp(-alpha (r - rest)))^2 - 1), with rate = alpha log2(e) and slope = 2 alpha depth */
SPARSE_FORM(TYPED_MORSE) {
    vec decay = vexp2(t.rate_rest - (t.rate * r2) * inverse);
    return (PairResult){t.depth * decay * (decay - 2), (t.slope * inverse) * (decay * decay - decay)};
}

/* w w' T(r). `curves` has four coefficients for each interval of T, `density` to the Å, and for one more. Beyond an end
 * T is constant, and `outer_slope` times the end's force acts. */
SPARSE_FORM(TABULATED) {
    vec wanted = (only(counts, r2 * inverse) - c.start) * c.density;
    vec place = vmin(vmax(wanted, splat(0)), c.n_intervals), weight = i.weight * j.weight, k[4];
    ivec interval = truncated(place);
    vec u = place - to_real(interval);
    int offsets[LANES];
    store_indices(&offsets, 4 * (interval + truncated(t.first_interval)));
    load_pairs(curves, offsets, k, k + 1);
    load_pairs(curves + 2, offsets, k + 2, k + 3);
    vec slope = choose(place == wanted, k[1] + u * (2 * k[2] + 3 * u * k[3]), c.outer_slope * k[1]);
    return (PairResult){weight * (k[0] + u * (k[1] + u * (k[2] + u * k[3]))), (-c.density * weight * inverse) * slope};
}

/* q q' (over_r/r + over_r2/r^2) */
SPARSE_FORM(BARE_CHARGES) {
    vec bare = (i.charge * j.charge) * inverse, steep = c.over_r2 * inverse;
    return (PairResult){bare * (c.over_r + steep), (bare * (inverse * inverse)) * (c.over_r + 2 * steep)};
}
