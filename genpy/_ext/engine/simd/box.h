/* The periodic box and the minimum image, for a vector in each lane. */
#include "engine/box.h"

/* The fractional coordinate of the minimum image along one axis, from -1/2 to 1/2. */
INLINE vec wrapped_fraction(const double *edges, const vec xyz[3], int axis) {
    vec cells = xyz[axis] * (real)(1 / edges[axis]);
    return cells - vround(cells);
}

#ifdef PRECISION_DOUBLE
#include "engine/simd/geometry.h"

typedef struct { vec3 edge, inverse; } Box;

INLINE Box make_box(const double *edges) {
    vec3 edge = {splat(edges[0]), splat(edges[1]), splat(edges[2])};
    return (Box){edge, {keep(edge.x > 0, 1 / edge.x), keep(edge.y > 0, 1 / edge.y), keep(edge.z > 0, 1 / edge.z)}};
}

/* The minimum image of a - b. */
INLINE vec3 separation(const Box *box, vec3 a, vec3 b) {
    vec3 d = minus(a, b), cells = by_axis(d, box->inverse);
    return minus(d, by_axis(box->edge, (vec3){vround(cells.x), vround(cells.y), vround(cells.z)}));
}
#endif
