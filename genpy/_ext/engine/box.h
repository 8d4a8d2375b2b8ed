/* Periodic images in a rectangular box, one vector at a time. `edges` has the three edges, all zero in open space.
 * simd/box.h does the same for a vector in each lane, and genpy/core/box.py for NumPy arrays. */
#ifndef GENPY_BOX_H
#define GENPY_BOX_H
#include <math.h>

static inline double box_volume(const double *edges) { return edges[0] * edges[1] * edges[2]; }

/* The whole number of cells by which a vector lies off its minimum image, along one periodic axis. */
static inline int box_image(const double *edges, const double *vector, int axis) {
    return (int)floor(vector[axis] / edges[axis] + 0.5);
}

/* One component of the lattice vector of so many cells. */
static inline double box_shift(const double *edges, const int *cells, int axis) { return cells[axis] * edges[axis]; }

/* Replaces a difference vector by its shortest periodic image. */
static inline void minimum_image(const double *edges, double *vector) {
    for (int axis = 0; axis < 3; axis++)
        if (edges[axis] > 0) vector[axis] -= edges[axis] * round(vector[axis] / edges[axis]);
}

#endif
