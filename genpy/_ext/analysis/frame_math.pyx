"""Kernels that pass once over a block of frames. Positions are (n_frames, n_atoms, 3) in any layout; sums are double."""

from genpy._ext.engine.box cimport minimum_image

import numpy as np

ctypedef fused stored_real:
    float
    double

ctypedef fused result_real:
    float
    double


cdef check_block(const stored_real[:, :, :] positions, const int[::1] atoms):
    cdef Py_ssize_t i
    cdef int lowest = 0, highest = -1
    for i in range(atoms.shape[0]):
        lowest, highest = min(lowest, atoms[i]), max(highest, atoms[i])
    if positions.shape[2] != 3 or lowest < 0 or highest >= positions.shape[1]:
        raise ValueError("the frames do not hold these atoms")


cdef check_shape(array, tuple shape):
    if array.shape != shape:
        raise ValueError(f"expected the shape {shape}, found {array.shape}")


cdef check_groups(const int[::1] bounds, Py_ssize_t n_members):
    if bounds.shape[0] < 1 or bounds[0] < 0 or np.any(np.diff(bounds, append=n_members) < 0):
        raise ValueError("the groups' bounds must rise, within their members")


cdef inline void nearest_lattice_vector(const double *edges, double *vector) noexcept nogil:
    """Replaces a vector by what separates it from its minimum image."""
    cdef double x = vector[0], y = vector[1], z = vector[2]
    minimum_image(edges, vector)
    vector[0], vector[1], vector[2] = x - vector[0], y - vector[1], z - vector[2]


cdef struct Motion:
    double matrix[3][4]


cdef inline Motion motion_of(const double[:, :, ::1] motions, Py_ssize_t frame) noexcept nogil:
    """A local copy of one frame's motion, which stores to other arrays cannot alias."""
    return (<const Motion *>&motions[frame, 0, 0])[0]


cdef inline double carried(const double *row, double x, double y, double z) noexcept nogil:
    return row[0] * x + row[1] * y + row[2] * z + row[3]


def move(
    const stored_real[:, :, :] positions,
    const int[::1] atoms,
    const double[:, :, ::1] motions,
    result_real[:, :, :] result,
):
    """Applies `motions` (n_frames, 3, 4), each a rotation and a shift, and fills `result` (n_frames, len(atoms), 3)."""
    cdef Py_ssize_t frame, i
    cdef double x, y, z
    cdef Motion motion
    check_block(positions, atoms)
    check_shape(motions, (positions.shape[0], 3, 4))
    check_shape(result, (positions.shape[0], atoms.shape[0], 3))
    with nogil:
        for frame in range(positions.shape[0]):
            motion = motion_of(motions, frame)
            for i in range(atoms.shape[0]):
                x, y, z = positions[frame, atoms[i], 0], positions[frame, atoms[i], 1], positions[frame, atoms[i], 2]
                result[frame, i, 0] = <result_real>carried(motion.matrix[0], x, y, z)
                result[frame, i, 1] = <result_real>carried(motion.matrix[1], x, y, z)
                result[frame, i, 2] = <result_real>carried(motion.matrix[2], x, y, z)


def squared_deviations(
    const stored_real[:, :, :] positions,
    const int[::1] atoms,
    const double[:, :, ::1] motions,
    const double[:, ::1] reference,
    const double[::1] weights,
):
    """(n_frames, 3): for each axis, the weighted sum of squares from the moved atoms to `reference` (len(atoms), 3)."""
    cdef Py_ssize_t frame, i
    cdef double x, y, z, dx, dy, dz, sum_x, sum_y, sum_z
    cdef Motion motion
    check_block(positions, atoms)
    check_shape(motions, (positions.shape[0], 3, 4))
    check_shape(reference, (atoms.shape[0], 3))
    check_shape(weights, (atoms.shape[0],))
    result = np.empty((positions.shape[0], 3))
    cdef double[:, ::1] sums = result
    with nogil:
        for frame in range(positions.shape[0]):
            motion = motion_of(motions, frame)
            sum_x = sum_y = sum_z = 0
            for i in range(atoms.shape[0]):
                x, y, z = positions[frame, atoms[i], 0], positions[frame, atoms[i], 1], positions[frame, atoms[i], 2]
                dx = carried(motion.matrix[0], x, y, z) - reference[i, 0]
                dy = carried(motion.matrix[1], x, y, z) - reference[i, 1]
                dz = carried(motion.matrix[2], x, y, z) - reference[i, 2]
                sum_x += weights[i] * dx * dx
                sum_y += weights[i] * dy * dy
                sum_z += weights[i] * dz * dz
            sums[frame, 0], sums[frame, 1], sums[frame, 2] = sum_x, sum_y, sum_z
    return result


def moments(const stored_real[:, :, :] positions, const int[::1] atoms, const double[:, ::1] weights):
    """(n_frames, 4, 3): the sum of the atoms' positions under each column of `weights` (len(atoms), 4)."""
    cdef Py_ssize_t frame, i, axis, column
    cdef double value
    cdef double total[3][4]
    check_block(positions, atoms)
    check_shape(weights, (atoms.shape[0], 4))
    result = np.empty((positions.shape[0], 4, 3))
    cdef double[:, :, ::1] sums = result
    with nogil:
        for frame in range(positions.shape[0]):
            for axis in range(3):
                for column in range(4):
                    total[axis][column] = 0
            for i in range(atoms.shape[0]):
                for axis in range(3):
                    value = positions[frame, atoms[i], axis]
                    for column in range(4):
                        total[axis][column] += value * weights[i, column]
            for axis in range(3):
                for column in range(4):
                    sums[frame, column, axis] = total[axis][column]
    return result


def centres(
    const stored_real[:, :, :] positions, const int[::1] atoms, const double[::1] fractions, const int[::1] bounds
):
    """The centres (n_frames, n_groups, 3). Group g is `atoms[bounds[g] : bounds[g + 1]]`; its `fractions` sum to one."""
    cdef Py_ssize_t frame, group, i
    cdef double x, y, z
    check_block(positions, atoms)
    check_shape(fractions, (atoms.shape[0],))
    check_groups(bounds, atoms.shape[0])
    result = np.empty((positions.shape[0], bounds.shape[0] - 1, 3))
    cdef double[:, :, ::1] sums = result
    with nogil:
        for frame in range(positions.shape[0]):
            for group in range(bounds.shape[0] - 1):
                x = y = z = 0
                for i in range(bounds[group], bounds[group + 1]):
                    x += fractions[i] * positions[frame, atoms[i], 0]
                    y += fractions[i] * positions[frame, atoms[i], 1]
                    z += fractions[i] * positions[frame, atoms[i], 2]
                sums[frame, group, 0], sums[frame, group, 1], sums[frame, group, 2] = x, y, z
    return result


def wrap(double[:, :, ::1] positions, const double[:, ::1] boxes, const double[::1] fractions, const int[::1] bounds):
    """Shifts each molecule, the atoms from one bound to the next, so that its centre lies in the central cell."""
    cdef Py_ssize_t frame, group, i
    cdef double x, y, z
    cdef double shift[3]
    check_shape(positions, (boxes.shape[0], fractions.shape[0], 3))
    check_shape(boxes, (positions.shape[0], 3))
    check_groups(bounds, fractions.shape[0])
    with nogil:
        for frame in range(positions.shape[0]):
            for group in range(bounds.shape[0] - 1):
                x = y = z = 0
                for i in range(bounds[group], bounds[group + 1]):
                    x += fractions[i] * positions[frame, i, 0]
                    y += fractions[i] * positions[frame, i, 1]
                    z += fractions[i] * positions[frame, i, 2]
                shift[0], shift[1], shift[2] = x, y, z
                nearest_lattice_vector(&boxes[frame, 0], shift)
                for i in range(bounds[group], bounds[group + 1]):
                    positions[frame, i, 0] -= shift[0]
                    positions[frame, i, 1] -= shift[1]
                    positions[frame, i, 2] -= shift[2]


def unwrap(double[:, :, ::1] positions, const double[:, ::1] boxes, double[:, ::1] last):
    """Takes each atom to its image nearest to the frame before. `last` (n_atoms, 3) holds that frame, and is updated."""
    cdef Py_ssize_t frame, i, axis
    cdef double shift[3]
    check_shape(positions, (boxes.shape[0], last.shape[0], 3))
    check_shape(boxes, (positions.shape[0], 3))
    check_shape(last, (positions.shape[1], 3))
    with nogil:
        for frame in range(positions.shape[0]):
            for i in range(positions.shape[1]):
                for axis in range(3):
                    shift[axis] = positions[frame, i, axis] - last[i, axis]
                nearest_lattice_vector(&boxes[frame, 0], shift)
                for axis in range(3):
                    positions[frame, i, axis] -= shift[axis]
                    last[i, axis] = positions[frame, i, axis]
