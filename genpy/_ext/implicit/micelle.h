/* How wet atoms are near a micelle: (1 + tanh(steepness * depth))/2, for the signed distance from its surface.
 *
 * The nearest point of the surface comes from a Nelder-Mead search over its two angles, an atom in each lane.
 * The search stops short of the minimum by more than a comparison with GENESIS allows, so its first triangle,
 * its coefficients and its tolerance are GENESIS's.
 */
#define SEARCH_TOLERANCE 1e-5
#define EXPANSION 1.7
#define CONTRACTION 0.33
#define MOST_SEARCH_STEPS 10000
#define DEGREE (M_PI / 180)

typedef struct { vec theta, phi, distance2; } Vertex;

/* Below 1 inside the micelle. `gradient` is that of this function, apart from a positive factor. */
static double micelle_level(const MicelleShape *shape, const double *point, double *gradient) {
    double powers[3];
    for (int d = 0; d < 3; d++) powers[d] = pow(fabs(point[d]) / shape->axes[d], 2 / (d < 2 ? shape->m2 : shape->m1));
    double across = powers[0] + powers[1], planar = pow(across, shape->m2 / shape->m1);
    for (int d = 0; gradient && d < 3; d++)
        gradient[d] = powers[d] > 0 ? powers[d] / point[d] * (d < 2 ? planar / across : 1) : 0;
    return planar + powers[2];
}

INLINE vec signed_power(vec value, double exponent) {
    if (exponent == 1) return value;
    vec power = vexp(exponent * vlog(vmax(vabs(value), splat(1e-300))));
    return choose(value < 0, -power, power);
}

INLINE void powers_of_sincos(vec angle, double exponent, vec *sine, vec *cosine) {
    vec half_turns = vround(angle * M_1_PI), sign = 1 - 2 * vabs(half_turns - 2 * vround(half_turns / 2));
    near_sincos(angle - half_turns * M_PI, sine, cosine);
    *sine = signed_power(sign * *sine, exponent), *cosine = signed_power(sign * *cosine, exponent);
}

/* Sets the vertex's distance, and `point` to where it lies on the surface. */
static __attribute__((noinline)) void measure(const MicelleShape *shape, const vec *atoms, Vertex *vertex, vec *point) {
    vec sin_theta, cos_theta, sin_phi, cos_phi;
    powers_of_sincos(vertex->theta, shape->m1, &sin_theta, &cos_theta);
    powers_of_sincos(vertex->phi, shape->m2, &sin_phi, &cos_phi);
    point[0] = shape->axes[0] * sin_theta * cos_phi;
    point[1] = shape->axes[1] * sin_theta * sin_phi;
    point[2] = shape->axes[2] * cos_theta;
    vertex->distance2 = distance2(atoms, point);
}

/* The vertex `fraction` of the way from one to another. */
INLINE Vertex between(Vertex from, Vertex to, vec fraction) {
    return (Vertex){from.theta + fraction * (to.theta - from.theta), from.phi + fraction * (to.phi - from.phi)};
}

INLINE Vertex either(mask where, Vertex yes, Vertex no) {
    return (Vertex){choose(where, yes.theta, no.theta), choose(where, yes.phi, no.phi), choose(where, yes.distance2, no.distance2)};
}

INLINE void put_in_order(Vertex *a, Vertex *b) {
    mask swapped = b->distance2 < a->distance2;
    Vertex lower = either(swapped, *b, *a);
    *b = either(swapped, *a, *b), *a = lower;
}

/* An atom near the surface or outside starts from its own direction, and a deep one from the middle of its octant. */
static void first_triangle(const MicelleShape *shape, const double *atom, double level, Vertex *triangle, int lane) {
    double theta, phi, side = 15 * DEGREE, step = copysign(30 * DEGREE, atom[2]);
    if (level > 0.7) {
        theta = atan2(sqrt(atom[0] * atom[0] + atom[1] * atom[1]), atom[2]);
        int is_on_plane = fabs(atom[1]) < 1e-5 || theta < 1e-5 || theta > M_PI - 1e-5;
        phi = atan2(is_on_plane ? 0 : atom[1], atom[0]);
        side = 5 * DEGREE, step = copysign(side, atom[2]);
    } else {
        theta = M_PI_2 - 2 * step, phi = copysign(M_PI_2 - copysign(M_PI_4, atom[0]), atom[1]);
    }
    for (int i = 0; i < 3; i++)
        triangle[i].theta[lane] = theta + (i ? step : 0), triangle[i].phi[lane] = phi + (i == 1 ? -side : i ? side : 0);
}

static void find_nearest(const MicelleShape *shape, const vec *atoms, Vertex *triangle, vec *point) {
    Vertex *best = triangle, *middle = triangle + 1, *worst = triangle + 2;
    for (int i = 0; i < 3; i++) measure(shape, atoms, triangle + i, point);
    for (int step = 0; step < MOST_SEARCH_STEPS; step++) {
        put_in_order(best, middle), put_in_order(middle, worst), put_in_order(best, middle);
        vec low = best->distance2, high = worst->distance2;
        mask goes_on = (2 * (high - low) >= SEARCH_TOLERANCE * (high + low)) & (high > 1e-20);
        if (!bits_where(goes_on)) break;
        Vertex centre = between(*best, *middle, splat(0.5)), mirrored = between(centre, *worst, splat(-1));
        measure(shape, atoms, &mirrored, point);
        mask expands = goes_on & (mirrored.distance2 < low), contracts = goes_on & (mirrored.distance2 > middle->distance2);
        *worst = either(goes_on & (mirrored.distance2 < high), mirrored, *worst);
        Vertex trial = between(centre, *worst, choose(expands, splat(EXPANSION), splat(CONTRACTION)));
        measure(shape, atoms, &trial, point);
        mask improves = trial.distance2 < worst->distance2, shrinks = contracts & ~improves;
        *worst = either((expands | contracts) & improves, trial, *worst);
        for (int i = 1; i < 3 && bits_where(shrinks); i++) {
            trial = between(*best, triangle[i], splat(0.5));
            measure(shape, atoms, &trial, point);
            triangle[i] = either(shrinks, trial, triangle[i]);
        }
    }
    Vertex centroid = between(between(*best, *middle, splat(0.5)), *worst, splat(1 / 3.));
    measure(shape, atoms, &centroid, point);
    *best = either(centroid.distance2 < best->distance2, centroid, *best);
    measure(shape, atoms, best, point);
}

static void micelle_wetness(const MicelleShape *shape, const double *x, int begin, int end, double *wetness) {
    for (size_t first = begin; first < (size_t)end; first += LANES) {
        int filled = end - first < LANES ? end - first : LANES;
        double levels[LANES];
        vec atoms[3], nearest[3];
        Vertex triangle[3];
        for (int lane = 0; lane < LANES; lane++) {
            const double *atom = x + 3 * (first + (lane < filled ? lane : 0));
            for (int d = 0; d < 3; d++) atoms[d][lane] = atom[d];
            levels[lane] = micelle_level(shape, atom, NULL);
            first_triangle(shape, atom, levels[lane], triangle, lane);
        }
        find_nearest(shape, atoms, triangle, nearest);
        for (int lane = 0; lane < filled; lane++) {
            double *out = wetness + 4 * (first + lane), normal[3];
            micelle_level(shape, (double[]){nearest[0][lane], nearest[1][lane], nearest[2][lane]}, normal);
            double depth = copysign(sqrt(triangle[0].distance2[lane]), levels[lane] - 1);
            out[0] = 1 / (1 + exp(-2 * shape->steepness * depth));
            double slope = 2 * shape->steepness * out[0] * (1 - out[0]);
            double length = sqrt(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
            for (int d = 0; d < 3; d++) out[1 + d] = slope * normal[d] / length;
        }
    }
}
