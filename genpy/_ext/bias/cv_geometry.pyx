"""Restraints on the distances, angles and dihedrals between the centres of groups of atoms."""

cimport cython
from libc.math cimport M_PI, atan2, remainder, round, sqrt
from libc.string cimport memset

from genpy._ext.bias.restraint cimport Restraint, checked_atoms, checked_reals, dot, power
from genpy._ext.engine.state cimport State, doubles, integers

import numpy as np

# A length or a sine below this gives no direction to pull in, and so no force.
cdef double TINY = 1e-10


cdef inline void cross(const double *a, const double *b, double *product) noexcept nogil:
    product[0] = a[1] * b[2] - a[2] * b[1]
    product[1] = a[2] * b[0] - a[0] * b[2]
    product[2] = a[0] * b[1] - a[1] * b[0]


cdef class CentreRestraint(Restraint):
    """A restraint on the centres of `groups`, each (atoms, weights). A centre is never a periodic image."""

    cdef object arrays, rows
    cdef int n_groups
    cdef int *first
    cdef int *atom
    cdef double *fraction
    cdef double *centre
    cdef double *centre_force

    def __init__(self, State state not None, groups, double constant, double reference, int exponent):
        Restraint.__init__(self, state, constant, reference, exponent, True)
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

    cdef double pull(self) noexcept nogil:
        cdef const double *x = self.state.x
        cdef double *f = self.state.f
        cdef int group, i, axis
        cdef double energy
        memset(self.centre, 0, 3 * self.n_groups * sizeof(double))
        memset(self.centre_force, 0, 3 * self.n_groups * sizeof(double))
        for group in range(self.n_groups):
            for i in range(self.first[group], self.first[group + 1]):
                for axis in range(3 if self.atom[i] >= 0 else 0):
                    self.centre[3 * group + axis] += self.fraction[i] * x[3 * self.atom[i] + axis]
        self.state.allreduce_sum(self.centre, 3 * self.n_groups)
        energy = self.pull_centres()
        for group in range(self.n_groups):
            for i in range(self.first[group], self.first[group + 1]):
                for axis in range(3 if self.atom[i] >= 0 else 0):
                    f[3 * self.atom[i] + axis] += self.fraction[i] * self.centre_force[3 * group + axis]
        return energy

    cdef double pull_centres(self) noexcept nogil:
        """Set `value`, load the arms between centres, and return the energy."""
        return 0

    @cython.final
    cdef double arm(self, int tip, int base, double *d) noexcept nogil:
        """Set d to the vector from one centre to another, and return its length."""
        cdef int axis
        for axis in range(3):
            d[axis] = self.centre[3 * tip + axis] - self.centre[3 * base + axis]
        return sqrt(dot(d, d))

    @cython.final
    cdef void load(self, int tip, int base, const double *d, double scale, const double *direction) noexcept nogil:
        """Add the force scale * direction at the tip of the arm d, and its opposite at the base."""
        cdef int axis
        cdef double force
        for axis in range(3):
            force = scale * direction[axis]
            self.centre_force[3 * tip + axis] += force
            self.centre_force[3 * base + axis] -= force
            self.virial[axis] += self.state.is_root * d[axis] * force


@cython.final
cdef class DistanceRestraint(CentreRestraint):
    """The value is the sum of weight r^power over the pairs of groups (0, 1), (2, 3), ..."""

    cdef object pair_arrays
    cdef double *weight
    cdef int *powers

    def __init__(self, State state not None, groups, double constant, double reference, int exponent=2,
                 weights=None, powers=None):
        CentreRestraint.__init__(self, state, groups, constant, reference, exponent)
        if self.n_groups % 2:
            raise ValueError("a distance takes groups in pairs")
        ones = np.ones(self.n_groups // 2)
        weights = checked_reals(ones if weights is None else weights, ones.shape)
        powers = checked_reals(ones if powers is None else powers, ones.shape).astype(np.int32)
        self.pair_arrays = (weights, powers)
        self.weight, self.powers = doubles(weights), integers(powers)

    cdef double pull_centres(self) noexcept nogil:
        cdef double d[3]
        cdef double r, energy, slope, gain
        cdef int pair
        self.value = 0
        for pair in range(self.n_groups // 2):
            self.value += self.weight[pair] * power(self.arm(2 * pair, 2 * pair + 1, d), self.powers[pair])
        energy = self.spring(self.value - self.target, &slope)
        for pair in range(self.n_groups // 2):
            r = self.arm(2 * pair, 2 * pair + 1, d)
            if r >= TINY:
                gain = self.weight[pair] * self.powers[pair] * power(r, self.powers[pair] - 2)
                self.load(2 * pair, 2 * pair + 1, d, -slope * gain, d)
        return energy


@cython.final
cdef class AngleRestraint(CentreRestraint):
    """The value is the angle at the second of three centres."""

    def __init__(self, State state not None, groups, double constant, double reference, int exponent=2):
        CentreRestraint.__init__(self, state, groups, constant, reference, exponent)
        if self.n_groups != 3:
            raise ValueError("an angle takes three groups")

    cdef double pull_centres(self) noexcept nogil:
        cdef double a[3]
        cdef double b[3]
        cdef double normal[3]
        cdef double opening[3]
        cdef double ra = self.arm(0, 1, a), rb = self.arm(2, 1, b), area, energy, slope
        cross(a, b, normal)
        area = sqrt(dot(normal, normal))
        self.value = atan2(area, dot(a, b))
        energy = self.spring(remainder(self.value - self.target, 2 * M_PI), &slope)
        if area > TINY * ra * rb:
            cross(a, normal, opening)
            self.load(0, 1, a, -slope / (ra * ra * area), opening)
            cross(normal, b, opening)
            self.load(2, 1, b, -slope / (rb * rb * area), opening)
        return energy


@cython.final
cdef class DihedralRestraint(CentreRestraint):
    """The value is the IUPAC dihedral of four centres. It goes to the target the short way round."""

    def __init__(self, State state not None, groups, double constant, double reference, int exponent=2):
        CentreRestraint.__init__(self, state, groups, constant, reference, exponent)
        if self.n_groups != 4:
            raise ValueError("a dihedral takes four groups")

    cdef double pull_centres(self) noexcept nogil:
        # Blondel and Karplus 1996, in their symbols.
        cdef double F[3]
        cdef double G[3]
        cdef double H[3]
        cdef double A[3]
        cdef double B[3]
        cdef double f = self.arm(0, 1, F), g = self.arm(1, 2, G), h = self.arm(3, 2, H), a2, b2, energy, torque
        cross(F, G, A)
        cross(H, G, B)
        a2, b2 = dot(A, A), dot(B, B)
        self.value = atan2(g * dot(A, H), dot(A, B))
        # As in GENESIS, this stretch alone is target minus value. It shows with an odd exponent.
        energy = self.spring(remainder(self.target - self.value, 2 * M_PI), &torque)
        if sqrt(a2) > TINY * f * g and sqrt(b2) > TINY * h * g:
            self.load(0, 1, F, -torque * g / a2, A)
            self.load(1, 2, G, torque * dot(F, G) / (a2 * g), A)
            self.load(1, 2, G, -torque * dot(H, G) / (b2 * g), B)
            self.load(3, 2, H, torque * g / b2, B)
        return energy


@cython.final
cdef class OneSidedRestraint(CentreRestraint):
    """A spring on every two centres that are nearer than the target if it `repels`, or else farther.

    Unlike the other restraints it takes the nearest periodic image. There is no `value`.
    """

    cdef readonly bint repels

    def __init__(self, State state not None, groups, double constant, double reference, int exponent=2, *,
                 bint repels):
        CentreRestraint.__init__(self, state, groups, constant, reference, exponent)
        if self.n_groups < 2:
            raise ValueError("a one-sided restraint takes at least two groups")
        self.repels = repels

    cdef double pull_centres(self) noexcept nogil:
        cdef double d[3]
        cdef double r, slope, energy = 0
        cdef int tip, base, axis
        for tip in range(self.n_groups):
            for base in range(tip + 1, self.n_groups):
                r = self.arm(tip, base, d)
                if self.state.periodic:
                    for axis in range(3):
                        d[axis] -= self.state.edges[axis] * round(d[axis] / self.state.edges[axis])
                    r = sqrt(dot(d, d))
                if r < self.target if self.repels else r > self.target:
                    energy += self.spring(r - self.target, &slope)
                    if r >= TINY:
                        self.load(tip, base, d, -slope / r, d)
        return energy
