"""Rows of terms or constraints, in the layout that the vector kernels read."""

from genpy._ext.engine.interface cimport ROW_MULTIPLE
from genpy._ext.engine.state cimport doubles, integers

import numpy as np

from genpy.engine.buffers import aligned_copy, checked_indices


cdef class Rows:
    """A table stored by column, made of `atoms` (n, width) and `parameters` (n, any).

    The last row is repeated to fill a vector, with zeros in the parameter columns `strengths`.
    """

    def __init__(self, int n_atoms, atoms, parameters, strengths):
        atoms, parameters = checked_indices(atoms, n_atoms), np.asarray(parameters, np.float64)
        count, width = atoms.shape
        if count == 0 or len(parameters) != count:
            raise ValueError("expected rows, each with its parameters")
        padding = ((0, -count % <object>ROW_MULTIPLE), (0, 0))
        self.atoms = np.ascontiguousarray(np.pad(atoms, padding, mode="edge").T)
        self.parameters = aligned_copy(np.pad(parameters, padding, mode="edge").T, np.float64)
        self.parameters[list(strengths), count:] = 0
        self.table.n_rows, self.table.width = self.atoms.shape[1], width
        self.table.atoms, self.table.parameters = integers(self.atoms), doubles(self.parameters)
