/* Smooth PME on whole planes of the mesh: from the charges on them to their potential.
 *
 * The transforms over y and x have z across the lanes, and the spectrum is [x][ky from 0 to ny/2][z][re, im]. The
 * transform over z, the convolution and the way back are done at once on a few rows, while they are in the cache.
 * `scratch` is zeroed once, and holds MESH_LINES lines of the longest axis, then a plane of the spectrum.
 */

INLINE int vectors_in(int length) { return (length + LANES - 1) / LANES; }

INLINE size_t longest_line(const Mesh *mesh) {
    int longer = mesh->size[0] > mesh->size[1] ? mesh->size[0] : mesh->size[1];
    return LANES * vectors_in(longer > mesh->size[2] ? longer : mesh->size[2]);
}

/* Two vectors of real columns go through one complex transform, as its real and imaginary part.
 * `modes` has the place of each ky's row, which may be in a message for another rank. */
static void transform_plane(const Mesh *mesh, int forward, void *plane, int row, void *const *modes, void *scratch) {
    const int ny = mesh->size[1], n_vectors = vectors_in(mesh->size[2]);
    cvec *both = scratch, *spare = both + longest_line(mesh);
    for (int first = 0; first < n_vectors; first += 2) {
        int second = first + 1 < n_vectors ? first + 1 : first;
        Line points = {(real *)plane + LANES * first, (real *)plane + LANES * second, row}, packed = packed_line(both);
        if (forward) fourier(ny, mesh->roots[1], &points, &packed, spare);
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
        if (!forward) fourier(ny, mesh->roots[1], &packed, &points, spare);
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

/* Essmann eq. 4.7, and eq. 2.7 for the virial, for the held planes of the spectrum from `first` to `end`. */
static void solve_planes(const Mesh *mesh, int first, int end, void *spectrum, void *scratch, int want_sums, double *sums) {
    const int nx = mesh->size[0], nz = mesh->size[2], x_room = LANES * vectors_in(nx), z_vectors = vectors_in(nz);
    const size_t longest = longest_line(mesh), x_stride = (size_t)mesh->n_modes[0] * mesh->spectrum_row;
    cvec *row = scratch, *spare = row + longest, *plane = row + MESH_LINES * longest;
    real *x_factor = (real *)(plane - longest), *x_g2 = x_factor + longest, *z_factor = x_g2 + longest, *z_g2 = z_factor + longest;
    for (int x = 0; x < nx; x++) x_factor[x] = axis_factor(mesh, 0, x), x_g2[x] = wave_number2(mesh, 0, x);
    for (int z = 0; z < nz; z++) z_factor[z] = axis_factor(mesh, 2, z), z_g2[z] = wave_number2(mesh, 2, z);
    const real half_inverse_alpha2 = 0.5 / (mesh->alpha * mesh->alpha);
    const Line along_z = packed_line(row), back_along_z = exchanged(along_z);

    for (int y = first; y < end; y++) {
        const int ky = mesh->first_mode[0] + y;
        const double gy2 = wave_number2(mesh, 1, ky), share = ky > 0 && 2 * ky != mesh->size[1] ? 0.5 : 0.25;
        const real y_factor = 0.5 * mesh_prefactor(mesh) * axis_factor(mesh, 1, ky);
        real *start = (real *)spectrum + (size_t)y * mesh->spectrum_row;
        for (int v = 0; v < z_vectors; v++) {
            Line from = {start + 2 * LANES * v, start + 2 * LANES * v + LANES, x_stride}, to = packed_line(plane + (size_t)v * x_room);
            fourier(nx, mesh->roots[0], &from, &to, spare);
        }
        for (int x = 0; x < nx; x += LANES) {
            for (int v = 0; v < z_vectors; v++) transpose_square(plane + (size_t)v * x_room + x, row + LANES * v);
            fourier(nz, mesh->roots[2], &along_z, &along_z, spare);
            const vec gx2 = load(x_g2 + x), gxy2 = gx2 + (real)gy2, xy_factor = y_factor * load(x_factor + x);
            vec energy = {0}, stress = {0}, z_stress = {0};
            for (int z = 0; z < nz; z++) {
                vec g2 = gxy2 + z_g2[z], inverse_g2 = keep(g2 > 0, 1 / g2), influence = xy_factor * z_factor[z] * inverse_g2;
                cvec charge = row[z];
                row[z] = (cvec){influence * charge.re, influence * charge.im};
                if (!want_sums) continue;
                vec mode_energy = influence * (charge.re * charge.re + charge.im * charge.im);
                vec mode_stress = mode_energy * (inverse_g2 + inverse_g2 + half_inverse_alpha2);
                energy += mode_energy, stress += mode_stress, z_stress += mode_stress * z_g2[z];
            }
            if (want_sums) add_mode_sums(sums, share, sum_lanes(energy), sum_lanes(stress * gx2), sum_lanes(stress) * gy2, sum_lanes(z_stress));
            fourier(nz, mesh->roots[2], &back_along_z, &back_along_z, spare);
            for (int z = nz; z < LANES * z_vectors; z++) row[z] = (cvec){{0}};
            for (int v = 0; v < z_vectors; v++) transpose_square(row + LANES * v, plane + (size_t)v * x_room + x);
        }
        for (int v = 0; v < z_vectors; v++) {
            Line from = exchanged(packed_line(plane + (size_t)v * x_room)), to = {start + 2 * LANES * v + LANES, start + 2 * LANES * v, x_stride};
            fourier(nx, mesh->roots[0], &from, &to, spare);
        }
    }
}
