/* SHAKE and RATTLE on networks of any size, such as a chain of beads whose bonds are all rigid. A row is one bond, and
 * a network's rows follow one another. Parameters: the network's number of bonds in its first row and zero in the
 * others, the length, and the two inverse masses. A network belongs to the thread that has its first row. */

/* Corrects each bond once. Returns -1, or a row that was outside the tolerance. */
INLINE int sweep_network(int kind, const TermTable *table, int begin, int end, const ConstraintWork *work) {
    const size_t n = table->n_rows;
    double virial[3] = {0};
    int off = -1;
    for (int row = begin; row < end; row++) {
        const size_t a = 3 * (size_t)table->atoms[row], b = 3 * (size_t)table->atoms[n + row];
        const double length = table->parameters[n + row];
        const double weight_a = table->parameters[2 * n + row], weight_b = table->parameters[3 * n + row];
        double reference[3], r2 = 0, projection = 0, impulse;
        UNROLL for (int d = 0; d < 3; d++) {
            double bond = work->moved[a + d] - work->moved[b + d];
            reference[d] = work->reference[a + d] - work->reference[b + d];
            r2 += bond * bond, projection += bond * reference[d];
        }
        if (kind == SHAKE) {
            double shortest = length - work->tolerance, longest = length + work->tolerance;
            if (r2 > shortest * shortest && r2 < longest * longest) continue;
            impulse = 0.5 * (length * length - r2) / (projection * (weight_a + weight_b));
        } else {
            if (fabs(projection) < work->tolerance) continue;
            impulse = projection * (-1 / (length * length * (weight_a + weight_b)));
        }
        off = row;
        UNROLL for (int d = 0; d < 3; d++) {
            double push = impulse * reference[d];
            work->moved[a + d] += weight_a * push, work->moved[b + d] -= weight_b * push;
            virial[d] += reference[d] * push;
            if (!work->velocities) continue;
            work->velocities[a + d] += work->velocity_factor * weight_a * push;
            work->velocities[b + d] -= work->velocity_factor * weight_b * push;
        }
    }
    UNROLL for (int d = 0; d < 3; d++) work->virial[d] += virial[d];
    return off;
}

INLINE int constrain_networks(int kind, const TermTable *table, int begin, int end, const ConstraintWork *work) {
    for (int row = begin; row < end; row++) {
        int size = table->parameters[row], off = size ? row : -1;
        for (int sweep = 0; off >= 0 && sweep < work->max_iterations; sweep++)
            off = sweep_network(kind, table, row, row + size, work);
        if (off >= 0) return off;
    }
    return -1;
}

SOLVER(shake_networks) { return constrain_networks(SHAKE, table, begin, end, work); }
SOLVER(rattle_networks) { return constrain_networks(RATTLE, table, begin, end, work); }
