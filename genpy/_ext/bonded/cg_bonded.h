/* The bonded terms of coarse-grained models. kernels.h explains the table. */

#define TORSION_COLUMNS (height, inverse_width, cosine, sine, constant, waves[])
#define CG_KINDS(KIND) \
    KIND(NATIVE_CONTACT, native_contacts, 2, (c12, c10, c6), (c12, c10, c6), 0) \
    KIND(SCREENED_PAIR, screened_pairs, 2, (qq, kappa), (qq), 0) \
    KIND(QUARTIC_BOND, quartic_bonds, 2, (k2, k4, rest), (k2, k4), 0) \
    KIND(MORSE_BOND, morse_bonds, 2, (depth, alpha, rest), (depth), 0) \
    KIND(FLEXIBLE_ANGLE, flexible_angles, 3, (weight, height, centre, inverse_width, first_piece, joints[]), (weight, height), LOOKUP) \
    KIND(BASE_STACK, base_stacks, 3, (depth, distance, angle), (depth), 0) \
    KIND(BEAD_TORSION, bead_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP) \
    KIND(FADED_TORSION, faded_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP) \
    KIND(SINE_FADED_TORSION, sine_faded_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP)
CG_KINDS(DECLARE_COLUMNS)

/* A term's chain of operations is longer than the processor looks ahead. So the kernels take the rows in runs, and
 * go over a run in several short loops. */
enum { RUN_VECTORS = 64 / LANES };
#define EACH_RUN for (int run = begin, last; last = run + 64 < end ? run + 64 : end, run < end; run = last)
#define EACH_VECTOR for (int i = 0, row = run; row < last; i++, row += LANES)

/* A vector between two beads, with its length. */
typedef struct { vec3 d; vec inverse, r; } Arm;

INLINE Arm arm_of(vec3 d) {
    /* The floor serves the lanes in which a missing bead is stood in for by another. */
    vec r2 = dot(d, d) + 1e-30, inverse = quick_rsqrt(r2);
    return (Arm){d, inverse, r2 * inverse};
}

/* The angle between two arms. */
typedef struct { vec cosine, angle, inverse_sine; } Corner;

INLINE vec cosine_between(const Arm *a, const Arm *b) { return dot(a->d, b->d) * (a->inverse * b->inverse); }

/* The first half of measuring a corner. `angle` holds the sine until `close_corner`. */
INLINE void open_corner(const Arm *a, const Arm *b, Corner *corner) {
    vec cosine = cosine_between(a, b), sine2 = vmax(1 - cosine * cosine, splat(1e-20)), inverse = quick_rsqrt(sine2);
    *corner = (Corner){cosine, sine2 * inverse, inverse};
}

INLINE void close_corner(Corner *corner) { corner->angle = quick_angle(corner->cosine, corner->angle); }

INLINE Corner corner_of(const Arm *a, const Arm *b) {
    Corner corner;
    open_corner(a, b, &corner), close_corner(&corner);
    return corner;
}

/* Adds to the forces on the tips of two arms. `by_cosine` is -dE/dcos. */
INLINE void bend(const Arm *a, const Arm *b, vec cosine, vec by_cosine, vec3 *on_a, vec3 *on_b) {
    vec across = by_cosine * (a->inverse * b->inverse), along = by_cosine * cosine;
    *on_a = plus(*on_a, minus(times(across, b->d), times(along * (a->inverse * a->inverse), a->d)));
    *on_b = plus(*on_b, minus(times(across, a->d), times(along * (b->inverse * b->inverse), b->d)));
}

/* 3SPN.2's modulation (Hinckley et al. 2013): one within pi/2K of the rest angle, sin^2(K delta) up to pi/K, and
 * then zero. The derivative is by the cosine. */
INLINE Factor cone(const Corner *corner, vec rest, double k) {
    vec delta = corner->angle - rest, phase = 2 * k * vabs(delta) - 1.5 * M_PI, sine, cosine;
    near_sincos(vmin(vmax(phase, splat(-M_PI_2)), splat(M_PI_2)), &sine, &cosine);
    vec slope = keep(vabs(phase) < M_PI_2, k * cosine * corner->inverse_sine);
    return (Factor){keep(phase < M_PI_2, 0.5 - 0.5 * sine), choose(delta < 0, -slope, slope)};
}

/* A Morse well, split at its bottom. The derivatives are by r. */
typedef struct { Factor wall, well; } SplitMorse;

INLINE SplitMorse split_morse(vec r, vec depth, vec rest, double alpha) {
    vec decay = vexp2(M_LOG2E * alpha * (rest - r)), energy = depth * (1 - decay) * (1 - decay);
    vec slope = 2 * alpha * depth * decay * (1 - decay);
    mask inside = r < rest;
    return (SplitMorse){{keep(inside, energy), keep(inside, slope)}, {keep(~inside, energy) - depth, keep(~inside, slope)}};
}

/* height exp(-(offset/width)^2 / 2) */
INLINE Factor bell(vec offset, vec height, vec inverse_width) {
    vec scaled = offset * inverse_width, value = height * vexp2(-M_LOG2E / 2 * scaled * scaled);
    return (Factor){value, -value * (scaled * inverse_width)};
}

/* The loop over pairs of beads. `evaluate` takes r^2, and gives the energy and dE/dr over r. */
INLINE void add_spans(Evaluator evaluate, const TermTable *table, int begin, int end, const TermWork *work) {
    TermSums sums = start_terms(work);
    EACH_RUN {
        Span spans[RUN_VECTORS];
        vec strengths[RUN_VECTORS];
        EACH_VECTOR spans[i] = measure_span(table, row, work, &sums.box);
        EACH_VECTOR {
            Factor energy = evaluate(table, row, spans[i].r2);
            sums.energy += energy.value, strengths[i] = -energy.slope;
        }
        EACH_VECTOR push_apart(spans + i, strengths[i], work, &sums);
    }
    finish_terms(work, &sums);
}

/* c12/r^12 + c10/r^10 + c6/r^6 */
INLINE Factor native_contact(const TermTable *table, int row, vec r2) {
    vec inverse = quick_inverse(r2), inverse4 = inverse * inverse, inverse6 = inverse4 * inverse;
    vec c6 = COLUMN(NATIVE_CONTACT, c6), twelfth = COLUMN(NATIVE_CONTACT, c12) * inverse6, tenth = COLUMN(NATIVE_CONTACT, c10) * inverse4;
    return (Factor){(twelfth + tenth + c6) * inverse6, (-12 * twelfth - 10 * tenth - 6 * c6) * (inverse6 * inverse)};
}
KERNEL(native_contacts) { add_spans(native_contact, table, begin, end, work); }

/* qq exp(-kappa r)/r */
INLINE Factor screened_pair(const TermTable *table, int row, vec r2) {
    vec kappa = COLUMN(SCREENED_PAIR, kappa), inverse = quick_rsqrt(r2), r = r2 * inverse;
    vec energy = COLUMN(SCREENED_PAIR, qq) * inverse * vexp(-kappa * r);
    return (Factor){energy, -energy * (kappa + inverse) * inverse};
}
KERNEL(screened_pairs) { add_spans(screened_pair, table, begin, end, work); }

/* k2 (r - rest)^2 + k4 (r - rest)^4 */
INLINE Factor quartic_bond(const TermTable *table, int row, vec r2) {
    vec k2 = COLUMN(QUARTIC_BOND, k2), k4 = COLUMN(QUARTIC_BOND, k4), inverse = quick_rsqrt(r2);
    vec stretch = r2 * inverse - COLUMN(QUARTIC_BOND, rest), square = stretch * stretch;
    return (Factor){square * (k2 + k4 * square), stretch * (2 * k2 + 4 * k4 * square) * inverse};
}
KERNEL(quartic_bonds) { add_spans(quartic_bond, table, begin, end, work); }

/* depth ((1 - exp(-alpha (r - rest)))^2 - 1) */
INLINE Factor morse_bond(const TermTable *table, int row, vec r2) {
    vec depth = COLUMN(MORSE_BOND, depth), alpha = COLUMN(MORSE_BOND, alpha), inverse = quick_rsqrt(r2);
    vec stretch = r2 * inverse - COLUMN(MORSE_BOND, rest), decay = vexp(-alpha * stretch);
    return (Factor){depth * decay * (decay - 2), 2 * depth * alpha * inverse * decay * (1 - decay)};
}
KERNEL(morse_bonds) { add_spans(morse_bond, table, begin, end, work); }

/* Three beads, with arms from the middle one. */
typedef struct { AtomLanes atoms[3]; Arm a, b; Corner corner; } Elbow;

INLINE void measure_arms(const TermTable *table, int row, const TermWork *work, const Box *box, Elbow *elbow) {
    UNROLL for (int column = 0; column < 3; column++) elbow->atoms[column] = atoms_at(table, column, row);
    vec3 vertex = gather3(work->x, elbow->atoms + 1);
    elbow->a = arm_of(separation(box, gather3(work->x, elbow->atoms), vertex));
    elbow->b = arm_of(separation(box, gather3(work->x, elbow->atoms + 2), vertex));
}

INLINE Elbow measure_elbow(const TermTable *table, int row, const TermWork *work, const Box *box) {
    Elbow elbow;
    measure_arms(table, row, work, box, &elbow);
    elbow.corner = corner_of(&elbow.a, &elbow.b);
    return elbow;
}

INLINE void measure_elbows(const TermTable *table, int run, int last, const TermWork *work, const Box *box, Elbow *elbows) {
    EACH_VECTOR measure_arms(table, row, work, box, elbows + i);
    EACH_VECTOR open_corner(&elbows[i].a, &elbows[i].b, &elbows[i].corner);
    EACH_VECTOR close_corner(&elbows[i].corner);
}

INLINE void push_elbow(const Elbow *elbow, vec by_cosine, vec3 on_a, vec3 on_b, const TermWork *work, TermSums *sums) {
    bend(&elbow->a, &elbow->b, elbow->corner.cosine, by_cosine, &on_a, &on_b);
    scatter_add3(work->forces, elbow->atoms, on_a);
    scatter_add3(work->forces, elbow->atoms + 1, negated(plus(on_a, on_b)));
    scatter_add3(work->forces, elbow->atoms + 2, on_b);
    sums->virial = plus(sums->virial, plus(by_axis(elbow->a.d, on_a), by_axis(elbow->b.d, on_b)));
}

/* A piecewise cubic of the angle, plus a Gaussian of the outer beads' distance. `joints` are the angles where the later
 * pieces begin. The lookup holds the number of joints, three unused values, and each piece's coefficients. */
KERNEL(flexible_angles) {
    TermSums sums = start_terms(work);
    const int n_joints = table->table[0];
    EACH_RUN {
        Elbow elbows[RUN_VECTORS];
        Arm outer[RUN_VECTORS];
        vec by_cosine[RUN_VECTORS], pull[RUN_VECTORS];
        int pieces[RUN_VECTORS][LANES];
        measure_elbows(table, run, last, work, &sums.box, elbows);
        EACH_VECTOR {
            mask passed = {0};
            for (int joint = 0; joint < n_joints; joint++)
                passed -= elbows[i].corner.angle >= parameter_at(table, COLUMN_NUMBER(FLEXIBLE_ANGLE, joints) + joint, row);
            store_indices(pieces + i, 4 * (truncated(COLUMN(FLEXIBLE_ANGLE, first_piece)) + __builtin_convertvector(passed, ivec)));
            outer[i] = arm_of(minus(elbows[i].a.d, elbows[i].b.d));
        }
        EACH_VECTOR {
            vec angle = elbows[i].corner.angle, weight = COLUMN(FLEXIBLE_ANGLE, weight), k[4];
            load_pairs(table->table + 4, pieces[i], k, k + 1);
            load_pairs(table->table + 6, pieces[i], k + 2, k + 3);
            Factor well = bell(outer[i].r - COLUMN(FLEXIBLE_ANGLE, centre), COLUMN(FLEXIBLE_ANGLE, height), COLUMN(FLEXIBLE_ANGLE, inverse_width));
            sums.energy += well.value + weight * (k[0] + angle * (k[1] + angle * (k[2] + angle * k[3])));
            by_cosine[i] = weight * (k[1] + angle * (2 * k[2] + 3 * angle * k[3])) * elbows[i].corner.inverse_sine;
            pull[i] = well.slope * outer[i].inverse;
        }
        EACH_VECTOR push_elbow(elbows + i, by_cosine[i], times(-pull[i], outer[i].d), times(pull[i], outer[i].d), work, &sums);
    }
    finish_terms(work, &sums);
}

/* 3SPN.2's stacking of a sugar, its base and the next base: a Morse well times a cone. alpha = 3/Å and K = 6. */
KERNEL(base_stacks) {
    TermSums sums = start_terms(work);
    EACH_RUN {
        Elbow elbows[RUN_VECTORS];
        vec by_cosine[RUN_VECTORS], push[RUN_VECTORS];
        measure_elbows(table, run, last, work, &sums.box, elbows);
        EACH_VECTOR {
            SplitMorse morse = split_morse(elbows[i].b.r, COLUMN(BASE_STACK, depth), COLUMN(BASE_STACK, distance), 3);
            Factor aim = cone(&elbows[i].corner, COLUMN(BASE_STACK, angle), 6);
            sums.energy += morse.wall.value + aim.value * morse.well.value;
            push[i] = -(morse.wall.slope + aim.value * morse.well.slope) * elbows[i].b.inverse;
            by_cosine[i] = -aim.slope * morse.well.value;
        }
        EACH_VECTOR push_elbow(elbows + i, by_cosine[i], (vec3){{0}}, times(push[i], elbows[i].b.d), work, &sums);
    }
    finish_terms(work, &sums);
}

/* A factor that takes a dihedral's energy to zero as one of its angles straightens. The derivative is by the cosine. */
typedef Factor (*Fade)(vec cosine);

/* sin^3 theta */
INLINE Factor sine_cubed(vec cosine) {
    vec sine = vsqrt(vmax(1 - cosine * cosine, splat(0)));
    return (Factor){sine * sine * sine, -3 * sine * cosine};
}

/* sin^2(3 theta) within 30 degrees of a line, and one elsewhere. */
INLINE Factor near_straight(vec cosine) {
    vec u = cosine * cosine, v = 4 * u - 1;
    return (Factor){choose(u < 0.75, splat(1), (1 - u) * v * v), keep(u >= 0.75, 6 * cosine * v * (2 - v))};
}

INLINE void push_faded(Fade fade, const Torsion *t, Factor energy, const TermWork *work, TermSums *sums) {
    Arm f = arm_of(t->f), g = arm_of(t->g), h = arm_of(t->h);
    /* g points away from the last angle's vertex and toward the first's, and the fade is even in the cosine. */
    vec cosines[2] = {cosine_between(&f, &g), cosine_between(&h, &g)};
    Factor first = fade(cosines[0]), last = fade(cosines[1]);
    sums->energy += energy.value * first.value * last.value;
    TorsionForces on = torsion_forces(t, energy.slope * first.value * last.value);
    bend(&f, &g, cosines[0], -energy.value * first.slope * last.value, &on.first, &on.axis);
    bend(&h, &g, cosines[1], -energy.value * first.value * last.slope, &on.last, &on.axis);
    push_torsion(t, on, work, sums);
}

/* A Fourier series, whose highest multiple is in the lookup, plus a Gaussian about the angle with that cosine and sine. */
INLINE void add_torsions(Fade fade, const TermTable *table, int begin, int end, const TermWork *work) {
    TermSums sums = start_terms(work);
    const int highest = table->table[0];
    EACH_RUN {
        Torsion torsions[RUN_VECTORS];
        Factor energies[RUN_VECTORS];
        vec deltas[RUN_VECTORS];
        mask has_well = {0};
        EACH_VECTOR {
            torsions[i] = measure_torsion(table, 0, row, work, &sums.box);
            energies[i] = (Factor){{0}}, has_well |= COLUMN(BEAD_TORSION, height) != 0;
        }
        if (bits_where(has_well)) {
            EACH_VECTOR {
                const Torsion *t = torsions + i;
                vec cosine = COLUMN(BEAD_TORSION, cosine), sine = COLUMN(BEAD_TORSION, sine);
                deltas[i] = quick_angle(t->cosine * cosine + t->sine * sine, t->sine * cosine - t->cosine * sine);
            }
            EACH_VECTOR energies[i] = bell(deltas[i], COLUMN(BEAD_TORSION, height), COLUMN(BEAD_TORSION, inverse_width));
        }
        EACH_VECTOR {
            Factor energy = {energies[i].value + COLUMN(BEAD_TORSION, constant), energies[i].slope};
            add_series(torsions + i, table, COLUMN_NUMBER(BEAD_TORSION, waves), highest, row, &energy.value, &energy.slope);
            energies[i] = energy;
        }
        EACH_VECTOR {
            if (fade) {
                push_faded(fade, torsions + i, energies[i], work, &sums);
                continue;
            }
            sums.energy += energies[i].value;
            twist(torsions + i, energies[i].slope, work, &sums);
        }
    }
    finish_terms(work, &sums);
}

KERNEL(bead_torsions) { add_torsions(NULL, table, begin, end, work); }
KERNEL(faded_torsions) { add_torsions(near_straight, table, begin, end, work); }
KERNEL(sine_faded_torsions) { add_torsions(sine_cubed, table, begin, end, work); }
