/* Smooth PME (Essmann et al. 1995): charges onto the grid, and forces back from it.
 * Splines are computed for a vector of atoms at once; the grid is then touched four points at a time. */

typedef struct {
    int first[3][LANES];
    real charge[LANES];
    real weight[3][MAX_SPLINE_ORDER][LANES], slope[3][MAX_SPLINE_ORDER][LANES];
} Splines;

/* Essmann eq. 4.1: raises weights of order n - 1 to order n. */
INLINE void raise_order(vec *w, int n, vec u) {
    real scale = (real)1 / (n - 1);
    w[n - 1] = scale * u * w[n - 2];
    UNROLL for (int k = n - 2; k > 0; k--) w[k] = scale * ((u + (real)(n - 1 - k)) * w[k - 1] + ((real)(k + 1) - u) * w[k]);
    w[0] = scale * (1 - u) * w[0];
}

INLINE void make_splines(Splines *out, const PmePlan *pme, int order, int with_slopes, const real *xyzq) {
    int offsets[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) offsets[lane] = 4 * lane;
    vec xyz[4];
    load_quads(xyzq, offsets, xyz);
    store(out->charge, xyz[3]);
    UNROLL for (int d = 0; d < 3; d++) {
        vec position = wrapped_fraction(pme->box, xyz, d) * (real)pme->size[d] + (real)(pme->size[d] / 2);
        /* Truncation, not floor: on an odd grid GENESIS extrapolates over the half cell below zero. */
        ivec first = truncated(position);
        vec u = position - to_real(first), w[MAX_SPLINE_ORDER] = {1 - u, u};
        first -= pme->origin[d];
        first += (first < 0) & pme->size[d];
        store_indices(&out->first[d], first);
        UNROLL for (int n = 3; n < order; n++) raise_order(w, n, u);
        if (with_slopes) /* Essmann eq. 4.2 */
            UNROLL for (int k = 0; k < order; k++) store(out->slope[d][k], k ? w[k - 1] - w[k] : -w[0]);
        raise_order(w, order, u);
        UNROLL for (int k = 0; k < order; k++) store(out->weight[d][k], w[k]);
    }
}

INLINE quad four_weights(const real (*weights)[LANES], int order, int first, int lane) {
    quad result = {0};
    UNROLL for (int k = 0; k < 4; k++)
        if (first + k < order) result[k] = weights[first + k][lane];
    return result;
}

INLINE size_t wrapped(int index, int size) { return index >= size ? index - size : index; }

/* A plane's mark in `touched`: it has been zeroed, or so have all those of an atom whose first plane it is. */
enum { PLANE_CLEARED = 1, PLANES_READY };

__attribute__((noinline)) static void clear_planes(const PmePlan *pme, int first, real *grid, uint8_t *touched) {
    const size_t plane_size = (size_t)pme->span[1] * pme->row;
    for (int i = 0; i < pme->order; i++) {
        size_t x = wrapped(first + i, pme->span[0]);
        if (touched[x]) continue;
        memset(grid + x * plane_size, 0, plane_size * sizeof(real));
        touched[x] = PLANE_CLEARED;
    }
    touched[first] = PLANES_READY;
}

INLINE void spread_order(int order, const PmePlan *shared, const real *xyzq, int begin, int end, real *grid, uint8_t *touched) {
    const PmePlan pme = *shared;
    const size_t plane_size = (size_t)pme.span[1] * pme.row;
    for (int slot = begin; slot < end; slot += LANES) {
        Splines splines;
        make_splines(&splines, &pme, order, 0, xyzq + 4 * (size_t)slot);
        for (int lane = 0; lane < LANES && (LANES <= CLUSTER || slot + lane < end); lane++) {
            if (splines.charge[lane] == 0) continue;
            const int first_x = wrapped(splines.first[0][lane], pme.span[0]);
            if (__builtin_expect(touched[first_x] != PLANES_READY, 0)) clear_planes(shared, first_x, grid, touched);
            size_t rows[MAX_SPLINE_ORDER];
            quad yz[MAX_SPLINE_ORDER][MAX_SPLINE_ORDER / 4];
            UNROLL for (int j = 0; j < order; j++) {
                rows[j] = wrapped(splines.first[1][lane] + j, pme.span[1]) * pme.row + splines.first[2][lane];
                UNROLL for (int k = 0; k < order; k += 4)
                    yz[j][k / 4] = four_weights(splines.weight[2], order, k, lane) * splines.charge[lane] * splines.weight[1][j][lane];
            }
            UNROLL for (int i = 0; i < order; i++) {
                real *plane = grid + wrapped(first_x + i, pme.span[0]) * plane_size, weight = splines.weight[0][i][lane];
                UNROLL for (int j = 0; j < order; j++)
                    UNROLL for (int k = 0; k < order; k += 4) *(loose_quad *)(plane + rows[j] + k) += weight * yz[j][k / 4];
            }
        }
    }
}

INLINE void gather_order(int order, const PmePlan *shared, const real *xyzq, int begin, int end, const real *grid, real *forces) {
    const PmePlan pme = *shared;
    const size_t plane_size = (size_t)pme.span[1] * pme.row;
    const quad per_length = {pme.size[0] / pme.box[0], pme.size[1] / pme.box[1], pme.size[2] / pme.box[2], 0};
    for (int slot = begin; slot < end; slot += LANES) {
        Splines splines;
        make_splines(&splines, &pme, order, 1, xyzq + 4 * (size_t)slot);
        for (int lane = 0; lane < LANES && (LANES <= CLUSTER || slot + lane < end); lane++) {
            if (splines.charge[lane] == 0) continue;
            const real *planes[MAX_SPLINE_ORDER];
            UNROLL for (int i = 0; i < order; i++)
                planes[i] = grid + wrapped(splines.first[0][lane] + i, pme.span[0]) * plane_size + splines.first[2][lane];
            quad gx = {0}, gy = {0}, gz = {0};
            UNROLL for (int k = 0; k < order; k += 4) {
                quad along_x = {0}, along_y = {0}, along_z = {0};
                UNROLL for (int j = 0; j < order; j++) {
                    size_t row = wrapped(splines.first[1][lane] + j, pme.span[1]) * pme.row + k;
                    quad value = {0}, slope = {0};
                    UNROLL for (int i = 0; i < order; i++) {
                        quad potential = *(const loose_quad *)(planes[i] + row);
                        value += splines.weight[0][i][lane] * potential;
                        slope += splines.slope[0][i][lane] * potential;
                    }
                    along_x += splines.weight[1][j][lane] * slope;
                    along_y += splines.slope[1][j][lane] * value;
                    along_z += splines.weight[1][j][lane] * value;
                }
                quad weights = four_weights(splines.weight[2], order, k, lane);
                gx += along_x * weights, gy += along_y * weights;
                gz += along_z * four_weights(splines.slope[2], order, k, lane);
            }
            quad gradient = {0};
            UNROLL for (int k = 0; k < 4; k++) gradient += (quad){gx[k], gy[k], gz[k], 0};
            *(loose_quad *)(forces + 4 * ((size_t)slot + lane)) -= splines.charge[lane] * per_length * gradient;
        }
    }
}

#define FOR_ORDER(function, ...) \
    switch (pme->order) { \
    case 4: function(4, __VA_ARGS__); break; \
    case 5: function(5, __VA_ARGS__); break; \
    case 6: function(6, __VA_ARGS__); break; \
    case 7: function(7, __VA_ARGS__); break; \
    case 8: function(8, __VA_ARGS__); break; \
    }

/* Planes of `grid` are zeroed when first touched, so a thread pays only for those near its atoms. */
static void spread(const PmePlan *pme, const void *xyzq, int begin, int end, void *grid, uint8_t *touched) {
    memset(touched, 0, pme->span[0]);
    FOR_ORDER(spread_order, pme, xyzq, begin, end, grid, touched)
}

static void gather(const PmePlan *pme, const void *xyzq, int begin, int end, const void *grid, void *forces) {
    FOR_ORDER(gather_order, pme, xyzq, begin, end, grid, forces)
}

/* Sums one plane of the threads' grids, and wraps the padding of whole rows. `touched` is [grid][plane].
 * The sum may be the first of the grids. */
static void fold_plane(const PmePlan *pme, int plane, void *const *grids, const uint8_t *touched, int n_grids, void *sum) {
    const size_t plane_size = (size_t)pme->span[1] * pme->row;
    real *restrict target = (real *)sum + plane * plane_size;
    int started = 0;
    for (int grid = 0; grid < n_grids; grid++) {
        if (!touched[grid * pme->span[0] + plane]) continue;
        const real *restrict source = (const real *)grids[grid] + plane * plane_size;
        if (started)
            for (size_t i = 0; i < plane_size; i++) target[i] += source[i];
        else if (grids[grid] != sum)
            memcpy(target, source, plane_size * sizeof(real));
        started = 1;
    }
    if (!started) memset(target, 0, plane_size * sizeof(real));
    if (pme->span[2] < pme->size[2]) return;
    for (real *row = target; row < target + plane_size; row += pme->row)
        UNROLL for (int k = 0; k < MAX_SPLINE_ORDER; k++) row[k] += row[pme->size[2] + k];
}

static void pad_plane(const PmePlan *pme, int plane, void *grid) {
    if (pme->span[2] < pme->size[2]) return;
    real *row = (real *)grid + (size_t)plane * pme->span[1] * pme->row;
    for (int y = 0; y < pme->span[1]; y++, row += pme->row) memcpy(row + pme->size[2], row, MAX_SPLINE_ORDER * sizeof(real));
}
