"""Packs and unpacks the halo's vectors. The callers must keep the rows in range."""

import numpy as np


def take_rows(const double[:, ::1] source, const int[::1] rows, double[:, ::1] packed):
    cdef Py_ssize_t i, d
    for i in range(rows.shape[0]):
        for d in range(3):
            packed[i, d] = source[rows[i], d]


def put_rows(const double[:, ::1] packed, const int[::1] rows, double[:, ::1] target, bint add):
    cdef Py_ssize_t i, d
    for i in range(rows.shape[0]):
        for d in range(3):
            target[rows[i], d] = packed[i, d] + (target[rows[i], d] if add else 0)


def rows_near_block(const double[:, ::1] points, const double[::1] low, const double[::1] high, double radius):
    """The points within `radius` of a block with these corners."""
    found = np.empty(points.shape[0] + 1, np.int32)
    cdef int[::1] rows = found
    cdef Py_ssize_t i, d, count = 0
    cdef double gap, distance2
    for i in range(points.shape[0]):
        distance2 = 0
        for d in range(3):
            gap = max(low[d] - points[i, d], points[i, d] - high[d], 0.0)
            distance2 += gap * gap
        rows[count] = i
        count += distance2 <= radius * radius
    return found[:count].copy()
