"""A wall around the union of some spheres."""

cimport cython
from cython.parallel cimport prange
from libc.math cimport INFINITY, sqrt

from genpy._ext.bias.cv cimport checked_reals, dot, power
from genpy._ext.engine.state cimport EXTERNAL, State, clock, share
from genpy._ext.engine.term cimport WANT_ENERGY, Term

import numpy as np


@cython.final
cdef class SphericalWall(Term):
    """The energy constant (r - radius)^exponent of the nearest sphere, for each atom that is outside them all.

    centres (n_spheres, 3), Å; radii, constants and exponents (n_spheres,); exempt, a flag for each atom of
    the input partition. `reversed_virial` gives the virial the wrong sign, as atdyn does.
    """

    cdef int n_spheres, count
    cdef int[::1] atom, last_sphere, exponent
    cdef const double[::1] centre, radius, constant
    cdef double virial_sign

    def __init__(self, State state not None, centres, radii, constants, exponents, exempt, bint reversed_virial=False):
        Term.__init__(self, state, ("SPOT",))
        self.n_spheres = len(radii)
        self.centre = checked_reals(centres, (self.n_spheres, 3)).ravel()
        self.radius, self.constant = checked_reals(radii, (self.n_spheres,)), checked_reals(constants, (self.n_spheres,))
        self.exponent = checked_reals(exponents, (self.n_spheres,)).astype(np.int32)
        if not self.n_spheres or np.min(self.radius) < 0 or np.min(self.exponent) < 1:
            raise ValueError("a wall needs a sphere, no negative radius, and exponents of at least 1")
        self.virial_sign, self.is_collective = -1 if reversed_virial else 1, True
        state.layout.bind(self._assign, np.asarray(exempt))

    def _assign(self, exempt):
        atoms = np.flatnonzero(checked_reals(exempt, (self.state.n_atoms,)) == 0).astype(np.int32)
        self.atom, self.last_sphere, self.count = atoms, np.zeros_like(atoms), len(atoms)

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double *virial = self.state.w
        cdef double started = clock()
        cdef int thread, axis, threads = self.state.threads
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.add_share(thread)
        for axis in range(3):
            virial[axis] += self.virial_sign * self.state.thread_sum(axis)
        self.energy[0] = self.state.thread_sum(3)
        if wants & WANT_ENERGY:
            self.state.allreduce_sum(self.energy, 1)
        self.state.spend(EXTERNAL, clock() - started)
        return 0

    cdef inline double offset(self, const double *x, int sphere, double *d) noexcept nogil:
        """Set d to the vector from a centre to x, and return its square."""
        cdef int axis
        for axis in range(3):
            d[axis] = x[axis] - self.centre[3 * sphere + axis]
        return dot(d, d)

    cdef int nearest(self, const double *x) noexcept nogil:
        """The sphere in which a point lies deepest, or failing that the one whose surface is nearest."""
        cdef double d[3]
        cdef double gap, least = INFINITY
        cdef int sphere, best = 0
        for sphere in range(self.n_spheres):
            gap = sqrt(self.offset(x, sphere, d)) - self.radius[sphere]
            if gap < least:
                least, best = gap, sphere
        return best

    cdef void add_share(self, int thread) noexcept nogil:
        cdef double *sums = self.state.start_sums(thread)
        cdef double *f = self.state.f
        cdef const double *x
        cdef double d[3]
        cdef double r, gap, lower, force
        cdef int i, axis, sphere, threads = self.state.threads
        for i in range(share(self.count, thread, threads), share(self.count, thread + 1, threads)):
            x = self.state.x + 3 * self.atom[i]
            # Most atoms are still in the sphere that last held them, so few search all the spheres.
            sphere = self.last_sphere[i]
            if self.offset(x, sphere, d) < self.radius[sphere] * self.radius[sphere]:
                continue
            sphere = self.nearest(x)
            self.last_sphere[i] = sphere
            r = sqrt(self.offset(x, sphere, d))
            gap = r - self.radius[sphere]
            if gap > 0:
                lower = self.constant[sphere] * power(gap, self.exponent[sphere] - 1)
                sums[3] += lower * gap
                for axis in range(3):
                    force = -self.exponent[sphere] * lower * d[axis] / r
                    f[3 * self.atom[i] + axis] += force
                    sums[axis] += x[axis] * force
