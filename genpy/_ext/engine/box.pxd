cdef extern from "engine/box.h" nogil:
    double box_volume(const double *edges)
    int box_image(const double *edges, const double *vector, int axis)
    void minimum_image(const double *edges, double *vector)
