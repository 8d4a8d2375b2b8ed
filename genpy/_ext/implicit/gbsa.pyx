"""The stages of GB/SA: generalised Born with OBC radii, and the energy of the exposed area."""

from cython.parallel cimport prange
from libc.math cimport exp, tanh

from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.implicit.passes cimport BY_LIST, AtomBlocks, Solvent
from genpy._ext.implicit.interface cimport BORN_RADIUS, PULL, BornModel, Ranges
from genpy._ext.engine.state cimport State, doubles, share

import numpy as np


cdef struct BornAtom:
    double radius, inner_radius, charge
    double born_radius
    # The derivative of the Born radius's logarithm by the descreening integral.
    double growth


cdef class BornSum(Solvent):
    """The GB/SA term. `widest` is the largest screening radius, and `touching` the largest sphere's diameter, in Å."""

    cdef BornModel model
    cdef Ranges ranges
    cdef AtomBlocks spheres
    cdef double alpha, beta, gamma, touching
    cdef object atom_array
    cdef BornAtom *atoms

    def __init__(self, State state, KernelSet kernels, settings, widest, touching):
        super().__init__(state, kernels, ("SOLVATION",), settings)
        horizon = settings.horizon
        self.model = BornModel(horizon, 0, 1 / settings.solute_permittivity, 1 / settings.solvent_permittivity)
        # As in GENESIS, pairs count as far as the widest sphere can descreen.
        self.ranges = Ranges(4 * widest, max(horizon - widest, 0), horizon + widest)
        self.alpha, self.beta, self.gamma = settings.obc
        self.spheres, self.touching = AtomBlocks(state, kernels), touching

    def screen(self, double kappa):
        """Set the inverse Debye length, 1/Å."""
        self.model.kappa = kappa

    def describe(self, properties, spheres):
        """Set each local atom's radius, inner radius, screening radius, and charge times the root of Coulomb's constant.

        `spheres` (n, 5) has a radius, zero for no sphere, and the four LCPO coefficients times the surface tension.
        """
        radii, inner_radii, screen_radii, charges = properties.T
        n_own, rows = self.state.n_atoms, np.flatnonzero(spheres[:, 0])
        inverse_radii = np.divide(1, inner_radii, out=np.zeros(self.n_rows), where=inner_radii > 0)
        self.pairs.describe(np.column_stack([inner_radii, inverse_radii, screen_radii, charges]))
        self.spheres.choose(rows[rows < n_own], rows[rows >= n_own], self.n_rows)
        self.spheres.describe(spheres)
        self.atom_array = np.zeros((self.n_rows, sizeof(BornAtom) // sizeof(double)))
        self.atom_array[:, :3] = np.column_stack([radii, inner_radii, charges])
        self.atoms = <BornAtom *>doubles(self.atom_array)

    cdef int rebuild(self) except -1 nogil:
        Solvent.rebuild(self)
        self.spheres.sort()
        return 0

    cdef int run_stages(self, double *energies) except -1 nogil:
        cdef int thread, threads = self.state.threads, n = self.state.n_atoms
        self.pairs.prune(self.ranges, True)
        self.pairs.run(self.kernels.descreen, &self.model, BY_LIST, NULL)
        self.reduce_scalars()
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.find_born_radii(share(n, thread, threads), share(n, thread + 1, threads))
        self.export_columns(BORN_RADIUS, 2)

        self.pairs.run(self.kernels.born_pairs, &self.model, BY_LIST, energies)
        self.reduce_scalars()
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.add_self_terms(share(n, thread, threads), share(n, thread + 1, threads), self.state.start_sums(thread))
        energies[0] += self.state.thread_sum(0)
        self.export_columns(PULL, 1)
        self.pairs.run(self.kernels.born_pull, &self.model, BY_LIST, NULL)

        self.spheres.load()
        self.kernels.bound(&self.spheres.atoms)
        self.spheres.run(self.kernels.surface, &self.touching, self.spheres.atoms.first_block[1], energies)
        self.spheres.take(self.state.f, 0, 3)
        return 0

    cdef void find_born_radii(self, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        """Replace the descreening integral in each message by the Born radius and its inverse."""
        cdef Py_ssize_t row
        cdef BornAtom *atom
        cdef double psi, burial, steepness
        for row in range(begin, end):
            atom = self.atoms + row
            psi = atom.inner_radius * self.message[3 * row]
            burial = tanh(psi * (self.alpha - psi * (self.beta - psi * self.gamma)))
            steepness = (1 - burial * burial) * (self.alpha - psi * (2 * self.beta - 3 * psi * self.gamma))
            self.message[3 * row + 1] = 1 / atom.inner_radius - burial / atom.radius
            self.message[3 * row] = atom.born_radius = 1 / self.message[3 * row + 1]
            atom.growth = atom.born_radius * steepness * atom.inner_radius / atom.radius

    cdef void add_self_terms(self, Py_ssize_t begin, Py_ssize_t end, double *energy) noexcept nogil:
        """Add the self energies, and replace the pairs' dE/d(log radius) in each message by the atom's PULL."""
        cdef Py_ssize_t row
        cdef const BornAtom *atom
        cdef double coulomb, solvent, own
        for row in range(begin, end):
            atom = self.atoms + row
            coulomb = atom.charge * atom.charge / (2 * atom.born_radius)
            solvent = self.model.inverse_solvent * exp(-self.model.kappa * atom.born_radius)
            own = coulomb * (solvent - self.model.inverse_solute)
            energy[0] += own
            own += coulomb * solvent * self.model.kappa * atom.born_radius
            self.message[3 * row] = (own - self.message[3 * row]) * atom.growth
