/* SHAKE, RATTLE and LINCS. A row is a group of n bonds that share atoms, such as a methyl group's three.
 *
 * Atoms: two for each bond. Parameters: a weight of one (zero in padding), then for each bond its
 * length and the inverse masses of its atoms, then the n x n coupling: how much an impulse along
 * bond k changes bond l. The solvers work on bond vectors alone, and move the atoms at the end.
 */

typedef struct {
    AtomLanes atoms[MAX_COUPLED_BONDS][2];
    vec3 reference[MAX_COUPLED_BONDS], current[MAX_COUPLED_BONDS];
    vec length[MAX_COUPLED_BONDS], impulse[MAX_COUPLED_BONDS];
    const TermTable *table;
    int row;
} BondGroup;

INLINE vec coupling(const BondGroup *group, int n, int l, int k) {
    return parameter_at(group->table, 1 + 3 * n + l * n + k, group->row);
}

INLINE void load_group(BondGroup *group, int n, const TermTable *table, int row, const ConstraintWork *work) {
    group->table = table, group->row = row;
    for (int k = 0; k < n; k++) {
        AtomLanes *atoms = group->atoms[k];
        atoms[0] = atoms_at(table, 2 * k, row), atoms[1] = atoms_at(table, 2 * k + 1, row);
        group->reference[k] = minus(gather3(work->reference, atoms), gather3(work->reference, atoms + 1));
        group->current[k] = minus(gather3(work->moved, atoms), gather3(work->moved, atoms + 1));
        group->length[k] = parameter_at(table, 1 + 3 * k, row);
        group->impulse[k] = splat(0);
    }
}

INLINE void apply_impulse(BondGroup *group, int n, int k, vec impulse) {
    group->impulse[k] += impulse;
    for (int l = 0; l < n; l++)
        group->current[l] = plus(group->current[l], times(impulse * coupling(group, n, l, k), group->reference[k]));
}

INLINE void move_group(const BondGroup *group, int n, const ConstraintWork *work, vec3 *virial) {
    vec weight = parameter_at(group->table, 0, group->row);
    for (int k = 0; k < n; k++) {
        vec3 impulse = times(weight * group->impulse[k], group->reference[k]);
        move_atom(work, group->atoms[k], times(parameter_at(group->table, 2 + 3 * k, group->row), impulse));
        move_atom(work, group->atoms[k] + 1, times(-parameter_at(group->table, 3 + 3 * k, group->row), impulse));
        *virial = plus(*virial, by_axis(group->reference[k], impulse));
    }
}

/* SHAKE (Ryckaert et al. 1977) or RATTLE (Andersen 1983). A bond within the tolerance is left alone,
 * as in GENESIS, so that a loose tolerance gives its numbers too. Returns the lanes that failed. */
INLINE unsigned sweep_bonds(int kind, BondGroup *group, int n, const ConstraintWork *work) {
    unsigned unsettled = 0;
    for (int sweep = 0; sweep < work->max_iterations; sweep++) {
        mask any_off = {0};
        for (int k = 0; k < n; k++) {
            vec3 bond = group->current[k];
            vec length = group->length[k], projection = dot(bond, group->reference[k]), impulse;
            mask off;
            if (kind == SHAKE) {
                vec r2 = dot(bond, bond), shortest = length - work->tolerance, longest = length + work->tolerance;
                off = ~((r2 > shortest * shortest) & (r2 < longest * longest));
                impulse = 0.5 * (length * length - r2) / (projection * coupling(group, n, k, k));
            } else {
                off = ~(vabs(projection) < work->tolerance);
                impulse = projection * (-1 / (length * length * coupling(group, n, k, k)));
            }
            apply_impulse(group, n, k, keep(off, impulse));
            any_off |= off;
        }
        if (!(unsettled = bits_of_mask(any_off))) break;
    }
    return unsettled;
}

/* LINCS (Hess et al. 1997), eq. 9: solves for impulses by a truncated series in the coupling. */
INLINE void expand_series(BondGroup *group, int n, int order, const vec *shortfall) {
    vec term[MAX_COUPLED_BONDS], next[MAX_COUPLED_BONDS], sum[MAX_COUPLED_BONDS], inverse_diagonal[MAX_COUPLED_BONDS];
    for (int k = 0; k < n; k++) {
        inverse_diagonal[k] = 1 / (coupling(group, n, k, k) * dot(group->reference[k], group->reference[k]));
        sum[k] = term[k] = shortfall[k] * inverse_diagonal[k];
    }
    for (int power = 0; power < order; power++) {
        for (int l = 0; l < n; l++) {
            next[l] = splat(0);
            for (int k = 0; k < n; k++)
                if (k != l) next[l] -= coupling(group, n, l, k) * dot(group->reference[l], group->reference[k]) * term[k];
        }
        for (int l = 0; l < n; l++) sum[l] += term[l] = next[l] * inverse_diagonal[l];
    }
    for (int k = 0; k < n; k++) apply_impulse(group, n, k, sum[k]);
}

/* Returns the lanes in which a bond turned too far for the correction of eq. 17. */
INLINE unsigned project_bonds(BondGroup *group, int n, const ConstraintWork *work) {
    vec old_length[MAX_COUPLED_BONDS], shortfall[MAX_COUPLED_BONDS];
    mask failed = {0};
    for (int k = 0; k < n; k++) {
        old_length[k] = vsqrt(dot(group->reference[k], group->reference[k]));
        shortfall[k] = group->length[k] * old_length[k] - dot(group->reference[k], group->current[k]);
    }
    expand_series(group, n, work->lincs_order, shortfall);
    for (int iteration = 0; iteration < work->max_iterations; iteration++) {
        for (int k = 0; k < n; k++) {
            vec projection2 = 2 * group->length[k] * group->length[k] - dot(group->current[k], group->current[k]);
            failed |= ~(projection2 > 0);
            shortfall[k] = (vsqrt(projection2) - group->length[k]) * old_length[k];
        }
        expand_series(group, n, work->lincs_order, shortfall);
    }
    return bits_of_mask(failed);
}

INLINE int constrain_groups(int kind, int n, const TermTable *table, int begin, int end, const ConstraintWork *work) {
    vec3 virial = {{0}};
    for (int row = begin; row < end; row += LANES) {
        BondGroup group;
        load_group(&group, n, table, row, work);
        unsigned failed = kind == LINCS ? project_bonds(&group, n, work) : sweep_bonds(kind, &group, n, work);
        if (failed) return row + __builtin_ctz(failed);
        move_group(&group, n, work, &virial);
    }
    add_sums(work->virial, virial);
    return -1;
}

/* The common group sizes get loops of known length. */
INLINE int constrain_bonds(int kind, const TermTable *table, int begin, int end, const ConstraintWork *work) {
    switch (table->width / 2) {
    case 1: return constrain_groups(kind, 1, table, begin, end, work);
    case 2: return constrain_groups(kind, 2, table, begin, end, work);
    case 3: return constrain_groups(kind, 3, table, begin, end, work);
    default: return constrain_groups(kind, table->width / 2, table, begin, end, work);
    }
}

SOLVER(shake) { return constrain_bonds(SHAKE, table, begin, end, work); }
SOLVER(rattle) { return constrain_bonds(RATTLE, table, begin, end, work); }
SOLVER(lincs) { return constrain_groups(LINCS, table->width / 2, table, begin, end, work); }
