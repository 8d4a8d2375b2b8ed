"""A uniform electric field."""

cimport cython
from cython.parallel cimport prange

from genpy._ext.bias.cv cimport checked_reals
from genpy._ext.engine.state cimport EXTERNAL, State, clock, share
from genpy._ext.engine.term cimport WANT_ENERGY, Term

import numpy as np

# kcal/mol in an electronvolt, rounded as in GENESIS.
cdef double ELECTRONVOLT = 23.06


@cython.final
cdef class ElectricField(Term):
    """The sum of -q E (r + box / 2): as in spdyn, the potential is zero at the box's lowest corner.

    charges, e, for each atom of the input partition; field (3,), V/Å. If it `holds_voltage`, each component
    varies inversely with its box edge, and `present_field` is that of the last evaluation.
    """

    cdef readonly object present_field
    cdef const double[::1] charge
    cdef double voltages[3]
    cdef double[::1] present
    cdef double net_charge
    cdef bint holds_voltage, in_pressure

    def __init__(self, State state not None, charges, field, bint holds_voltage=False, bint in_pressure=False):
        Term.__init__(self, state, ("EFIELD",))
        if holds_voltage and not state.periodic:
            raise ValueError("a voltage needs a box")
        self.present = self.present_field = checked_reals(field, (3,)).copy()
        self.voltages = list(self.present_field * state.box)
        self.holds_voltage, self.in_pressure, self.is_collective = holds_voltage, in_pressure, True
        state.layout.bind(self._assign, np.asarray(charges))

    def _assign(self, charges):
        self.charge = checked_reals(charges, (self.state.n_atoms,))
        self.net_charge = np.sum(self.charge)

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double *virial = self.state.w
        cdef double force, dipole, started = clock()
        cdef int thread, axis, threads = self.state.threads
        if self.holds_voltage:
            for axis in range(3):
                self.present[axis] = self.voltages[axis] / self.state.edges[axis]
        for thread in prange(threads, num_threads=threads, schedule="static"):
            self.add_share(thread)
        self.energy[0] = 0
        for axis in range(3):
            force, dipole = ELECTRONVOLT * self.present[axis], self.state.thread_sum(axis)
            self.energy[0] -= force * (dipole + self.net_charge * self.state.edges[axis] / 2)
            # Without `in_pressure`, spdyn counts it nowhere, not even in the external virial.
            if self.in_pressure:
                virial[axis] += force * dipole
        if wants & WANT_ENERGY:
            self.state.allreduce_sum(self.energy, 1)
        self.state.spend(EXTERNAL, clock() - started)
        return 0

    cdef void add_share(self, int thread) noexcept nogil:
        cdef double *sums = self.state.start_sums(thread)
        cdef const double *x = self.state.x
        cdef double *f = self.state.f
        cdef double force[3]
        cdef double dipole[3]
        cdef double charge
        cdef int i, axis, n = self.state.n_atoms, threads = self.state.threads
        for axis in range(3):
            force[axis], dipole[axis] = ELECTRONVOLT * self.present[axis], 0
        for i in range(share(n, thread, threads), share(n, thread + 1, threads)):
            charge = self.charge[i]
            for axis in range(3):
                f[3 * i + axis] += charge * force[axis]
                dipole[axis] += charge * x[3 * i + axis]
        for axis in range(3):
            sums[axis] = dipole[axis]
