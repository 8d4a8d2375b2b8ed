/* The listed terms that only RedMD's models have. As in bonded.h, above each kernel stand its parameter columns. */

/* the coefficients of the bend's second, third and fourth powers, rest */
static void quartic_angles(const TermTable *table, int begin, int end, const TermWork *work) {
    TermSums sums = start_terms(work);
    for (int row = begin; row < end; row += LANES) {
        Elbow elbow = measure_elbow(table, row, work, &sums.box);
        vec k2 = parameter_at(table, 0, row), k3 = parameter_at(table, 1, row), k4 = parameter_at(table, 2, row);
        vec x = elbow.corner.angle - parameter_at(table, 3, row), slope = x * (2 * k2 + x * (3 * k3 + 4 * k4 * x));
        sums.energy += x * x * (k2 + x * (k3 + k4 * x));
        push_elbow(&elbow, slope * elbow.corner.inverse_sine, (vec3){{0}}, (vec3){{0}}, work, &sums);
    }
    finish_terms(work, &sums);
}

/* depth ((1 - exp(-alpha (r - rest)))^2 - c) (1 - tanh(lambda (r - barrier)))/2 (Trovato and Tozzini 2008).
 * Columns: depth, alpha, rest, c, barrier, lambda. */
static void barrier_bonds(const TermTable *table, int begin, int end, const TermWork *work) {
    TermSums sums = start_terms(work);
    for (int row = begin; row < end; row += LANES) {
        Span span = measure_span(table, row, work, &sums.box);
        vec inverse = quick_rsqrt(span.r2), r = span.r2 * inverse;
        vec depth = parameter_at(table, 0, row), alpha = parameter_at(table, 1, row), lambda = parameter_at(table, 5, row);
        vec decay = vexp(alpha * (parameter_at(table, 2, row) - r));
        vec well = depth * ((1 - decay) * (1 - decay) - parameter_at(table, 3, row));
        vec gate = quick_inverse(1 + vexp(vmin(2 * lambda * (r - parameter_at(table, 4, row)), splat(80))));
        sums.energy += well * gate;
        push_apart(&span, 2 * gate * inverse * (lambda * well * (1 - gate) - depth * alpha * decay * (1 - decay)), work, &sums);
    }
    finish_terms(work, &sums);
}
