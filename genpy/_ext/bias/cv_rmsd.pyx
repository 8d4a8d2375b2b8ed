"""Restraints on how a group deviates from a fitted reference structure."""

cimport cython
from libc.math cimport sqrt

from genpy._ext.bias.restraint cimport Restraint, checked_atoms, checked_reals, dot
from genpy._ext.engine.state cimport State, doubles
from genpy._ext.bias.superposition cimport Superposition

# Å. An RMSD below this gives no direction to pull in, and so no force.
cdef double TINY = 1e-10


cdef class FittedRestraint(Restraint):
    """As in GENESIS, the forces are those at a fixed fit. That is exact where the fit minimises the value."""

    cdef readonly Superposition fit

    def __init__(self, State state not None, Superposition fit not None, double constant, double reference,
                 int exponent, bint in_pressure):
        Restraint.__init__(self, state, constant, reference, exponent, in_pressure)
        checked_atoms(fit.atoms, state.n_whole)
        self.fit = fit
        state.layout.bind(lambda: fit.locate(state.layout))

    @cython.final
    cdef inline void push(self, int own, double scale, const double *direction) noexcept nogil:
        cdef double *f = self.state.f
        cdef int axis, at = 3 * self.fit.atom[own]
        for axis in range(3):
            f[at + axis] += scale * direction[axis]
            self.virial[axis] += self.state.x[at + axis] * scale * direction[axis]


@cython.final
cdef class RmsdRestraint(FittedRestraint):
    """The value is the weighted root-mean-square deviation, in x and y alone unless it `counts_z`.

    With `even_forces`, every atom is pulled as if all weighed the same, which is then not the
    gradient of the energy. When `targeted`, the forces stay the same and the energy reported is
    that of GENESIS's targeted MD, constant value (value - target).
    """

    cdef public bint even_forces, targeted
    cdef readonly bint counts_z

    def __init__(self, State state not None, Superposition fit not None, double constant, double reference,
                 int exponent=2, bint in_pressure=False, bint counts_z=True, bint even_forces=False):
        FittedRestraint.__init__(self, state, fit, constant, reference, exponent, in_pressure)
        self.counts_z, self.even_forces = counts_z, even_forces

    cdef double pull(self) noexcept nogil:
        cdef double *d = self.fit.deviation
        cdef double energy, slope, fraction, mean_square = 0, even = 1.0 / self.fit.count
        cdef int i
        self.fit.fit(self.state)
        for i in range(self.fit.n_own):
            if not self.counts_z:
                d[3 * i + 2] = 0
            mean_square += self.fit.fraction[self.fit.member[i]] * dot(d + 3 * i, d + 3 * i)
        self.state.allreduce_sum(&mean_square, 1)
        self.value = sqrt(mean_square)
        energy = self.spring(self.value - self.target, &slope)
        if self.value >= TINY:
            slope /= self.value
            for i in range(self.fit.n_own):
                fraction = even if self.even_forces else self.fit.fraction[self.fit.member[i]]
                self.push(i, -slope * fraction, d + 3 * i)
        return self.constant * self.value * (self.value - self.target) if self.targeted else energy


@cython.final
cdef class ModeRestraint(FittedRestraint):
    """The value is the projection of the deviations on `mode` (n, 3), which turns with the structure."""

    cdef object mode_array
    cdef double *mode

    def __init__(self, State state not None, Superposition fit not None, mode, double constant, double reference,
                 int exponent=2, bint in_pressure=False):
        FittedRestraint.__init__(self, state, fit, constant, reference, exponent, in_pressure)
        self.mode_array = checked_reals(mode, (fit.count, 3))
        self.mode = doubles(self.mode_array)

    cdef double pull(self) noexcept nogil:
        cdef double turned[3]
        cdef double energy, slope, projection = 0
        cdef int i
        self.fit.fit(self.state)
        for i in range(self.fit.n_own):
            self.fit.turn(self.mode + 3 * self.fit.member[i], turned)
            projection += dot(turned, self.fit.deviation + 3 * i)
        self.state.allreduce_sum(&projection, 1)
        self.value = projection
        energy = self.spring(projection - self.target, &slope)
        for i in range(self.fit.n_own):
            self.fit.turn(self.mode + 3 * self.fit.member[i], turned)
            self.push(i, -slope, turned)
        return energy
