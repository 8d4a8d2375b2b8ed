"""The tables and constants from which the kernels evaluate a pair."""

from genpy._ext.engine cimport interface as c
from genpy._ext.engine.state cimport address

from enum import IntEnum

import numpy as np

from genpy.engine.buffers import aligned_copy

EWALD_TERMS = c.EWALD_TERMS


class PairForm(IntEnum):
    LINEAR_TABLE = c.LINEAR_TABLE
    LINEAR_TABLE_EXACT_LJ = c.LINEAR_TABLE_EXACT_LJ
    CUBIC_TABLE = c.CUBIC_TABLE
    DIRECT = c.DIRECT
    EWALD_TRUNCATED = c.EWALD_TRUNCATED
    EWALD_FADED = c.EWALD_FADED
    EWALD_SWITCHED = c.EWALD_SWITCHED
    EWALD_FORCE_SWITCHED = c.EWALD_FORCE_SWITCHED


cdef class PairFunction:
    """`tables` is a `PairTables`, which the DIRECT form does without; `lj` is (n_types, n_types, 2).

    `formula` replaces the force table, in single precision only: a form, then the numerator and
    the denominator of its Ewald term.
    """

    def __init__(self, real, form, tables, *, double cutoff, double coulomb, double switch_distance=0, lj=None,
                 formula=None, double reach=0):
        self.real = np.dtype(real)
        self.model.force_form = self.model.energy_form = form
        self.model.cutoff, self.model.switch_distance, self.model.coulomb = cutoff, switch_distance, coulomb
        self.model.reach = max(cutoff, reach)
        if reach > cutoff and (form not in (c.LINEAR_TABLE, c.CUBIC_TABLE) or formula is not None):
            raise ValueError("only a table can reach beyond the cutoff")
        lj = np.zeros((0, 0, 2)) if lj is None else lj
        self.arrays = (aligned_copy(lj, real),)
        self.model.lj, self.model.n_types = address(self.arrays[0]), len(lj)
        if form != c.DIRECT:
            cubic = form == c.CUBIC_TABLE
            rows, width = tables.force.shape
            if form > c.DIRECT or tables.energy.shape != (rows, width) or width != (12 if cubic else 8):
                raise ValueError("the tables do not fit their form")
            if rows <= (1 + 1e-6) * tables.density * (self.model.reach**2 if cubic else cutoff**2 / tables.min_r2):
                raise ValueError("the tables are too short")
            self.arrays += (aligned_copy(tables.energy, real), aligned_copy(tables.force, real))
            self.model.energy_table, self.model.force_table = address(self.arrays[1]), address(self.arrays[2])
            self.model.table_density, self.model.min_r2 = tables.density, tables.min_r2
        if formula is not None:
            if self.real != np.float32:
                raise ValueError("only single precision has formulas")
            self.model.force_form, numerator, denominator = formula
            for i in range(EWALD_TERMS):
                self.model.numerator[i], self.model.denominator[i] = numerator[i], denominator[i]
