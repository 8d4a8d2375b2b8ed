/* The bonded terms of all-atom force fields. kernels.h explains the table. */

#define COMMON_KINDS(KIND) \
    KIND(HARMONIC_BOND, harmonic_bonds, 2, (k, rest), (k), 0) \
    KIND(LISTED_PAIR, listed_pairs, 2, (c12, c6, qq), (c12, c6, qq), PAIR_FUNCTION) \
    KIND(PME_EXCLUSION, pme_exclusions, 2, (qq), (qq), PAIR_FUNCTION | LOOKUP) \
    KIND(HARMONIC_ANGLE, harmonic_angles, 3, (k, rest), (k), 0) \
    KIND(COSINE_ANGLE, cosine_angles, 3, (k, cosine), (k), 0) \
    KIND(PERIODIC_DIHEDRAL, periodic_dihedrals, 4, (constant, highest, waves[]), (constant, waves), 0) \
    KIND(HARMONIC_DIHEDRAL, harmonic_dihedrals, 4, (k, cosine, sine), (k), 0) \
    KIND(CMAP, cmaps, 8, (weight, first_cell, size), (weight), LOOKUP)
COMMON_KINDS(DECLARE_COLUMNS)

/* An energy or a factor of one, and its derivative. */
typedef struct { vec value, slope; } Factor;
typedef Factor (*Evaluator)(const TermLoop *loop, int row, vec coordinate);

INLINE vec3 positions_of(const TermLoop *loop, const AtomLanes *atoms) { return gather3(loop->work->x, atoms); }
INLINE vec3 difference(const TermLoop *loop, const AtomLanes *to, vec3 from) { return separation(&loop->sums.box, positions_of(loop, to), from); }
INLINE void push(TermLoop *loop, const AtomLanes *atoms, vec3 force) { scatter_add3(loop->work->forces, atoms, force); }

typedef struct { AtomLanes atoms[2]; vec3 d; vec r2; } Span;

INLINE Span measure_span(const TermLoop *loop, int row) {
    Span span = {{atoms_at(loop->table, 0, row), atoms_at(loop->table, 1, row)}};
    span.d = difference(loop, span.atoms, positions_of(loop, span.atoms + 1));
    span.r2 = dot(span.d, span.d);
    return span;
}

INLINE void push_apart(const Span *span, vec force_over_r, TermLoop *loop) {
    vec3 force = times(force_over_r, span->d);
    push(loop, span->atoms, force);
    push(loop, span->atoms + 1, negated(force));
    loop->sums.virial = plus(loop->sums.virial, by_axis(span->d, force));
}

/* k (r - rest)^2 */
KERNEL(harmonic_bonds) {
    EACH_ROW {
        Span span = measure_span(loop, row);
        READ_COLUMNS(HARMONIC_BOND);
        vec r = vsqrt(span.r2), stretch = r - p.rest, pull = p.k * stretch;
        loop->sums.energy += pull * stretch;
        push_apart(&span, -2 * pull / r, loop);
    }
}

/* Pairs with coefficients of their own, such as 1-4 pairs, in the form of the pair function. */
INLINE void pairs_of_form(int form, TermLoop *loop) {
    const PairConstants c = pair_constants(loop->table->pair_model);
    EACH_ROW {
        Span span = measure_span(loop, row);
        READ_COLUMNS(LISTED_PAIR);
        vec qq = loop->table->pair_model->coulomb * p.qq;
        mask counts = span.r2 < c.cutoff2;
        PairValue force = whole_pair(form, 0, &c, span.r2, p.c12, p.c6);
        push_apart(&span, keep(counts, force.lj + qq * force.coulomb), loop);
        if (!loop->work->want_energy) continue;
        PairValue energy = whole_pair(form, 1, &c, span.r2, p.c12, p.c6);
        loop->sums.energy += keep(counts, energy.lj);
        loop->sums.second_energy += keep(counts, qq * energy.coulomb);
    }
}

KERNEL(listed_pairs) {
#define FORM_CASE(form, ...) case form: pairs_of_form(form, loop); break;
    switch (loop->table->pair_model->force_form) { PAIR_FORMS(FORM_CASE) }
}

/* erf(alpha r)/r and its force over r, in the given lanes. */
static void reciprocal_part(unsigned lanes, double alpha, vec r2, vec *energy, vec *force) {
    const double at_zero = M_2_SQRTPI * alpha;
    for (; lanes; lanes &= lanes - 1) {
        int lane = __builtin_ctz(lanes);
        double r = sqrt(r2[lane]), x2 = alpha * alpha * r2[lane];
        /* Near zero the formula loses its digits, and the series needs only two terms. */
        int tiny = x2 < 1e-6;
        (*energy)[lane] = tiny ? at_zero * (1 - x2 / 3) : erf(alpha * r) / r;
        (*force)[lane] = tiny ? at_zero * alpha * alpha * (2.0 / 3 - 0.4 * x2) : ((*energy)[lane] - at_zero * exp(-x2)) / r2[lane];
    }
}

/* qq erf(alpha r)/r, from the pair function's table. The lookup holds alpha and the least r^2 that the table serves. */
KERNEL(pme_exclusions) {
    const PairConstants c = pair_constants(loop->table->pair_model);
    const vec no_lj = {0}, nearest = splat(loop->table->table[1]);
    EACH_ROW {
        Span span = measure_span(loop, row);
        READ_COLUMNS(PME_EXCLUSION);
        vec qq = loop->table->pair_model->coulomb * p.qq, energy = {0};
        vec force = whole_pair(LINEAR_TABLE, 0, &c, span.r2, no_lj, no_lj).coulomb;
        if (loop->work->want_energy) energy = whole_pair(LINEAR_TABLE, 1, &c, span.r2, no_lj, no_lj).coulomb;
        unsigned outside = bits_of_mask((span.r2 < nearest) | (span.r2 >= c.cutoff2));
        if (__builtin_expect(outside, 0)) reciprocal_part(outside, loop->table->table[0], span.r2, &energy, &force);
        push_apart(&span, qq * force, loop);
        loop->sums.energy += qq * energy;
    }
}

INLINE void push_angle(const AtomLanes atoms[3], vec3 a, vec3 b, vec3 on_a, vec3 on_b, TermLoop *loop) {
    push(loop, atoms, on_a);
    push(loop, atoms + 1, negated(plus(on_a, on_b)));
    push(loop, atoms + 2, on_b);
    loop->sums.virial = plus(loop->sums.virial, plus(by_axis(a, on_a), by_axis(b, on_b)));
}

/* The loop over angles. `evaluate` gives the energy and its derivative by -cos theta. */
INLINE void add_angles(Evaluator evaluate, TermLoop *loop) {
    EACH_ROW {
        AtomLanes atoms[3];
        UNROLL for (int i = 0; i < 3; i++) atoms[i] = atoms_at(loop->table, i, row);
        vec3 vertex = positions_of(loop, atoms + 1);
        vec3 a = difference(loop, atoms, vertex), b = difference(loop, atoms + 2, vertex);
        vec a2 = dot(a, a), b2 = dot(b, b), inverse_ab = vrsqrt(a2 * b2), cosine = dot(a, b) * inverse_ab;
        Factor energy = evaluate(loop, row, cosine);
        loop->sums.energy += energy.value;
        vec across = energy.slope * inverse_ab, along = across * cosine * inverse_ab;
        vec3 on_a = minus(times(across, b), times(along * b2, a)), on_b = minus(times(across, a), times(along * a2, b));
        push_angle(atoms, a, b, on_a, on_b, loop);
    }
}

/* k (theta - rest)^2 */
INLINE Factor harmonic_angle(const TermLoop *loop, int row, vec cosine) {
    READ_COLUMNS(HARMONIC_ANGLE);
    vec sine = vsqrt(vmax(1 - cosine * cosine, splat(1e-20))), bend = angle_of(cosine, sine) - p.rest;
    return (Factor){p.k * bend * bend, 2 * p.k * bend / sine};
}
KERNEL(harmonic_angles) { add_angles(harmonic_angle, loop); }

/* k (cos theta - cosine)^2 */
INLINE Factor cosine_angle(const TermLoop *loop, int row, vec cosine) {
    READ_COLUMNS(COSINE_ANGLE);
    vec bend = cosine - p.cosine;
    return (Factor){p.k * bend * bend, -2 * p.k * bend};
}
KERNEL(cosine_angles) { add_angles(cosine_angle, loop); }

/* A dihedral angle. F, G, H, A and B are the vectors of Blondel and Karplus 1996. */
typedef struct {
    AtomLanes atoms[4];
    vec3 f, g, h, a, b;
    vec inverse_a2, inverse_b2, g_length, inverse_g2, cosine, sine;
} Torsion;

/* Fills in all that follows from F, G and H. */
INLINE void complete_torsion(Torsion *t) {
    t->a = cross(t->f, t->g), t->b = cross(t->h, t->g);
    /* Three atoms in a line leave the angle undefined; the floor keeps the forces finite. */
    vec a2 = dot(t->a, t->a) + 1e-30, b2 = dot(t->b, t->b) + 1e-30, inverse_ab = quick_rsqrt(a2 * b2);
    vec g2 = dot(t->g, t->g), inverse_g = quick_rsqrt(g2);
    t->inverse_a2 = inverse_ab * inverse_ab * b2, t->inverse_b2 = inverse_ab * inverse_ab * a2;
    t->g_length = g2 * inverse_g, t->inverse_g2 = inverse_g * inverse_g;
    t->cosine = dot(t->a, t->b) * inverse_ab;
    t->sine = dot(t->a, t->h) * t->g_length * inverse_ab;
}

INLINE Torsion measure_torsion(const TermLoop *loop, int column, int row) {
    Torsion t;
    vec3 x[4];
    UNROLL for (int i = 0; i < 4; i++) {
        t.atoms[i] = atoms_at(loop->table, column + i, row);
        x[i] = positions_of(loop, t.atoms + i);
    }
    const Box *box = &loop->sums.box;
    t.f = separation(box, x[0], x[1]), t.g = separation(box, x[1], x[2]), t.h = separation(box, x[3], x[2]);
    complete_torsion(&t);
    return t;
}

/* The forces on the tips of F, G and H. */
typedef struct { vec3 first, axis, last; } TorsionForces;

/* Blondel and Karplus eq. 27. `slope` is dE/dphi. */
INLINE TorsionForces torsion_forces(const Torsion *t, vec slope) {
    vec3 first = times(slope * t->g_length * t->inverse_a2, t->a), last = times(-slope * t->g_length * t->inverse_b2, t->b);
    vec3 axis = plus(times(dot(t->f, t->g) * t->inverse_g2, first), times(dot(t->h, t->g) * t->inverse_g2, last));
    return (TorsionForces){first, negated(axis), last};
}

INLINE void push_torsion(const Torsion *t, TorsionForces on, TermLoop *loop) {
    push(loop, t->atoms, on.first);
    push(loop, t->atoms + 1, minus(on.axis, on.first));
    push(loop, t->atoms + 2, negated(plus(on.axis, on.last)));
    push(loop, t->atoms + 3, on.last);
    loop->sums.virial = plus(loop->sums.virial, plus(by_axis(t->f, on.first), plus(by_axis(t->g, on.axis), by_axis(t->h, on.last))));
}

INLINE void twist(const Torsion *t, vec slope, TermLoop *loop) { push_torsion(t, torsion_forces(t, slope), loop); }

/* Adds a Fourier series. From `column` on stand the coefficients of cos(n phi) and sin(n phi), for n = 1 to `highest`. */
INLINE void add_series(const Torsion *t, const TermLoop *loop, int column, int highest, int row, vec *energy, vec *slope) {
    vec cosine = t->cosine, sine = t->sine;
    for (int n = 1; n <= highest; n++, column += 2) {
        vec a = parameter_at(loop->table, column, row), b = parameter_at(loop->table, column + 1, row);
        *energy += a * cosine + b * sine;
        *slope += (double)n * (b * cosine - a * sine);
        vec next_cosine = cosine * t->cosine - sine * t->sine;
        sine = sine * t->cosine + cosine * t->sine;
        cosine = next_cosine;
    }
}

/* A constant plus a Fourier series. The rows of one vector must have the same `highest`. */
KERNEL(periodic_dihedrals) {
    EACH_ROW {
        Torsion t = measure_torsion(loop, 0, row);
        READ_COLUMNS(PERIODIC_DIHEDRAL);
        vec slope = {0};
        loop->sums.energy += p.constant;
        add_series(&t, loop, COLUMN(PERIODIC_DIHEDRAL, waves), p.highest[0], row, &loop->sums.energy, &slope);
        twist(&t, slope, loop);
    }
}

/* k (phi - rest)^2, with the rest angle given by its cosine and sine. */
KERNEL(harmonic_dihedrals) {
    EACH_ROW {
        Torsion t = measure_torsion(loop, 0, row);
        READ_COLUMNS(HARMONIC_DIHEDRAL);
        vec delta = angle_of(t.cosine * p.cosine + t.sine * p.sine, t.sine * p.cosine - t.cosine * p.sine);
        loop->sums.energy += p.k * delta * delta;
        twist(&t, 2 * p.k * delta, loop);
    }
}

INLINE vec cell_of_angle(const Torsion *t, vec size, vec *fraction) {
    vec position = (angle_of(t->cosine, t->sine) + M_PI) * size / (2 * M_PI);
    vec cell = to_real(truncated(vmin(vmax(position, splat(0)), size - 1)));
    *fraction = position - cell;
    return cell;
}

/* A bicubic map of two dihedrals, with `size` cells an edge. A cell of the lookup is [4][4], phi's power first. */
KERNEL(cmaps) {
    EACH_ROW {
        Torsion phi = measure_torsion(loop, 0, row), psi = measure_torsion(loop, 4, row);
        READ_COLUMNS(CMAP);
        vec u, v, cell = p.first_cell + cell_of_angle(&phi, p.size, &u) * p.size + cell_of_angle(&psi, p.size, &v);
        int cells[LANES];
        store_indices(&cells, 16 * truncated(cell));
        vec energy = {0}, by_u = {0}, by_v = {0};
        UNROLL for (int power = 3; power >= 0; power--) {
            vec c[4];
            load_quads(loop->table->table + 4 * power, cells, c);
            by_u = by_u * u + energy;
            energy = energy * u + c[0] + v * (c[1] + v * (c[2] + v * c[3]));
            by_v = by_v * u + c[1] + v * (2 * c[2] + 3 * v * c[3]);
        }
        vec per_radian = p.weight * p.size / (2 * M_PI);
        loop->sums.energy += p.weight * energy;
        twist(&phi, per_radian * by_u, loop);
        twist(&psi, per_radian * by_v, loop);
    }
}
