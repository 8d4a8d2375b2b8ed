/* SETTLE, for rigid three-site water (Miyamoto and Kollman 1992).
 * Atoms: O, H, H. Parameters: a weight of one, the masses of O and H, the O-H and H-H distances.
 * A padding row repeats the last water with a weight of zero. */

/* Constrains some rows, and returns -1 or a row that failed. */
#define SOLVER(name) static int name(const TermTable *table, int begin, int end, const ConstraintWork *work)

INLINE void move_atom(const ConstraintWork *work, const AtomLanes *atom, vec3 change) {
    scatter_add3(work->moved, atom, change);
    if (work->velocities) scatter_add3(work->velocities, atom, times(splat(work->velocity_factor), change));
}

INLINE vec3 combine(vec3 ex, vec3 ey, vec3 ez, vec x, vec y, vec z) {
    return plus(times(x, ex), plus(times(y, ey), times(z, ez)));
}

/* The names follow the paper's appendix A: 0 is the reference, 1 unconstrained, 2 tilted, 3 final. */
SOLVER(settle_positions) {
    vec3 virial = {{0}};
    for (int row = begin; row < end; row += LANES) {
        AtomLanes atoms[3] = {atoms_at(table, 0, row), atoms_at(table, 1, row), atoms_at(table, 2, row)};
        vec weight = parameter_at(table, 0, row), mass_o = parameter_at(table, 1, row), mass_h = parameter_at(table, 2, row);
        vec oh = parameter_at(table, 3, row), rc = 0.5 * parameter_at(table, 4, row);
        vec share_h = mass_h / (mass_o + 2 * mass_h), height = vsqrt(oh * oh - rc * rc);
        vec ra = 2 * share_h * height, rb = height - ra;

        vec3 old_o = gather3(work->reference, atoms), new_o = gather3(work->moved, atoms);
        vec3 b0 = minus(gather3(work->reference, atoms + 1), old_o), c0 = minus(gather3(work->reference, atoms + 2), old_o);
        vec3 b1 = minus(gather3(work->moved, atoms + 1), new_o), c1 = minus(gather3(work->moved, atoms + 2), new_o);
        vec3 a1 = times(-share_h, plus(b1, c1));
        b1 = plus(b1, a1), c1 = plus(c1, a1);

        vec3 normal = cross(b0, c0), ez = unit(normal), ex = unit(cross(a1, normal)), ey = cross(ez, ex);
        vec xb0 = dot(ex, b0), yb0 = dot(ey, b0), xc0 = dot(ex, c0), yc0 = dot(ey, c0);
        vec xb1 = dot(ex, b1), yb1 = dot(ey, b1), zb1 = dot(ez, b1), xc1 = dot(ex, c1), yc1 = dot(ey, c1), zc1 = dot(ez, c1);

        vec sin_phi = dot(ez, a1) / ra, cos_phi = vsqrt(1 - sin_phi * sin_phi);
        vec sin_psi = (zb1 - zc1) / (2 * rc * cos_phi), cos_psi = vsqrt(1 - sin_psi * sin_psi);
        vec xb2 = -rc * cos_psi, tilt = rc * sin_psi * sin_phi, yb2 = -rb * cos_phi - tilt, yc2 = -rb * cos_phi + tilt;

        vec alpha = xb2 * (xb0 - xc0) + yb0 * yb2 + yc0 * yc2, beta = xb2 * (yc0 - yb0) + xb0 * yb2 + xc0 * yc2;
        vec gamma = xb0 * yb1 - xb1 * yb0 + xc0 * yc1 - xc1 * yc0, norm2 = alpha * alpha + beta * beta;
        vec sin_theta = (alpha * gamma - beta * vsqrt(norm2 - gamma * gamma)) / norm2;
        vec cos_theta = vsqrt(1 - sin_theta * sin_theta);
        unsigned failed = bits_of_mask(cos_theta != cos_theta);
        if (failed) return row + __builtin_ctz(failed);

        vec3 b3 = combine(ex, ey, ez, xb2 * cos_theta - yb2 * sin_theta, xb2 * sin_theta + yb2 * cos_theta, zb1);
        vec3 c3 = combine(ex, ey, ez, -xb2 * cos_theta - yc2 * sin_theta, -xb2 * sin_theta + yc2 * cos_theta, zc1);
        vec3 move_b = times(weight, minus(b3, b1)), move_c = times(weight, minus(c3, c1));
        move_atom(work, atoms, times(-mass_h / mass_o, plus(move_b, move_c)));
        move_atom(work, atoms + 1, move_b);
        move_atom(work, atoms + 2, move_c);
        virial = plus(virial, times(mass_h, plus(by_axis(b0, move_b), by_axis(c0, move_c))));
    }
    add_sums(work->virial, virial);
    return -1;
}

/* Three impulses along the sides, from a symmetric 3 x 3 system solved by Cramer's rule. */
SOLVER(settle_velocities) {
    vec3 virial = {{0}};
    for (int row = begin; row < end; row += LANES) {
        AtomLanes atoms[3] = {atoms_at(table, 0, row), atoms_at(table, 1, row), atoms_at(table, 2, row)};
        vec wo = 1 / parameter_at(table, 1, row), wh = 1 / parameter_at(table, 2, row);
        vec3 x = gather3(work->reference, atoms), v = gather3(work->moved, atoms);
        vec3 b = minus(gather3(work->reference, atoms + 1), x), c = minus(gather3(work->reference, atoms + 2), x), h = minus(b, c);
        vec3 vb = minus(gather3(work->moved, atoms + 1), v), vc = minus(gather3(work->moved, atoms + 2), v);

        vec bc = wo * dot(b, c), bh = wh * dot(b, h), ch = -wh * dot(c, h);
        vec3 first = {(wo + wh) * dot(b, b), bc, bh}, second = {bc, (wo + wh) * dot(c, c), ch}, third = {bh, ch, 2 * wh * dot(h, h)};
        vec3 stretching = {dot(b, vb), dot(c, vc), dot(h, minus(vb, vc))}, cofactors = cross(second, third);
        vec scale = -parameter_at(table, 0, row) / dot(first, cofactors);
        vec3 along_h = times(scale * dot(stretching, cross(first, second)), h);
        vec3 on_b = plus(times(scale * dot(stretching, cofactors), b), along_h);
        vec3 on_c = minus(times(scale * dot(stretching, cross(third, first)), c), along_h);

        scatter_add3(work->moved, atoms, times(-wo, plus(on_b, on_c)));
        scatter_add3(work->moved, atoms + 1, times(wh, on_b));
        scatter_add3(work->moved, atoms + 2, times(wh, on_c));
        virial = plus(virial, plus(by_axis(b, on_b), by_axis(c, on_c)));
    }
    add_sums(work->virial, virial);
    return -1;
}
