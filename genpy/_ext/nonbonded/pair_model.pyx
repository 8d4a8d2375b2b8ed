"""The tables and constants from which the kernels evaluate a pair."""

from genpy._ext.engine cimport interface as c
from genpy._ext.engine.dispatch cimport KernelSet
from genpy._ext.engine.state cimport address

import numpy as np

from genpy.engine.buffers import aligned_copy

EWALD_TERMS = c.EWALD_TERMS


cdef int find_form(const c.PairForm *forms, str name) except -1:
    cdef int number = 0
    while forms[number].name:
        if forms[number].name.decode() == name:
            return number
        number += 1
    raise ValueError(f"{name} is no pair form for this use and precision")


cdef class PairFunction:
    """A `PairForm`, with its `PairTables` if it has any. A `force_form` replaces their forces. `lj` is (n, n, 2)."""

    def __init__(self, real, form, tables, *, double cutoff, double coulomb, lj=None, double reach=0, force_form=None):
        self.real, force_form = np.dtype(real), force_form or form
        cdef KernelSet kernels = KernelSet(None, self.real == np.float32)
        cdef const c.PairForm *forms = kernels.chosen.pair_forms
        self.model.energy_form = find_form(kernels.double_precision.pair_forms, form.name)
        self.model.force_form = find_form(forms, force_form.name)
        self.model.cutoff, self.model.reach, self.model.coulomb = cutoff, max(cutoff, reach), coulomb
        if reach > cutoff and force_form.name not in ("LINEAR_TABLE", "CUBIC_TABLE"):
            raise ValueError("only a table can reach beyond the cutoff")
        names = forms[self.model.force_form].constants.decode().replace(",", " ").split()
        if force_form.constants.keys() != {*names}:
            raise ValueError(f"{force_form.name} has the constants {names}")
        for i, name in enumerate(names):
            self.model.constants[i] = force_form.constants[name]
        for i, (above, below) in zip(range(EWALD_TERMS), zip(*force_form.ewald_fit)):
            self.model.numerator[i], self.model.denominator[i] = above, below
        lj = np.zeros((0, 0, 2)) if lj is None else lj
        self.arrays = [aligned_copy(lj, real)]
        self.model.lj, self.model.n_types = address(self.arrays[0]), len(lj)
        if width := forms[self.model.energy_form].row_length:
            rows, cubic = len(tables.force), form.name == "CUBIC_TABLE"
            if not tables.force.shape == tables.energy.shape == (rows, width):
                raise ValueError("the tables do not fit their form")
            if rows <= (1 + 1e-6) * tables.density * (self.model.reach**2 if cubic else cutoff**2 / tables.min_r2):
                raise ValueError("the tables are too short")
            self.arrays += [aligned_copy(tables.energy, real), aligned_copy(tables.force, real)]
            self.model.energy_table, self.model.force_table = address(self.arrays[1]), address(self.arrays[2])
            self.model.table_density, self.model.min_r2 = tables.density, tables.min_r2
