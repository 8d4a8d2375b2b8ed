/* Smooth PME (Essmann et al. 1995): the work on the mesh between the splines and the transforms. */

/* Sums one plane of the threads' grids, and wraps the padding of whole rows. `touched` is [grid][plane].
 * The sum may be the first of the grids. */
static void fold_plane(const Mesh *mesh, int plane, void *const *grids, const uint8_t *touched, int n_grids, void *sum) {
    const size_t plane_size = (size_t)mesh->span[1] * mesh->row;
    real *restrict target = (real *)sum + plane * plane_size;
    int started = 0;
    for (int grid = 0; grid < n_grids; grid++) {
        if (!touched[grid * mesh->span[0] + plane]) continue;
        const real *restrict source = (const real *)grids[grid] + plane * plane_size;
        if (started)
            for (size_t i = 0; i < plane_size; i++) target[i] += source[i];
        else if (grids[grid] != sum)
            memcpy(target, source, plane_size * sizeof(real));
        started = 1;
    }
    if (!started) memset(target, 0, plane_size * sizeof(real));
    if (mesh->span[2] < mesh->size[2]) return;
    for (real *row = target; row < target + plane_size; row += mesh->row)
        UNROLL for (int k = 0; k < MAX_SPLINE_ORDER; k++) row[k] += row[mesh->size[2] + k];
}

static void pad_plane(const Mesh *mesh, int plane, void *grid) {
    if (mesh->span[2] < mesh->size[2]) return;
    real *row = (real *)grid + (size_t)plane * mesh->span[1] * mesh->row;
    for (int y = 0; y < mesh->span[1]; y++, row += mesh->row) memcpy(row + mesh->size[2], row, MAX_SPLINE_ORDER * sizeof(real));
}

static double wave_number2(const Mesh *mesh, int d, int index) {
    double g = 2 * M_PI * (2 * index > mesh->size[d] ? index - mesh->size[d] : index) / mesh->box[d];
    return g * g;
}

/* The Gaussian and the spline moduli factor by axis. Tiny factors become zero, lest products be subnormal. */
static double axis_factor(const Mesh *mesh, int d, int index) {
    double factor = mesh->moduli[d][index] * exp(-wave_number2(mesh, d, index) / (4 * mesh->alpha * mesh->alpha));
    return factor < (sizeof(real) == 4 ? 1e-10 : 1e-60) ? 0 : factor;
}

INLINE double mesh_prefactor(const Mesh *mesh) { return 4 * M_PI * mesh->coulomb / (mesh->box[0] * mesh->box[1] * mesh->box[2]); }

INLINE void add_mode_sums(double *sums, double share, double energy, double x_stress, double y_stress, double z_stress) {
    sums[SUM_COULOMB] += share * energy;
    sums[SUM_VIRIAL] += share * (energy - x_stress);
    sums[SUM_VIRIAL + 1] += share * (energy - y_stress);
    sums[SUM_VIRIAL + 2] += share * (energy - z_stress);
}

/* Turns a rank's block of the charges' spectrum into the potential's: Essmann eq. 4.7, and eq. 2.7 for the virial.
 * `scratch` takes three rows of the spectrum and a value for each plane. `first_y` and `end_y` count the rows held. */
static void convolve(const Mesh *mesh, int first_y, int end_y, void *spectrum, void *scratch, int want_sums, double *sums) {
    const int row_length = mesh->spectrum_row;
    real *z_factor = scratch, *z_g2 = z_factor + row_length, *z_share = z_g2 + row_length, *x_factor = z_share + row_length;
    for (int i = 0; i < row_length; i += 2) {
        int z = mesh->first_mode[1] + i / 2, has_twin = z > 0 && 2 * z != mesh->size[2];
        z_factor[i] = z_factor[i + 1] = i / 2 < mesh->n_modes[1] ? axis_factor(mesh, 2, z) : 0;
        z_g2[i] = z_g2[i + 1] = wave_number2(mesh, 2, z);
        z_share[i] = z_share[i + 1] = has_twin ? 1 : 0.5;
    }
    for (int x = 0; x < mesh->size[0]; x++) x_factor[x] = axis_factor(mesh, 0, x);
    const double prefactor = mesh_prefactor(mesh);
    const real half_inverse_alpha2 = 0.5 / (mesh->alpha * mesh->alpha);

    for (int y = first_y; y < end_y; y++) {
        int mode = mesh->first_mode[0] + y;
        double y_factor = prefactor * axis_factor(mesh, 1, mode), gy2 = wave_number2(mesh, 1, mode);
        for (int x = 0; x < mesh->size[0]; x++) {
            real *row = (real *)spectrum + ((size_t)x * mesh->n_modes[0] + y) * row_length;
            real gx2 = wave_number2(mesh, 0, x), gxy2 = gx2 + gy2, xy_factor = y_factor * x_factor[x];
            vec energy = {0}, stress = {0}, z_stress = {0};
            for (int i = 0; i < row_length; i += LANES) {
                vec g2 = gxy2 + load(z_g2 + i), inverse_g2 = keep(g2 > 0, 1 / g2);
                vec charge = load(row + i), potential = charge * (xy_factor * load(z_factor + i) * inverse_g2);
                store(row + i, potential);
                if (!want_sums) continue;
                vec mode_energy = charge * potential * load(z_share + i);
                vec mode_stress = mode_energy * (inverse_g2 + inverse_g2 + half_inverse_alpha2);
                energy += mode_energy, stress += mode_stress, z_stress += mode_stress * load(z_g2 + i);
            }
            if (!want_sums) continue;
            double row_stress = sum_lanes(stress);
            add_mode_sums(sums, 1, sum_lanes(energy), row_stress * gx2, row_stress * gy2, sum_lanes(z_stress));
        }
    }
}
