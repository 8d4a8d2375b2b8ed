"""Collective variables, and those that are distances, angles and dihedrals between the centres of groups of atoms."""

cimport cython
from libc.math cimport M_PI, atan2, sqrt
from libc.string cimport memset

from genpy._ext.engine.box cimport minimum_image
from genpy._ext.engine.state cimport doubles, integers

import numpy as np

# A length or a sine below this gives no direction to pull in, and so no force.
cdef double TINY = 1e-10


cdef object checked_atoms(object atoms, int n_atoms):
    """A private copy of a group: rising atom numbers, at least one."""
    atoms = np.array(atoms, dtype=np.int32)
    if atoms.ndim != 1 or not len(atoms) or atoms.min() < 0 or atoms.max() >= n_atoms or (np.diff(atoms) <= 0).any():
        raise ValueError("a group needs atoms of the state, in rising order")
    return atoms


cdef object checked_reals(object values, tuple shape):
    """A private copy of finite numbers."""
    values = np.array(values, dtype=np.float64, order="C")
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"expected finite numbers of shape {shape}")
    return values


cdef inline void cross(const double *a, const double *b, double *product) noexcept nogil:
    product[0] = a[1] * b[2] - a[2] * b[1]
    product[1] = a[2] * b[0] - a[0] * b[2]
    product[2] = a[0] * b[1] - a[1] * b[0]


cdef class CollectiveVariable:
    """A function of the positions with `size` values, in Å or radians. `period` is zero unless they are periodic.

    Atoms go by their global ids. Every rank lists them all, and gets the same values.
    """

    def __init__(self, State state not None, int size=1, double period=0):
        self.state, self.size, self.period = state, size, period

    cdef void measure(self, double *values) noexcept nogil:
        pass

    cdef void apply(self, const double *slopes, double *virial) noexcept nogil:
        """Add the forces and the virial of an energy with these derivatives by the values last measured."""


cdef class CentreVariable(CollectiveVariable):
    """A function of the centres of `groups`, each (atoms, weights). A centre is never a periodic image."""

    cdef object arrays, rows
    cdef int n_groups
    cdef int *first
    cdef int *atom
    cdef double *fraction
    cdef double *centre
    cdef double *centre_force
    cdef double *virial

    def __init__(self, State state not None, groups, int size=1, double period=0):
        CollectiveVariable.__init__(self, state, size, period)
        members, fractions = [], []
        for atoms, weights in groups:
            members.append(checked_atoms(atoms, state.n_whole))
            weights = checked_reals(weights, members[len(members) - 1].shape)
            if weights.sum() <= 0:
                raise ValueError("a group without weight has no centre")
            fractions.append(weights / weights.sum())
        self.n_groups = len(members)
        firsts = np.cumsum([0, *map(len, members)], dtype=np.int32)
        centres, forces = np.zeros((2, self.n_groups, 3))
        self.arrays = (firsts, np.concatenate(members), np.concatenate(fractions), centres, forces)
        self.first, self.fraction = integers(firsts), doubles(self.arrays[2])
        self.centre, self.centre_force = doubles(centres), doubles(forces)
        state.layout.bind(self._locate)

    def _locate(self):
        self.rows = self.state.layout.locate(self.arrays[1])
        self.atom = integers(self.rows)

    cdef void measure(self, double *values) noexcept nogil:
        cdef const double *x = self.state.x
        cdef int group, i, axis
        memset(self.centre, 0, 3 * self.n_groups * sizeof(double))
        for group in range(self.n_groups):
            for i in range(self.first[group], self.first[group + 1]):
                for axis in range(3 if self.atom[i] >= 0 else 0):
                    self.centre[3 * group + axis] += self.fraction[i] * x[3 * self.atom[i] + axis]
        self.state.allreduce_sum(self.centre, 3 * self.n_groups)
        self.measure_centres(values)

    cdef void apply(self, const double *slopes, double *virial) noexcept nogil:
        cdef double *f = self.state.f
        cdef int group, i, axis
        memset(self.centre_force, 0, 3 * self.n_groups * sizeof(double))
        self.virial = virial
        self.pull_centres(slopes)
        for group in range(self.n_groups):
            for i in range(self.first[group], self.first[group + 1]):
                for axis in range(3 if self.atom[i] >= 0 else 0):
                    f[3 * self.atom[i] + axis] += self.fraction[i] * self.centre_force[3 * group + axis]

    cdef void measure_centres(self, double *values) noexcept nogil:
        pass

    cdef void pull_centres(self, const double *slopes) noexcept nogil:
        """Put the forces on the centres, with `pull`."""

    @cython.final
    cdef double arm(self, int tip, int base, double *d) noexcept nogil:
        """Set d to the vector from one centre to another, and return its length."""
        cdef int axis
        for axis in range(3):
            d[axis] = self.centre[3 * tip + axis] - self.centre[3 * base + axis]
        return sqrt(dot(d, d))

    @cython.final
    cdef void pull(self, int tip, int base, const double *d, double scale, const double *direction) noexcept nogil:
        """Add the force scale * direction at the tip of the arm d, and its opposite at the base."""
        cdef int axis
        cdef double force
        for axis in range(3):
            force = scale * direction[axis]
            self.centre_force[3 * tip + axis] += force
            self.centre_force[3 * base + axis] -= force
            self.virial[axis] += self.state.is_root * d[axis] * force


@cython.final
cdef class Distance(CentreVariable):
    """The sum of weight r^power over the pairs of groups (0, 1), (2, 3), ..."""

    cdef const double[::1] weight
    cdef const int[::1] powers

    def __init__(self, State state not None, groups, weights=None, powers=None):
        CentreVariable.__init__(self, state, groups)
        if self.n_groups % 2:
            raise ValueError("a distance takes groups in pairs")
        ones = np.ones(self.n_groups // 2)
        self.weight = checked_reals(ones if weights is None else weights, ones.shape)
        self.powers = checked_reals(ones if powers is None else powers, ones.shape).astype(np.int32)

    cdef void measure_centres(self, double *values) noexcept nogil:
        cdef double d[3]
        cdef int pair
        values[0] = 0
        for pair in range(self.n_groups // 2):
            values[0] += self.weight[pair] * power(self.arm(2 * pair, 2 * pair + 1, d), self.powers[pair])

    cdef void pull_centres(self, const double *slopes) noexcept nogil:
        cdef double d[3]
        cdef double r, gain
        cdef int pair
        for pair in range(self.n_groups // 2):
            r = self.arm(2 * pair, 2 * pair + 1, d)
            if r >= TINY:
                gain = self.weight[pair] * self.powers[pair] * power(r, self.powers[pair] - 2)
                self.pull(2 * pair, 2 * pair + 1, d, -slopes[0] * gain, d)


@cython.final
cdef class Angle(CentreVariable):
    """The angle at the second of three centres."""

    cdef double a[3]
    cdef double b[3]
    cdef double normal[3]
    cdef double ra, rb, area

    def __init__(self, State state not None, groups):
        CentreVariable.__init__(self, state, groups, period=2 * M_PI)
        if self.n_groups != 3:
            raise ValueError("an angle takes three groups")

    cdef void measure_centres(self, double *values) noexcept nogil:
        self.ra, self.rb = self.arm(0, 1, self.a), self.arm(2, 1, self.b)
        cross(self.a, self.b, self.normal)
        self.area = sqrt(dot(self.normal, self.normal))
        values[0] = atan2(self.area, dot(self.a, self.b))

    cdef void pull_centres(self, const double *slopes) noexcept nogil:
        cdef double opening[3]
        if self.area > TINY * self.ra * self.rb:
            cross(self.a, self.normal, opening)
            self.pull(0, 1, self.a, -slopes[0] / (self.ra * self.ra * self.area), opening)
            cross(self.normal, self.b, opening)
            self.pull(2, 1, self.b, -slopes[0] / (self.rb * self.rb * self.area), opening)


@cython.final
cdef class Dihedral(CentreVariable):
    """The IUPAC dihedral of four centres, in the symbols of Blondel and Karplus 1996."""

    cdef double F[3]
    cdef double G[3]
    cdef double H[3]
    cdef double A[3]
    cdef double B[3]
    cdef double f, g, h

    def __init__(self, State state not None, groups):
        CentreVariable.__init__(self, state, groups, period=2 * M_PI)
        if self.n_groups != 4:
            raise ValueError("a dihedral takes four groups")

    cdef void measure_centres(self, double *values) noexcept nogil:
        self.f, self.g, self.h = self.arm(0, 1, self.F), self.arm(1, 2, self.G), self.arm(3, 2, self.H)
        cross(self.F, self.G, self.A)
        cross(self.H, self.G, self.B)
        values[0] = atan2(self.g * dot(self.A, self.H), dot(self.A, self.B))

    cdef void pull_centres(self, const double *slopes) noexcept nogil:
        cdef double a2 = dot(self.A, self.A), b2 = dot(self.B, self.B), g = self.g, torque = -slopes[0]
        if sqrt(a2) > TINY * self.f * g and sqrt(b2) > TINY * self.h * g:
            self.pull(0, 1, self.F, -torque * g / a2, self.A)
            self.pull(1, 2, self.G, torque * dot(self.F, self.G) / (a2 * g), self.A)
            self.pull(1, 2, self.G, -torque * dot(self.H, self.G) / (b2 * g), self.B)
            self.pull(3, 2, self.H, torque * g / b2, self.B)


@cython.final
cdef class PairDistances(CentreVariable):
    """The distance between every two centres. Unlike the other variables, it takes the minimum image."""

    def __init__(self, State state not None, groups):
        CentreVariable.__init__(self, state, groups, len(groups) * (len(groups) - 1) // 2)
        if self.n_groups < 2:
            raise ValueError("pair distances take at least two groups")

    cdef double image_arm(self, int tip, int base, double *d) noexcept nogil:
        self.arm(tip, base, d)
        minimum_image(self.state.edges, d)
        return sqrt(dot(d, d))

    cdef void measure_centres(self, double *values) noexcept nogil:
        cdef double d[3]
        cdef int tip, base
        for tip in range(self.n_groups):
            for base in range(tip + 1, self.n_groups):
                values[0] = self.image_arm(tip, base, d)
                values += 1

    cdef void pull_centres(self, const double *slopes) noexcept nogil:
        cdef double d[3]
        cdef double r
        cdef int tip, base
        for tip in range(self.n_groups):
            for base in range(tip + 1, self.n_groups):
                r = self.image_arm(tip, base, d) if slopes[0] else 0
                if r >= TINY:
                    self.pull(tip, base, d, -slopes[0] / r, d)
                slopes += 1
