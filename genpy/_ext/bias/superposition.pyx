"""The least-squares fit of a reference structure onto a group of atoms."""

cimport cython
from libc.math cimport atan2, copysign, cos, fabs, sin, sqrt
from libc.string cimport memset

from genpy._ext.bias.cv cimport checked_atoms, checked_reals, dot
from genpy._ext.engine.state cimport doubles, integers

import numpy as np

cdef enum:
    # Jacobi's method converges quadratically, in about five. The limit ends it on a NaN.
    MOST_SWEEPS = 30


cdef inline void rotate_pair(double *a, double *b, double cosine, double sine) noexcept nogil:
    a[0], b[0] = cosine * a[0] - sine * b[0], sine * a[0] + cosine * b[0]


cdef void leading_eigenvector(double[4][4] m, double *vector) noexcept nogil:
    """The unit eigenvector of the largest eigenvalue of a symmetric matrix, which is destroyed."""
    cdef double basis[4][4]
    cdef double ratio, tangent, cosine, size = 0
    cdef int p, q, k, best = 0
    cdef bint turned
    for p in range(4):
        for q in range(4):
            basis[p][q] = p == q
            size += fabs(m[p][q])
    for _ in range(MOST_SWEEPS):
        turned = False
        for p in range(3):
            for q in range(p + 1, 4):
                if fabs(m[p][q]) <= 1e-17 * size:
                    continue
                turned = True
                ratio = (m[q][q] - m[p][p]) / (2 * m[p][q])
                tangent = copysign(1 / (fabs(ratio) + sqrt(ratio * ratio + 1)), ratio)
                cosine = 1 / sqrt(tangent * tangent + 1)
                for k in range(4):
                    rotate_pair(&m[k][p], &m[k][q], cosine, tangent * cosine)
                    rotate_pair(&basis[k][p], &basis[k][q], cosine, tangent * cosine)
                for k in range(4):
                    rotate_pair(&m[p][k], &m[q][k], cosine, tangent * cosine)
                m[p][q] = m[q][p] = 0
        if not turned:
            break
    for k in range(1, 4):
        if m[k][k] > m[best][best]:
            best = k
    for k in range(4):
        vector[k] = basis[k][best]


cdef void best_quaternion(double[3][3] s, double *quaternion) noexcept nogil:
    """The rotation of the model onto the atoms, from s[i][j], the sum of model_i atom_j (Horn 1987)."""
    cdef double m[4][4]
    cdef double trace = s[0][0] + s[1][1] + s[2][2]
    cdef int i, j
    m[0][0] = trace
    for i in range(3):
        m[0][i + 1] = m[i + 1][0] = s[(i + 1) % 3][(i + 2) % 3] - s[(i + 2) % 3][(i + 1) % 3]
        for j in range(3):
            m[i + 1][j + 1] = s[i][j] + s[j][i] - (trace if i == j else 0)
    leading_eigenvector(m, quaternion)


cdef void quaternion_matrix(const double *quaternion, double *matrix) noexcept nogil:
    cdef const double *v = quaternion + 1
    cdef double w = quaternion[0]
    cdef int i, j
    for i in range(3):
        for j in range(3):
            matrix[3 * i + j] = 2 * v[i] * v[j] + (w * w - dot(v, v) if i == j else 0)
    for i in range(3):
        j = (i + 1) % 3
        matrix[3 * i + j] -= 2 * w * v[(i + 2) % 3]
        matrix[3 * j + i] += 2 * w * v[(i + 2) % 3]


@cython.final
cdef class Superposition:
    """Moves `structure` (n, 3), Å, onto `atoms`: IN_SPACE, IN_PLANE (along x and y, about z) or not at all.

    `weights` (n,) place the centres. `turning_weights` choose the rotation, which minimises the
    weighted RMSD only if they are the same.
    """

    def __init__(self, atoms, structure, weights, FitMotion motion, turning_weights=None):
        self.atoms = checked_atoms(atoms, np.iinfo(np.int32).max)
        self.count = len(self.atoms)
        self.motion = motion
        self.structure = checked_reals(structure, (self.count, 3))
        weights = checked_reals(weights, (self.count,))
        self.total_weight = weights.sum()
        if self.total_weight <= 0:
            raise ValueError("a group without weight cannot be fitted")
        self.fractions = weights / self.total_weight
        turning = checked_reals(weights if turning_weights is None else turning_weights, (self.count,))
        moves = np.array([motion != NO_FIT, motion != NO_FIT, motion == IN_SPACE])
        model = self.structure - moves * np.average(self.structure, axis=0, weights=weights)
        deviations = np.zeros_like(model)
        self.arrays = (turning, model, deviations)
        self.fraction = doubles(self.fractions)
        self.turning_weight, self.model, self.deviation = doubles(turning), doubles(model), doubles(deviations)
        for array in (self.atoms, self.structure, self.fractions):
            array.flags.writeable = False

    def locate(self, layout):
        rows = layout.locate(self.atoms)
        members = np.flatnonzero(rows >= 0).astype(np.int32)
        self.own_arrays, self.n_own = (members, rows[members]), len(members)
        self.member, self.atom = integers(members), integers(self.own_arrays[1])

    cdef void fit(self, State state) noexcept nogil:
        """Set `rotation`, and `deviation` to each atom's position less its place in the fitted structure."""
        cdef double centre[3]
        cdef double turned[3]
        cdef double quaternion[4]
        cdef double s[3][3]
        cdef double angle
        cdef double *d = self.deviation
        cdef const double *x = state.x
        cdef int i, a, b
        centre[:] = [0, 0, 0]
        quaternion[:] = [1, 0, 0, 0]
        if self.motion != NO_FIT:
            for i in range(self.n_own):
                for a in range(3):
                    centre[a] += self.fraction[self.member[i]] * x[3 * self.atom[i] + a]
            state.allreduce_sum(centre, 3)
        if self.motion == IN_PLANE:
            centre[2] = 0
        memset(s, 0, sizeof(s))
        for i in range(self.n_own):
            for b in range(3):
                d[3 * i + b] = x[3 * self.atom[i] + b] - centre[b]
                for a in range(3):
                    s[a][b] += self.turning_weight[self.member[i]] * self.model[3 * self.member[i] + a] * d[3 * i + b]
        state.allreduce_sum(&s[0][0], 9)
        if self.motion == IN_SPACE:
            best_quaternion(s, quaternion)
        elif self.motion == IN_PLANE:
            angle = atan2(s[0][1] - s[1][0], s[0][0] + s[1][1])
            quaternion[0], quaternion[3] = cos(angle / 2), sin(angle / 2)
        quaternion_matrix(quaternion, self.rotation)
        for i in range(self.n_own):
            self.turn(self.model + 3 * self.member[i], turned)
            for a in range(3):
                d[3 * i + a] -= turned[a]

    cdef void turn(self, const double *vector, double *turned) noexcept nogil:
        """Carry a vector from the frame of the structure into that of the atoms."""
        cdef int axis
        for axis in range(3):
            turned[axis] = dot(self.rotation + 3 * axis, vector)
