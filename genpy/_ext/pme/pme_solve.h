/* Smooth PME on whole planes of the grid: from the charges on them to their potential.
 *
 * The transforms over y and x have z across the lanes, and the spectrum is [x][ky from 0 to ny/2][z][re, im]. The
 * transform over z, the convolution and the way back are done at once on a few rows, while they are in the cache.
 * `scratch` is zeroed once, and holds PME_LINES lines of the longest axis, then a plane of the spectrum.
 */

INLINE int vectors_in(int length) { return (length + LANES - 1) / LANES; }

INLINE size_t longest_line(const PmePlan *pme) {
    int longer = pme->size[0] > pme->size[1] ? pme->size[0] : pme->size[1];
    return LANES * vectors_in(longer > pme->size[2] ? longer : pme->size[2]);
}

/* Two vectors of real columns go through one complex transform, as its real and imaginary part.
 * `modes` has the place of each ky's row, which may be in a message for another rank. */
static void transform_plane(const PmePlan *pme, int forward, void *plane, int row, void *const *modes, void *scratch) {
    const int ny = pme->size[1], n_vectors = vectors_in(pme->size[2]);
    cvec *both = scratch, *spare = both + longest_line(pme);
    for (int first = 0; first < n_vectors; first += 2) {
        int second = first + 1 < n_vectors ? first + 1 : first;
        Line points = {(real *)plane + LANES * first, (real *)plane + LANES * second, row}, packed = packed_line(both);
        if (forward) fourier(ny, pme->roots[1], &points, &packed, spare);
        for (int k = 0; k <= ny / 2; k++) {
            cvec *mode = both + k, *twin = both + (k ? ny - k : 0);
            const Line along_z = packed_line(modes[k]);
            if (forward) {
                /* Twice the two transforms: `solve_planes` allows for that. */
                put_at(along_z, first, (cvec){mode->re + twin->re, mode->im - twin->im});
                put_at(along_z, second, (cvec){mode->im + twin->im, twin->re - mode->re});
            } else {
                cvec of_a = value_at(along_z, first), of_b = value_at(along_z, second);
                *mode = plus_i_times(of_a, of_b), *twin = (cvec){of_a.re + of_b.im, of_b.re - of_a.im};
            }
        }
        points = exchanged(points), packed = exchanged(packed);
        if (!forward) fourier(ny, pme->roots[1], &packed, &points, spare);
    }
}

/* Transposes LANES complex vectors. */
INLINE void transpose_square(const cvec *from, cvec *to) {
    int rows[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) rows[lane] = 2 * LANES * lane;
    UNROLL for (int first = 0; first < 2 * LANES; first += 4) {
        vec columns[4];
        load_quads((const real *)from + first, rows, columns);
        UNROLL for (int k = 0; k < 4; k++) *(first + k < LANES ? &to[first + k].re : &to[first + k - LANES].im) = columns[k];
    }
}

/* Transforms over x and z, convolves and transforms back, for the held values of ky from `first` to `end`. */
static void solve_planes(const PmePlan *pme, int first, int end, void *spectrum, void *scratch, int want_sums, double *sums) {
    const int nx = pme->size[0], nz = pme->size[2], x_room = LANES * vectors_in(nx), z_vectors = vectors_in(nz);
    const size_t longest = longest_line(pme), x_stride = (size_t)pme->n_modes[0] * pme->spectrum_row;
    cvec *row = scratch, *spare = row + longest, *plane = row + PME_LINES * longest;
    real *x_factor = (real *)(plane - longest), *x_g2 = x_factor + longest, *z_factor = x_g2 + longest, *z_g2 = z_factor + longest;
    for (int x = 0; x < nx; x++) x_factor[x] = axis_factor(pme, 0, x), x_g2[x] = wave_number2(pme, 0, x);
    for (int z = 0; z < nz; z++) z_factor[z] = axis_factor(pme, 2, z), z_g2[z] = wave_number2(pme, 2, z);
    const double alpha = pme->alpha;
    const Line along_z = packed_line(row), back_along_z = exchanged(along_z);

    for (int y = first; y < end; y++) {
        const int ky = pme->first_mode[0] + y;
        const double gy2 = wave_number2(pme, 1, ky), share = ky > 0 && 2 * ky != pme->size[1] ? 0.5 : 0.25;
        const real y_factor = 0.5 * prefactor(pme) * axis_factor(pme, 1, ky);
        real *start = (real *)spectrum + (size_t)y * pme->spectrum_row;
        for (int v = 0; v < z_vectors; v++) {
            Line from = {start + 2 * LANES * v, start + 2 * LANES * v + LANES, x_stride}, to = packed_line(plane + (size_t)v * x_room);
            fourier(nx, pme->roots[0], &from, &to, spare);
        }
        for (int x = 0; x < nx; x += LANES) {
            for (int v = 0; v < z_vectors; v++) transpose_square(plane + (size_t)v * x_room + x, row + LANES * v);
            fourier(nz, pme->roots[2], &along_z, &along_z, spare);
            const vec gx2 = load(x_g2 + x), gxy2 = gx2 + (real)gy2, xy_factor = y_factor * load(x_factor + x);
            RowSums modes = {{0}};
            for (int z = 0; z < nz; z++) {
                Influence f = influence_at(alpha, gxy2 + z_g2[z], xy_factor * z_factor[z]);
                cvec charge = row[z];
                row[z] = (cvec){f.value * charge.re, f.value * charge.im};
                if (want_sums) add_modes(&modes, f, f.value * (charge.re * charge.re + charge.im * charge.im), splat(z_g2[z]));
            }
            if (want_sums) add_row(sums, share, modes, sum_lanes(modes.stress * gx2), gy2);
            fourier(nz, pme->roots[2], &back_along_z, &back_along_z, spare);
            for (int z = nz; z < LANES * z_vectors; z++) row[z] = (cvec){{0}};
            for (int v = 0; v < z_vectors; v++) transpose_square(row + LANES * v, plane + (size_t)v * x_room + x);
        }
        for (int v = 0; v < z_vectors; v++) {
            Line from = exchanged(packed_line(plane + (size_t)v * x_room)), to = {start + 2 * LANES * v + LANES, start + 2 * LANES * v, x_stride};
            fourier(nx, pme->roots[0], &from, &to, spare);
        }
    }
}

/* The convolution alone, for pencils: FFTW has transformed them, so real and imaginary parts alternate along z.
 * `scratch` takes three rows of the spectrum and a value for each plane. */
static void solve_pencils(const PmePlan *pme, int first, int end, void *spectrum, void *scratch, int want_sums, double *sums) {
    const int row_length = pme->spectrum_row;
    real *z_factor = scratch, *z_g2 = z_factor + row_length, *z_share = z_g2 + row_length, *x_factor = z_share + row_length;
    for (int i = 0; i < row_length; i += 2) {
        int z = pme->first_mode[1] + i / 2, has_twin = z > 0 && 2 * z != pme->size[2];
        z_factor[i] = z_factor[i + 1] = i / 2 < pme->n_modes[1] ? axis_factor(pme, 2, z) : 0;
        z_g2[i] = z_g2[i + 1] = wave_number2(pme, 2, z);
        z_share[i] = z_share[i + 1] = has_twin ? 1 : 0.5;
    }
    for (int x = 0; x < pme->size[0]; x++) x_factor[x] = axis_factor(pme, 0, x);
    const double alpha = pme->alpha;

    for (int y = first; y < end; y++) {
        int mode = pme->first_mode[0] + y;
        double y_factor = prefactor(pme) * axis_factor(pme, 1, mode), gy2 = wave_number2(pme, 1, mode);
        for (int x = 0; x < pme->size[0]; x++) {
            real *row = (real *)spectrum + ((size_t)x * pme->n_modes[0] + y) * row_length;
            real gx2 = wave_number2(pme, 0, x), gxy2 = gx2 + gy2, xy_factor = y_factor * x_factor[x];
            RowSums modes = {{0}};
            for (int i = 0; i < row_length; i += LANES) {
                Influence f = influence_at(alpha, gxy2 + load(z_g2 + i), xy_factor * load(z_factor + i));
                vec charge = load(row + i), potential = charge * f.value;
                store(row + i, potential);
                if (want_sums) add_modes(&modes, f, charge * potential * load(z_share + i), load(z_g2 + i));
            }
            if (want_sums) add_row(sums, 1, modes, sum_lanes(modes.stress) * gx2, gy2);
        }
    }
}
