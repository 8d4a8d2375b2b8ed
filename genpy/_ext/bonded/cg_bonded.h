/* The bonded terms of coarse-grained models, GENESIS's and RedMD's. kernels.h explains the table. */

#define TORSION_COLUMNS (height, inverse_width, cosine, sine, constant, waves[])
#define CG_KINDS(KIND) \
    KIND(NATIVE_CONTACT, native_contacts, 2, (c12, c10, c6), (c12, c10, c6), 0) \
    KIND(SCREENED_PAIR, screened_pairs, 2, (qq, kappa), (qq), 0) \
    KIND(QUARTIC_BOND, quartic_bonds, 2, (k2, k4, rest), (k2, k4), 0) \
    KIND(MORSE_BOND, morse_bonds, 2, (depth, alpha, rest), (depth), 0) \
    KIND(BARRIER_BOND, barrier_bonds, 2, (depth, alpha, rest, c, barrier, slope), (depth), 0) \
    KIND(QUARTIC_ANGLE, quartic_angles, 3, (k2, k3, k4, rest), (k2, k3, k4), 0) \
    KIND(FLEXIBLE_ANGLE, flexible_angles, 3, (weight, height, centre, inverse_width, first_piece, joints[]), (weight, height), LOOKUP) \
    KIND(BASE_STACK, base_stacks, 3, (depth, distance, angle), (depth), 0) \
    KIND(BEAD_TORSION, bead_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP) \
    KIND(FADED_TORSION, faded_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP) \
    KIND(SINE_FADED_TORSION, sine_faded_torsions, 4, TORSION_COLUMNS, (height, constant, waves), LOOKUP)
CG_KINDS(DECLARE_COLUMNS)

/* A term's chain of operations is longer than the processor looks ahead. So the kernels take the rows in runs, and
 * go over a run in several short loops. */
enum { RUN_VECTORS = 64 / LANES };
#define EACH_RUN for (int run = loop->begin, last; last = run + 64 < loop->end ? run + 64 : loop->end, run < loop->end; run = last)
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
INLINE void add_spans(Evaluator evaluate, TermLoop *loop) {
    EACH_RUN {
        Span spans[RUN_VECTORS];
        vec strengths[RUN_VECTORS];
        EACH_VECTOR spans[i] = measure_span(loop, row);
        EACH_VECTOR {
            Factor energy = evaluate(loop, row, spans[i].r2);
            loop->sums.energy += energy.value, strengths[i] = -energy.slope;
        }
        EACH_VECTOR push_apart(spans + i, strengths[i], loop);
    }
}

/* c12/r^12 + c10/r^10 + c6/r^6 */
INLINE Factor native_contact(const TermLoop *loop, int row, vec r2) {
    READ_COLUMNS(NATIVE_CONTACT);
    vec inverse = quick_inverse(r2), inverse4 = inverse * inverse, inverse6 = inverse4 * inverse;
    vec twelfth = p.c12 * inverse6, tenth = p.c10 * inverse4;
    return (Factor){(twelfth + tenth + p.c6) * inverse6, (-12 * twelfth - 10 * tenth - 6 * p.c6) * (inverse6 * inverse)};
}
KERNEL(native_contacts) { add_spans(native_contact, loop); }

/* qq exp(-kappa r)/r */
INLINE Factor screened_pair(const TermLoop *loop, int row, vec r2) {
    READ_COLUMNS(SCREENED_PAIR);
    vec inverse = quick_rsqrt(r2), r = r2 * inverse, energy = p.qq * inverse * vexp(-p.kappa * r);
    return (Factor){energy, -energy * (p.kappa + inverse) * inverse};
}
KERNEL(screened_pairs) { add_spans(screened_pair, loop); }

/* k2 (r - rest)^2 + k4 (r - rest)^4 */
INLINE Factor quartic_bond(const TermLoop *loop, int row, vec r2) {
    READ_COLUMNS(QUARTIC_BOND);
    vec inverse = quick_rsqrt(r2), stretch = r2 * inverse - p.rest, square = stretch * stretch;
    return (Factor){square * (p.k2 + p.k4 * square), stretch * (2 * p.k2 + 4 * p.k4 * square) * inverse};
}
KERNEL(quartic_bonds) { add_spans(quartic_bond, loop); }

/* depth ((1 - exp(-alpha (r - rest)))^2 - 1) */
INLINE Factor morse_bond(const TermLoop *loop, int row, vec r2) {
    READ_COLUMNS(MORSE_BOND);
    vec inverse = quick_rsqrt(r2), stretch = r2 * inverse - p.rest, decay = vexp(-p.alpha * stretch);
    return (Factor){p.depth * decay * (decay - 2), 2 * p.depth * p.alpha * inverse * decay * (1 - decay)};
}
KERNEL(morse_bonds) { add_spans(morse_bond, loop); }

/* Three beads, with arms from the middle one. */
typedef struct { AtomLanes atoms[3]; Arm a, b; Corner corner; } Elbow;

INLINE void measure_arms(const TermLoop *loop, int row, Elbow *elbow) {
    UNROLL for (int column = 0; column < 3; column++) elbow->atoms[column] = atoms_at(loop->table, column, row);
    vec3 vertex = positions_of(loop, elbow->atoms + 1);
    elbow->a = arm_of(difference(loop, elbow->atoms, vertex));
    elbow->b = arm_of(difference(loop, elbow->atoms + 2, vertex));
}

INLINE Elbow measure_elbow(const TermLoop *loop, int row) {
    Elbow elbow;
    measure_arms(loop, row, &elbow);
    elbow.corner = corner_of(&elbow.a, &elbow.b);
    return elbow;
}

INLINE void measure_elbows(const TermLoop *loop, int run, int last, Elbow *elbows) {
    EACH_VECTOR measure_arms(loop, row, elbows + i);
    EACH_VECTOR open_corner(&elbows[i].a, &elbows[i].b, &elbows[i].corner);
    EACH_VECTOR close_corner(&elbows[i].corner);
}

INLINE void push_elbow(const Elbow *elbow, vec by_cosine, vec3 on_a, vec3 on_b, TermLoop *loop) {
    bend(&elbow->a, &elbow->b, elbow->corner.cosine, by_cosine, &on_a, &on_b);
    push_angle(elbow->atoms, elbow->a.d, elbow->b.d, on_a, on_b, loop);
}

/* A piecewise cubic of the angle, plus a Gaussian of the outer beads' distance. `joints` are the angles where the later
 * pieces begin. The lookup holds the number of joints, three unused values, and each piece's coefficients. */
KERNEL(flexible_angles) {
    const int n_joints = loop->table->table[0];
    EACH_RUN {
        Elbow elbows[RUN_VECTORS];
        Arm outer[RUN_VECTORS];
        vec by_cosine[RUN_VECTORS], pull[RUN_VECTORS];
        int pieces[RUN_VECTORS][LANES];
        measure_elbows(loop, run, last, elbows);
        EACH_VECTOR {
            READ_COLUMNS(FLEXIBLE_ANGLE);
            mask passed = {0};
            for (int joint = 0; joint < n_joints; joint++)
                passed -= elbows[i].corner.angle >= parameter_at(loop->table, COLUMN(FLEXIBLE_ANGLE, joints) + joint, row);
            store_indices(pieces + i, 4 * (truncated(p.first_piece) + __builtin_convertvector(passed, ivec)));
            outer[i] = arm_of(minus(elbows[i].a.d, elbows[i].b.d));
        }
        EACH_VECTOR {
            READ_COLUMNS(FLEXIBLE_ANGLE);
            vec angle = elbows[i].corner.angle, k[4];
            load_quads(loop->table->table + 4, pieces[i], k);
            Factor well = bell(outer[i].r - p.centre, p.height, p.inverse_width);
            loop->sums.energy += well.value + p.weight * (k[0] + angle * (k[1] + angle * (k[2] + angle * k[3])));
            by_cosine[i] = p.weight * (k[1] + angle * (2 * k[2] + 3 * angle * k[3])) * elbows[i].corner.inverse_sine;
            pull[i] = well.slope * outer[i].inverse;
        }
        EACH_VECTOR push_elbow(elbows + i, by_cosine[i], times(-pull[i], outer[i].d), times(pull[i], outer[i].d), loop);
    }
}

/* 3SPN.2's stacking of a sugar, its base and the next base: a Morse well times a cone. alpha = 3/Å and K = 6. */
KERNEL(base_stacks) {
    EACH_RUN {
        Elbow elbows[RUN_VECTORS];
        vec by_cosine[RUN_VECTORS], repulsion[RUN_VECTORS];
        measure_elbows(loop, run, last, elbows);
        EACH_VECTOR {
            READ_COLUMNS(BASE_STACK);
            SplitMorse morse = split_morse(elbows[i].b.r, p.depth, p.distance, 3);
            Factor aim = cone(&elbows[i].corner, p.angle, 6);
            loop->sums.energy += morse.wall.value + aim.value * morse.well.value;
            repulsion[i] = -(morse.wall.slope + aim.value * morse.well.slope) * elbows[i].b.inverse;
            by_cosine[i] = -aim.slope * morse.well.value;
        }
        EACH_VECTOR push_elbow(elbows + i, by_cosine[i], (vec3){{0}}, times(repulsion[i], elbows[i].b.d), loop);
    }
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

INLINE void push_faded(Fade fade, const Torsion *t, Factor energy, TermLoop *loop) {
    Arm f = arm_of(t->f), g = arm_of(t->g), h = arm_of(t->h);
    /* g points away from the last angle's vertex and toward the first's, and the fade is even in the cosine. */
    vec cosines[2] = {cosine_between(&f, &g), cosine_between(&h, &g)};
    Factor first = fade(cosines[0]), last = fade(cosines[1]);
    loop->sums.energy += energy.value * first.value * last.value;
    TorsionForces on = torsion_forces(t, energy.slope * first.value * last.value);
    bend(&f, &g, cosines[0], -energy.value * first.slope * last.value, &on.first, &on.axis);
    bend(&h, &g, cosines[1], -energy.value * first.value * last.slope, &on.last, &on.axis);
    push_torsion(t, on, loop);
}

/* A Fourier series, whose highest multiple is in the lookup, plus a Gaussian about the angle with that cosine and sine. */
INLINE void add_torsions(Fade fade, TermLoop *loop) {
    const int highest = loop->table->table[0];
    EACH_RUN {
        Torsion torsions[RUN_VECTORS];
        Factor energies[RUN_VECTORS];
        vec deltas[RUN_VECTORS];
        mask has_well = {0};
        EACH_VECTOR {
            torsions[i] = measure_torsion(loop, 0, row);
            READ_COLUMNS(BEAD_TORSION);
            energies[i] = (Factor){{0}}, has_well |= p.height != 0;
        }
        if (bits_where(has_well)) {
            EACH_VECTOR {
                const Torsion *t = torsions + i;
                READ_COLUMNS(BEAD_TORSION);
                deltas[i] = quick_angle(t->cosine * p.cosine + t->sine * p.sine, t->sine * p.cosine - t->cosine * p.sine);
            }
            EACH_VECTOR {
                READ_COLUMNS(BEAD_TORSION);
                energies[i] = bell(deltas[i], p.height, p.inverse_width);
            }
        }
        EACH_VECTOR {
            READ_COLUMNS(BEAD_TORSION);
            Factor energy = {energies[i].value + p.constant, energies[i].slope};
            add_series(torsions + i, loop, COLUMN(BEAD_TORSION, waves), highest, row, &energy.value, &energy.slope);
            energies[i] = energy;
        }
        EACH_VECTOR {
            if (fade) push_faded(fade, torsions + i, energies[i], loop);
            else loop->sums.energy += energies[i].value, twist(torsions + i, energies[i].slope, loop);
        }
    }
}

KERNEL(bead_torsions) { add_torsions(NULL, loop); }
KERNEL(faded_torsions) { add_torsions(near_straight, loop); }
KERNEL(sine_faded_torsions) { add_torsions(sine_cubed, loop); }

/* k2 x^2 + k3 x^3 + k4 x^4, with x = theta - rest */
KERNEL(quartic_angles) {
    EACH_ROW {
        Elbow elbow = measure_elbow(loop, row);
        READ_COLUMNS(QUARTIC_ANGLE);
        vec x = elbow.corner.angle - p.rest, slope = x * (2 * p.k2 + x * (3 * p.k3 + 4 * p.k4 * x));
        loop->sums.energy += x * x * (p.k2 + x * (p.k3 + p.k4 * x));
        push_elbow(&elbow, slope * elbow.corner.inverse_sine, (vec3){{0}}, (vec3){{0}}, loop);
    }
}

/* depth ((1 - exp(-alpha (r - rest)))^2 - c) (1 - tanh(slope (r - barrier)))/2 (Trovato and Tozzini 2008) */
KERNEL(barrier_bonds) {
    EACH_ROW {
        Span span = measure_span(loop, row);
        vec inverse = quick_rsqrt(span.r2), r = span.r2 * inverse;
        READ_COLUMNS(BARRIER_BOND);
        vec decay = vexp(p.alpha * (p.rest - r));
        vec well = p.depth * ((1 - decay) * (1 - decay) - p.c);
        vec gate = quick_inverse(1 + vexp(vmin(2 * p.slope * (r - p.barrier), splat(80))));
        loop->sums.energy += well * gate;
        push_apart(&span, 2 * gate * inverse * (p.slope * well * (1 - gate) - p.depth * p.alpha * decay * (1 - decay)), loop);
    }
}
