/* The bonded terms that only RedMD's models have. kernels.h explains the table. */

#define REDMD_KINDS(KIND) \
    KIND(QUARTIC_ANGLE, quartic_angles, 3, (k2, k3, k4, rest), (k2, k3, k4), 0) \
    KIND(BARRIER_BOND, barrier_bonds, 2, (depth, alpha, rest, c, barrier, slope), (depth), 0)
REDMD_KINDS(DECLARE_COLUMNS)

/* k2 x^2 + k3 x^3 + k4 x^4, with x = theta - rest */
KERNEL(quartic_angles) {
    TermSums sums = start_terms(work);
    for (int row = begin; row < end; row += LANES) {
        Elbow elbow = measure_elbow(table, row, work, &sums.box);
        vec k2 = COLUMN(QUARTIC_ANGLE, k2), k3 = COLUMN(QUARTIC_ANGLE, k3), k4 = COLUMN(QUARTIC_ANGLE, k4);
        vec x = elbow.corner.angle - COLUMN(QUARTIC_ANGLE, rest), slope = x * (2 * k2 + x * (3 * k3 + 4 * k4 * x));
        sums.energy += x * x * (k2 + x * (k3 + k4 * x));
        push_elbow(&elbow, slope * elbow.corner.inverse_sine, (vec3){{0}}, (vec3){{0}}, work, &sums);
    }
    finish_terms(work, &sums);
}

/* depth ((1 - exp(-alpha (r - rest)))^2 - c) (1 - tanh(slope (r - barrier)))/2 (Trovato and Tozzini 2008) */
KERNEL(barrier_bonds) {
    TermSums sums = start_terms(work);
    for (int row = begin; row < end; row += LANES) {
        Span span = measure_span(table, row, work, &sums.box);
        vec inverse = quick_rsqrt(span.r2), r = span.r2 * inverse;
        vec depth = COLUMN(BARRIER_BOND, depth), alpha = COLUMN(BARRIER_BOND, alpha), slope = COLUMN(BARRIER_BOND, slope);
        vec decay = vexp(alpha * (COLUMN(BARRIER_BOND, rest) - r));
        vec well = depth * ((1 - decay) * (1 - decay) - COLUMN(BARRIER_BOND, c));
        vec gate = quick_inverse(1 + vexp(vmin(2 * slope * (r - COLUMN(BARRIER_BOND, barrier)), splat(80))));
        sums.energy += well * gate;
        push_apart(&span, 2 * gate * inverse * (slope * well * (1 - gate) - depth * alpha * decay * (1 - decay)), work, &sums);
    }
    finish_terms(work, &sums);
}
