"""Massless sites of four-site water. Two terms stand around the others: one places, one hands on."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport sqrt

from genpy._ext.engine.state cimport State, doubles, integers, share
from genpy._ext.engine.term cimport Term

import numpy as np

from genpy.engine.buffers import checked_indices


cdef class SiteTerm(Term):
    cdef tuple held
    cdef const int *atoms
    cdef const double *distances
    cdef int count

    def __init__(self, State state not None):
        super().__init__(state, ())
        self.serves_slow_part = True

    def assign(self, atoms, distances):
        """`atoms` is (n, 4): the site, O, H and H. The site lies on the bisector, `distances` from O."""
        self.count = len(distances)
        self.held = (checked_indices(atoms, self.state.n_atoms).reshape(self.count, 4), np.array(distances, np.float64))
        self.atoms, self.distances = integers(self.held[0]), doubles(self.held[1])

    cdef void treat(self, const int *atoms, double distance, const double *bisector, double length, double *virial) noexcept nogil:
        pass

    cdef void treat_share(self, int thread) noexcept nogil:
        cdef const double *x = self.state.x
        cdef double *virial = self.state.start_sums(thread)
        cdef const int *atoms
        cdef double bisector[3]
        cdef double length
        cdef int site, d
        for site in range(share(self.count, thread, self.state.threads), share(self.count, thread + 1, self.state.threads)):
            atoms = self.atoms + 4 * site
            for d in range(3):
                bisector[d] = 0.5 * (x[3 * atoms[2] + d] + x[3 * atoms[3] + d]) - x[3 * atoms[1] + d]
            length = sqrt(bisector[0] * bisector[0] + bisector[1] * bisector[1] + bisector[2] * bisector[2])
            for d in range(3):
                bisector[d] /= length
            self.treat(atoms, self.distances[site], bisector, length, virial)

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef int thread, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.treat_share(thread)
        self.state.add_summed_virial()
        return 0


@cython.final
cdef class PlaceSites(SiteTerm):
    cdef void treat(self, const int *atoms, double distance, const double *bisector, double length, double *virial) noexcept nogil:
        cdef int d
        for d in range(3):
            self.state.x[3 * atoms[0] + d] = self.state.x[3 * atoms[1] + d] + distance * bisector[d]

    cdef int rebuild(self) except -1 nogil:
        return self.add_forces(0)


@cython.final
cdef class HandOnSiteForces(SiteTerm):
    """The chain rule: O takes the part along the bisector, and the hydrogens a lever's share of the rest."""

    cdef void treat(self, const int *atoms, double distance, const double *bisector, double length, double *virial) noexcept nogil:
        cdef double *f = self.state.f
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
