/* The pairs of EEF1 and of its membrane forms: Lennard-Jones, screened charges, and the solvent that atoms displace.
 *
 * An atom's scalar is the derivative of the energy by the root of its wetness.
 */

typedef struct { real switch2, inverse_width, unscreened; int n_types; const real *lj; } Eef1Constants;

static Eef1Constants eef1_constants(const Eef1Model *model) {
    double switch2 = model->switch_distance * model->switch_distance, width = model->cutoff * model->cutoff - switch2;
    return (Eef1Constants){switch2, width > 0 ? 1 / width : 0, 1 - model->screening, model->n_types, model->lj};
}

/* Takes from `atom` the Gaussian share of its solvation that lies in the volume of `intruder`. Returns the scalar. */
INLINE vec displace(int membrane, const vec *atom, const vec *intruder, vec r, vec inverse_r, lane_set near, PairResult *out) {
    vec x = (r - atom[RADIUS]) * atom[INVERSE_LENGTH];
    vec share = only(near, vexp2((real)-M_LOG2E * x * x) * (inverse_r * inverse_r) * intruder[VOLUME]);
    vec gain = atom[DENSITY_GAIN] * atom[ROOT_WETNESS];
    vec lost = share * (membrane ? atom[DRY_DENSITY] + gain * atom[ROOT_WETNESS] : atom[DRY_DENSITY]);
    out->energies[ENERGY_SOLVATION] -= lost;
    out->strength -= 2 * lost * (x * atom[INVERSE_LENGTH] + inverse_r) * inverse_r;
    return -2 * share * gain;
}

INLINE PairResult eef1_terms(const Eef1Constants *c, int membrane, int screens, int displaces, const vec *own,
                          const vec *other, vec r2, vec c12, vec c6, vec charges) {
    vec inverse_r = quick_rsqrt(r2), inverse_r2 = displaces ? inverse_r * inverse_r : quick_inverse(r2);
    vec inverse_r6 = inverse_r2 * inverse_r2 * inverse_r2, repulsion = c12 * inverse_r6, lj = (repulsion - c6) * inverse_r6;
    /* CHARMM's switch is a cubic in t. */
    vec t = vmax(r2 - c->switch2, splat(0)) * c->inverse_width, fade = 1 + t * t * (2 * t - 3);
    PairResult out = {6 * fade * (repulsion * inverse_r6 + lj) * inverse_r2 + 12 * c->inverse_width * t * (1 - t) * lj};
    out.energies[ENERGY_LJ] = fade * lj;

    /* The permittivity is r in water, and r^(1 - weakening) near a membrane. */
    vec coulomb = charges * inverse_r2, weakening = {0};
    if (screens) {
        vec log_r = (real)0.5 * vlog(r2);
        weakening = c->unscreened * (1 - own[ROOT_WETNESS] * other[ROOT_WETNESS]);
        coulomb *= vexp(weakening * log_r);
        vec by_roots = -c->unscreened * coulomb * log_r;
        out.own_scalar = by_roots * other[ROOT_WETNESS], out.other_scalar = by_roots * own[ROOT_WETNESS];
    }
    out.energies[ENERGY_COULOMB] = coulomb;
    out.strength += (2 - weakening) * coulomb * inverse_r2;

    if (displaces) {
        lane_set near = below(lanes_of(ALL_LANES), r2, splat(DISPLACEMENT_CUTOFF * DISPLACEMENT_CUTOFF));
        out.own_scalar += displace(membrane, own, other, r2 * inverse_r, inverse_r, near, &out);
        out.other_scalar += displace(membrane, other, own, r2 * inverse_r, inverse_r, near, &out);
    }
    return out;
}

INLINE PairResult typed_pair(const Eef1Constants *c, int membrane, int general, const vec *own, const vec *other, vec r2) {
    int offsets[LANES];
    vec c12, c6;
    store_indices(&offsets, 2 * truncated(other[LJ_TYPE]));
    load_pairs(c->lj + 2 * c->n_types * (int)own[LJ_TYPE][0], offsets, &c12, &c6);
    return eef1_terms(c, membrane, membrane, general, own, other, r2, c12, c6, own[CHARGE] * other[CHARGE]);
}

EVALUATOR(water_pair) { return typed_pair(constants, 0, general, own, other, r2); }
EVALUATOR(membrane_pair) { return typed_pair(constants, 1, general, own, other, r2); }

STAGE(eef1_pairs) {
    const Eef1Model *eef1 = model;
    const Eef1Constants constants = eef1_constants(eef1);
    const int gives = GIVES_FORCE | GIVES_SOLVATION | GIVES_PAIR_ENERGIES;
    if (eef1->has_membrane)
        pair_loop(membrane_pair, gives | GIVES_SCALARS, &constants, atoms, work, begin, end);
    else
        pair_loop(water_pair, gives, &constants, atoms, work, begin, end);
}

STAGE(eef1_pairs_14) {
    const Eef1Model *eef1 = model;
    Eef1Constants constants = eef1_constants(eef1);
    if (!eef1->screens_14) constants.unscreened = 0;
    for (size_t first = (size_t)begin * LANES; first < (size_t)end * LANES; first += LANES) {
        int slots[2][LANES], filled = eef1->n_pairs_14 - first < LANES ? eef1->n_pairs_14 - first : LANES;
        vec ends[2][ATOM_COLUMNS], parameters[3];
        for (int lane = 0; lane < LANES; lane++) {
            size_t pair = first + (lane < filled ? lane : 0);
            for (int side = 0; side < 2; side++) {
                int slot = slots[side][lane] = atoms->slot_of_row[eef1->pairs_14[2 * pair + side]];
                for (int column = 0; column < ATOM_COLUMNS; column++)
                    ((real *)&ends[side][column])[lane] = atom_value(atoms, slot, column);
            }
            for (int i = 0; i < 3; i++) ((real *)&parameters[i])[lane] = eef1->parameters_14[3 * pair + i];
        }
        PairResult out = eef1_terms(&constants, 1, 1, 1, ends[0], ends[1], distance2(ends[0], ends[1]), parameters[0],
                                 parameters[1], parameters[2] * ends[0][CHARGE] * ends[1][CHARGE]);
        for (int lane = 0; lane < filled; lane++) {
            for (int d = 0; d < 3; d++) {
                real force = out.strength[lane] * (ends[0][d][lane] - ends[1][d][lane]);
                add_to_atom(work, slots[0][lane], d, force), add_to_atom(work, slots[1][lane], d, -force);
            }
            for (int e = 0; e < 3; e++) work->energies[e] += out.energies[e][lane];
            if (!eef1->has_membrane) continue;
            add_to_atom(work, slots[0][lane], ATOM_SCALAR, out.own_scalar[lane]);
            add_to_atom(work, slots[1][lane], ATOM_SCALAR, out.other_scalar[lane]);
        }
    }
}
