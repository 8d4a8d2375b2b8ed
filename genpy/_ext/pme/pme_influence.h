/* PME's influence function, which turns the charges' spectrum into the potential's (Essmann et al. 1995, eq. 4.7, and
 * eq. 2.7 for the virial). For Coulomb's law it is 4 pi exp(-g^2/4 alpha^2)/(V g^2) times the spline moduli. Another
 * interaction needs its own `prefactor`, `axis_factor` and `influence_at`. */

static double wave_number2(const PmePlan *pme, int d, int index) {
    double g = 2 * M_PI * (2 * index > pme->size[d] ? index - pme->size[d] : index) / pme->box[d];
    return g * g;
}

/* The Gaussian and the spline moduli factor by axis. Tiny factors become zero, lest products be subnormal. */
static double axis_factor(const PmePlan *pme, int d, int index) {
    double factor = pme->moduli[d][index] * exp(-wave_number2(pme, d, index) / (4 * pme->alpha * pme->alpha));
    return factor < (sizeof(real) == 4 ? 1e-10 : 1e-60) ? 0 : factor;
}

INLINE double prefactor(const PmePlan *pme) { return 4 * M_PI * pme->coulomb / box_volume(pme->box); }

/* A mode's virial on an axis is its energy times 1 - stress g_axis^2. `factors` is the product of those above. */
typedef struct { vec value, stress; } Influence;

INLINE Influence influence_at(double alpha, vec g2, vec factors) {
    vec inverse_g2 = keep(g2 > 0, 1 / g2);
    return (Influence){factors * inverse_g2, inverse_g2 + inverse_g2 + (real)(0.5 / (alpha * alpha))};
}

typedef struct { vec energy, stress, z_stress; } RowSums;

INLINE void add_modes(RowSums *row, Influence influence, vec energy, vec gz2) {
    vec stress = energy * influence.stress;
    row->energy += energy, row->stress += stress, row->z_stress += stress * gz2;
}

INLINE void add_row(double *sums, double share, RowSums row, double x_stress, double gy2) {
    double energy = sum_lanes(row.energy), stress[3] = {x_stress, sum_lanes(row.stress) * gy2, sum_lanes(row.z_stress)};
    sums[SUM_COULOMB] += share * energy;
    UNROLL for (int d = 0; d < 3; d++) sums[SUM_VIRIAL + d] += share * (energy - stress[d]);
}
