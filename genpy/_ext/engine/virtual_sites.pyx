"""Virtual sites: the massless charges of four-site water."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport sqrt

from genpy._ext.engine.state cimport share

import numpy as np

from genpy.engine.buffers import checked_indices
from genpy.engine.layout import TermTable


@cython.final
cdef class VirtualSites:
    """Sites on the bisector of water, `distances` from O. `atoms` (n, 4) has the site, O, H and H, all on one rank."""

    def __init__(self, State state not None, atoms, distances):
        self.state = state
        state.layout.bind(self._assign, TermTable(atoms, distances))

    def _assign(self, table):
        self.atoms = checked_indices(table.atoms, self.state.n_atoms).reshape(len(table.columns), 4)
        self.distances = np.array(table.columns, np.float64)

    def update(self):
        """Place the sites for the current positions."""
        self.place()

    cdef void place(self) noexcept nogil:
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.treat_share(True, thread)

    cdef void spread_forces(self) noexcept nogil:
        """Hand each site's force on to its atoms, by the chain rule."""
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.treat_share(False, thread)
        self.state.add_summed_virial()

    cdef void treat_share(self, bint places, int thread) noexcept nogil:
        cdef double *x = self.state.x
        cdef double *virial = self.state.start_sums(thread)
        cdef const int *atoms
        cdef double bisector[3]
        cdef double length
        cdef int site, d, count = self.atoms.shape[0]
        for site in range(share(count, thread, self.state.threads), share(count, thread + 1, self.state.threads)):
            atoms = &self.atoms[site, 0]
            for d in range(3):
                bisector[d] = 0.5 * (x[3 * atoms[2] + d] + x[3 * atoms[3] + d]) - x[3 * atoms[1] + d]
            length = sqrt(bisector[0] * bisector[0] + bisector[1] * bisector[1] + bisector[2] * bisector[2])
            for d in range(3):
                bisector[d] /= length
            if places:
                for d in range(3):
                    x[3 * atoms[0] + d] = x[3 * atoms[1] + d] + self.distances[site] * bisector[d]
            else:
                spread_force(self.state.f, atoms, self.distances[site], bisector, length, virial)


cdef inline void spread_force(double *f, const int *atoms, double distance, const double *bisector, double length,
                              double *virial) noexcept nogil:
    """Spread a site's force. O takes the part along the bisector, and the hydrogens a lever's share of the rest."""
    cdef double *on_site = f + 3 * atoms[0]
    cdef double on_hydrogens, along = on_site[0] * bisector[0] + on_site[1] * bisector[1] + on_site[2] * bisector[2]
    cdef int d
    for d in range(3):
        on_hydrogens = distance / length * (on_site[d] - along * bisector[d])
        f[3 * atoms[1] + d] += on_site[d] - on_hydrogens
        f[3 * atoms[2] + d] += 0.5 * on_hydrogens
        f[3 * atoms[3] + d] += 0.5 * on_hydrogens
        virial[d] += bisector[d] * (length * on_hydrogens - distance * on_site[d])
        on_site[d] = 0
