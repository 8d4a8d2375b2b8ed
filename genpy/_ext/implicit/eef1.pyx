"""EEF1 in water, in a flat membrane (IMM1) and in a micelle (IMIC). It computes all nonbonded terms of its atoms."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, pow, sqrt

from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.implicit.passes cimport BY_LIST, Solvent
from genpy._ext.implicit.interface cimport DISPLACEMENT_CUTOFF, ROOT_WETNESS, Eef1Model, MicelleShape, Ranges
from genpy._ext.engine.state cimport State, address, doubles, integers, share

import numpy as np

from genpy.engine.buffers import aligned_copy, checked_indices


cdef inline double step_up(double ratio, int exponent) noexcept nogil:
    """ratio^n / (1 + ratio^n), in a form that cannot overflow."""
    return 1 / (1 + pow(ratio, -exponent))


cdef class Eef1Sum(Solvent):
    """The EEF1 term. `lj` is (n_types, n_types, 2): c12 and c6."""

    cdef Eef1Model model
    cdef MicelleShape micelle
    cdef bint is_micelle
    cdef double half_thickness, pore_radius
    cdef int exponent
    cdef object lj, listed, wetness_array
    # For each own atom: its reference energy when dry and the gain when wet; its wetness and the gradient.
    cdef const double[:, ::1] references
    cdef double *wetness

    def __init__(self, State state, KernelSet kernels, lj, settings):
        super().__init__(state, kernels, ("SOLVATION", "VDWAALS", "ELECT"), settings)
        self.lj = aligned_copy(lj, kernels.real)
        self.model.lj, self.model.n_types = address(self.lj), len(lj)
        self.model.cutoff, self.model.switch_distance = settings.cutoff, settings.switch
        lipid = settings.lipid
        self.model.has_membrane, self.is_micelle = lipid is not None, hasattr(lipid, "axes")
        self.model.screening, self.model.screens_14 = settings.screening, settings.screens_14 and lipid is not None
        if self.is_micelle:
            self.micelle.axes, self.micelle.steepness = list(lipid.axes), lipid.steepness
            self.micelle.m1, self.micelle.m2 = lipid.m1, lipid.m2
        elif lipid is not None:
            self.half_thickness, self.exponent, self.pore_radius = lipid.thickness / 2, lipid.exponent, lipid.pore_radius

    def list_pairs_14(self, pairs, parameters):
        """Set the 1-4 pairs: their rows (n, 2), and (n, 3) c12, c6 and the factor on the charges."""
        parameters = np.ascontiguousarray(parameters, np.float64).reshape(len(pairs), 3)
        self.listed = (checked_indices(pairs, self.n_rows), parameters)
        self.model.pairs_14, self.model.parameters_14 = integers(self.listed[0]), doubles(parameters)
        self.model.n_pairs_14 = len(pairs)

    def describe(self, properties, references):
        """Set each local atom's columns from LJ_TYPE to DENSITY_GAIN, and its dry reference energy and wet gain."""
        checked_indices(properties[:, 0], self.model.n_types)
        self.pairs.describe(properties)
        self.references, self.wetness_array = references.reshape(self.n_rows, 2).copy(), np.zeros((self.n_rows, 4))
        self.wetness = doubles(self.wetness_array)

    cdef int run_stages(self, double *energies) except -1 nogil:
        cdef int thread, threads = self.state.threads, n = self.state.n_atoms, lanes = self.kernels.lanes
        if self.model.has_membrane:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                self.find_wetness(share(n, thread, threads), share(n, thread + 1, threads))
            self.export_columns(ROOT_WETNESS, 1)
        self.pairs.prune(Ranges(DISPLACEMENT_CUTOFF, INFINITY, self.model.cutoff), False)
        self.pairs.run(self.kernels.eef1_pairs, &self.model, BY_LIST, energies)
        self.pairs.run(self.kernels.eef1_pairs_14, &self.model, (self.model.n_pairs_14 + lanes - 1) // lanes, energies)
        if self.model.has_membrane:
            self.reduce_scalars()
        energies[0] += self.add_reference_terms()
        return 0

    cdef void find_wetness(self, int begin, int end) noexcept nogil:
        cdef Py_ssize_t row
        if self.is_micelle:
            self.double_kernels.micelle_wetness(&self.micelle, self.state.x, begin, end, self.wetness)
        for row in range(begin, end):
            if not self.is_micelle:
                self.wet_by_height(self.state.x + 3 * row, self.wetness + 4 * row)
            self.message[3 * row] = sqrt(self.wetness[4 * row])

    cdef void wet_by_height(self, const double *position, double *out) noexcept nogil:
        """Set the wetness and its gradient. An atom is dry between the membrane's faces and outside the pore."""
        cdef int d
        cdef double z = position[2], axial2 = position[0] * position[0] + position[1] * position[1]
        cdef double beyond_faces = step_up(fabs(z) / self.half_thickness, self.exponent)
        cdef double in_pore = step_up(self.pore_radius / sqrt(axial2), self.exponent) if self.pore_radius else 0
        out[0] = beyond_faces + in_pore - beyond_faces * in_pore
        for d in range(2):
            out[1 + d] = -self.exponent * in_pore * (1 - out[0]) * position[d] / axial2 if axial2 else 0
        out[3] = self.exponent * beyond_faces * (1 - out[0]) / z if z else 0

    cdef double add_reference_terms(self) noexcept nogil:
        """Return the reference energy, and add all forces that act through the wetness, the pairs' too."""
        cdef Py_ssize_t row, d
        cdef double slope, energy = 0
        cdef const double *wetness
        cdef double *f = self.state.f
        for row in range(self.state.n_atoms):
            wetness = self.wetness + 4 * row
            energy += self.references[row, 0] + wetness[0] * self.references[row, 1]
            if wetness[0] > 0:
                slope = self.references[row, 1] + self.message[3 * row] / (2 * sqrt(wetness[0]))
                for d in range(3):
                    f[3 * row + d] -= slope * wetness[1 + d]
        return energy
