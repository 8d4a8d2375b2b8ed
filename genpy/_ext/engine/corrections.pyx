"""Terms that adjust the totals: the tail of dispersion, and the forces of fixed atoms."""

cimport cython

from genpy._ext.engine.state cimport State
from genpy._ext.engine.term cimport Term

from genpy.engine.buffers import checked_indices


@cython.final
cdef class DispersionTail(Term):
    """An energy, and a virial on each axis, that are inversely proportional to the volume."""

    cdef double energy_volume, virial_volume
    cdef readonly double virial

    def __init__(self, State state not None, double energy_volume, double virial_volume):
        super().__init__(state, ("DISP-CORR_ENE",))
        self.energy_volume, self.virial_volume, self.is_collective = energy_volume, virial_volume, True

    cdef int add_forces(self, int wants) except -1 nogil:
        # As in GENESIS, the volume lags one step behind a barostat.
        cdef const double *edges = self.state.previous_edges
        cdef double volume = edges[0] * edges[1] * edges[2]
        cdef double *w = self.state.w
        cdef int d
        self.energy[0], self.virial = self.energy_volume / volume, self.virial_volume / volume
        for d in range(3):
            w[d] += self.state.is_root * self.virial
        return 0


@cython.final
cdef class ClearForces(Term):
    """Zeroes the forces on some atoms. It must come last."""

    cdef const int[::1] atoms

    def __init__(self, State state not None):
        super().__init__(state, ())
        self.serves_slow_part = True
        self.assign(())

    def assign(self, atoms):
        self.atoms = checked_indices(atoms, self.state.n_atoms)

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef Py_ssize_t index, d
        for index in range(self.atoms.shape[0]):
            for d in range(3):
                self.state.f[3 * self.atoms[index] + d] = 0
        return 0
