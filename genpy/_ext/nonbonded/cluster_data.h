/* Positions on their way into the clusters, and forces on their way out. */

/* Copies positions into their slots, and after a sort charges too. A position that is no number drifts infinitely. */
static float load_clusters(ClusterGrid *grid, int begin, int end, const double *x, const double *charges, int sorted) {
    real *xyzq = grid->xyzq;
    const double box[3] = {grid->box[0], grid->box[1], grid->box[2]};
    float max_drift = 0;
    for (int cluster = begin; cluster < end; cluster++) {
        float *search = grid->search + 3 * CLUSTER * (size_t)cluster;
        double *before = grid->sorted_xyz ? grid->sorted_xyz + 3 * CLUSTER * (size_t)cluster : NULL;
        double max_moved2 = 0, not_finite = 0;
        for (int lane = 0; lane < CLUSTER; lane++) {
            size_t slot = (size_t)cluster * CLUSTER + lane;
            ptrdiff_t atom = grid->atom_of_slot[slot];
            double moved2 = 0;
            UNROLL for (int d = 0; d < 3; d++) {
                double value = atom < 0 ? FAR_AWAY : x[3 * atom + d] - box_shift(box, grid->images + 3 * slot, d);
                xyzq[4 * slot + d] = value;
                search[d * CLUSTER + lane] = value;
                not_finite += 0 * value;
                if (before) {
                    if (sorted) before[d * CLUSTER + lane] = value;
                    double moved = value - before[d * CLUSTER + lane];
                    moved2 += moved * moved;
                }
            }
            if (sorted) xyzq[4 * slot + 3] = atom < 0 ? 0 : charges[atom];
            max_moved2 = moved2 > max_moved2 ? moved2 : max_moved2;
        }
        float drift = not_finite == 0 ? sqrt(max_moved2) : INFINITY;
        grid->drift[cluster] = drift;
        max_drift = drift > max_drift ? drift : max_drift;
    }
    return max_drift;
}

static void move_forces(void *from, void *to, int begin, int end) {
    real *restrict source = from, *restrict target = to;
    for (size_t i = 4 * (size_t)begin; i < 4 * (size_t)end; i++) {
        target[i] += source[i];
        source[i] = 0;
    }
}

static void slot_virial(const ClusterGrid *grid, const void *forces, int begin, int end, double *virial) {
    const real *xyzq = grid->xyzq, *f = forces;
    double sum[3] = {0, 0, 0};
    for (size_t slot = begin; slot < (size_t)end; slot++)
        UNROLL for (int d = 0; d < 3; d++) sum[d] += (double)xyzq[4 * slot + d] * f[4 * slot + d];
    for (int d = 0; d < 3; d++) virial[d] += sum[d];
}

static void deliver_forces(const ClusterGrid *grid, const void *forces, int first_atom, int end_atom, double *f) {
    for (size_t atom = first_atom; atom < (size_t)end_atom; atom++) {
        const real *force = (const real *)forces + 4 * (size_t)grid->slot_of_atom[atom];
        UNROLL for (int d = 0; d < 3; d++) f[3 * atom + d] += force[d];
    }
}
