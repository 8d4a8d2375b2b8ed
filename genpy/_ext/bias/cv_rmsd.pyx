"""Collective variables on how a group deviates from a fitted reference structure: the RMSD and principal components."""

cimport cython
from libc.math cimport sqrt

from genpy._ext.bias.cv cimport CollectiveVariable, checked_atoms, checked_reals, dot
from genpy._ext.bias.superposition cimport Superposition
from genpy._ext.engine.state cimport State

# Å. An RMSD below this gives no direction to pull in, and so no force.
cdef double TINY = 1e-10


cdef class FittedVariable(CollectiveVariable):
    """A function of the deviations after a fit. `fit` holds the arguments of a `Superposition`.

    As in GENESIS, the forces are those at a fixed fit. That is exact where the fit minimises the value.
    """

    cdef readonly Superposition fit

    def __init__(self, State state not None, fit):
        CollectiveVariable.__init__(self, state)
        self.fit = Superposition(*fit)
        checked_atoms(self.fit.atoms, state.n_whole)
        state.layout.bind(lambda: self.fit.locate(state.layout))

    @cython.final
    cdef inline void push(self, int own, double scale, const double *direction, double *virial) noexcept nogil:
        cdef double *f = self.state.f
        cdef int axis, at = 3 * self.fit.atom[own]
        for axis in range(3):
            f[at + axis] += scale * direction[axis]
            virial[axis] += self.state.x[at + axis] * scale * direction[axis]


@cython.final
cdef class Rmsd(FittedVariable):
    """The weighted root-mean-square deviation, in x and y alone unless it `counts_z`.

    With `even_forces`, every atom is pulled as if all weighed the same, which is then not the gradient.
    """

    cdef bint counts_z, even_forces
    cdef double value

    def __init__(self, State state not None, fit, bint counts_z=True, bint even_forces=False):
        FittedVariable.__init__(self, state, fit)
        self.counts_z, self.even_forces = counts_z, even_forces

    cdef void measure(self, double *values) noexcept nogil:
        cdef double *d = self.fit.deviation
        cdef double mean_square = 0
        cdef int i
        self.fit.fit(self.state)
        for i in range(self.fit.n_own):
            if not self.counts_z:
                d[3 * i + 2] = 0
            mean_square += self.fit.fraction[self.fit.member[i]] * dot(d + 3 * i, d + 3 * i)
        self.state.allreduce_sum(&mean_square, 1)
        values[0] = self.value = sqrt(mean_square)

    cdef void apply(self, const double *slopes, double *virial) noexcept nogil:
        cdef double fraction, even = 1.0 / self.fit.count
        cdef int i
        for i in range(self.fit.n_own if self.value >= TINY else 0):
            fraction = even if self.even_forces else self.fit.fraction[self.fit.member[i]]
            self.push(i, -(slopes[0] / self.value) * fraction, self.fit.deviation + 3 * i, virial)


@cython.final
cdef class Projection(FittedVariable):
    """The projection of the deviations on `mode` (n, 3), which turns with the structure."""

    cdef const double[:, ::1] mode

    def __init__(self, State state not None, fit, mode):
        FittedVariable.__init__(self, state, fit)
        self.mode = checked_reals(mode, (self.fit.count, 3))

    cdef void measure(self, double *values) noexcept nogil:
        cdef double turned[3]
        cdef int i
        self.fit.fit(self.state)
        values[0] = 0
        for i in range(self.fit.n_own):
            self.fit.turn(&self.mode[self.fit.member[i], 0], turned)
            values[0] += dot(turned, self.fit.deviation + 3 * i)
        self.state.allreduce_sum(values, 1)

    cdef void apply(self, const double *slopes, double *virial) noexcept nogil:
        cdef double turned[3]
        cdef int i
        for i in range(self.fit.n_own):
            self.fit.turn(&self.mode[self.fit.member[i], 0], turned)
            self.push(i, -slopes[0], turned, virial)
