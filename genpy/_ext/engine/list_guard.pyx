"""Builds a potential's lists again before they could miss a pair, in place of a fixed schedule."""

cimport cython
from libc.string cimport memcpy, memset

from genpy._ext.engine.state cimport State, Vectors
from genpy._ext.engine.term cimport Potential, Term


@cython.final
cdef class ListGuard(Term):
    """The first term of `potential`. `margin` is the least by which a list reaches beyond its cutoff, Å.

    All lists are built together, at the positions in `listed`. Where those are an integrator's `listed_x`, its
    restart data gives the same lists again. There must be no box that changes.
    """

    cdef public Potential potential
    cdef public Vectors listed
    cdef double limit2

    def __init__(self, State state not None, double margin):
        Term.__init__(self, state, ())
        self.listed, self.limit2 = state.new_vectors(), margin * margin / 4

    cdef int rebuild(self) except -1 nogil:
        memcpy(self.listed.at, self.state.x, 3 * sizeof(double) * self.state.n_atoms)
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef const double *x = self.state.x
        cdef const double *listed = self.listed.at
        cdef double dx, dy, dz, outrun = 0
        cdef Py_ssize_t i
        for i in range(0, 3 * <Py_ssize_t>self.state.n_atoms, 3):
            dx, dy, dz = x[i] - listed[i], x[i + 1] - listed[i + 1], x[i + 2] - listed[i + 2]
            if not dx * dx + dy * dy + dz * dz < self.limit2:
                outrun = 1
                break
        self.state.allreduce_sum(&outrun, 1)
        if outrun:
            self.potential.rebuild()
            # On ranks, the state may now have other atoms.
            memset(self.state.f, 0, 3 * sizeof(double) * self.state.n_local)
        return 0
