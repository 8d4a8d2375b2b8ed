/* The bonded terms that only RedMD's models have. kernels.h explains the table. */

#define REDMD_KINDS(KIND) \
    KIND(QUARTIC_ANGLE, quartic_angles, 3, (k2, k3, k4, rest), (k2, k3, k4), 0) \
    KIND(BARRIER_BOND, barrier_bonds, 2, (depth, alpha, rest, c, barrier, slope), (depth), 0)
REDMD_KINDS(DECLARE_COLUMNS)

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
