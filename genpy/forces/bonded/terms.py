"""A system's bonded terms, as the rows that the kernels in `_ext/bonded/bonded.h` read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from genpy._ext.bonded.bonded import TermKind
from genpy.core.arrays import Floats, Indices
from genpy.core.system import Harmonic, Periodic, RyckaertBellemans, System
from genpy.engine.communicator import Communicator
from genpy.engine.layout import TermTable
from genpy.forces.bonded.cmap import bicubic_cells
from genpy.forces.bonded.table import BondedTable

# Rows whose series has the same length are kept together in runs of this many: a multiple of any vector,
# yet short enough that a thread's share of the rows stays in one part of the molecule.
_RUN, _VECTOR = 256, 8


def bonded_tables(system: System, world: Communicator, reverses_rb_virial: bool = False) -> Iterator[BondedTable]:
    cosines, ureys, impropers = system.cosine_angles, system.urey_bradleys, system.periodic_impropers
    yield harmonic_table("BOND", system.bonds)
    yield harmonic_table("ANGLE", system.angles)
    yield _listing(TermKind.COSINE_ANGLE, "ANGLE", cosines.atoms, cosines.k, np.cos(cosines.rest))
    yield harmonic_table("UREY-BRADLEY", Harmonic(ureys.atoms[:, ::2], ureys.k, ureys.rest))
    yield periodic_table("DIHEDRAL", system.dihedrals, world)
    ryckaert = _series_listing("DIHEDRAL", system.rb_dihedrals.atoms, _rb_series(system.rb_dihedrals))
    yield replace(ryckaert, virial_factor=-1 if reverses_rb_virial else 1)
    yield periodic_table("IMPROPER", impropers, world)
    yield harmonic_table("IMPROPER", system.impropers)
    if system.cmap_grids:
        yield _cmap_listing(system)


def harmonic_table(name: str, terms: Harmonic) -> BondedTable:
    """Distances, angles or dihedrals, by the number of atoms in a term."""
    width = terms.atoms.shape[1]
    kind = {2: TermKind.HARMONIC_BOND, 3: TermKind.HARMONIC_ANGLE, 4: TermKind.HARMONIC_DIHEDRAL}[width]
    rest = (np.cos(terms.rest), np.sin(terms.rest)) if width == 4 else (terms.rest,)
    return _listing(kind, name, terms.atoms, terms.k, *rest)


def periodic_table(name: str, terms: Periodic, world: Communicator) -> BondedTable:
    return _series_listing(name, terms.atoms, _periodic_series(terms, world))


def _listing(kind: TermKind, name: str, atoms: Indices, *columns: Floats) -> BondedTable:
    return BondedTable(kind, (name,), TermTable(atoms, np.column_stack(columns)))


def _periodic_series(terms: Periodic, world: Communicator) -> Floats:
    """(n_terms, multiples, 2): the coefficients of cos(n phi) and sin(n phi)."""
    rows, multiples = np.arange(len(terms)), np.abs(terms.periodicity).astype(np.intp)
    series = np.zeros((len(terms), int(world.allreduce_max(multiples.max(initial=1))) + 1, 2))
    series[rows, multiples, 0] = terms.k * np.cos(terms.phase)
    series[rows, multiples, 1] = terms.k * np.sin(terms.phase) * np.sign(terms.periodicity)
    series[:, 0, 0] += terms.k
    return series


def _rb_series(terms: RyckaertBellemans) -> Floats:
    powers_of_minus_cosine = [np.pad(chebyshev.poly2cheb([0] * n + [(-1) ** n]), (0, 5 - n)) for n in range(6)]
    cosines = terms.coefficients.reshape(-1, 6) @ np.array(powers_of_minus_cosine)
    return np.stack([cosines, np.zeros_like(cosines)], axis=2)


def _series_listing(name: str, atoms: Indices, series: Floats) -> BondedTable:
    """One Fourier series for each run of terms on the same four atoms."""
    starts = np.flatnonzero(np.diff(atoms, axis=0, prepend=-1).any(axis=1))
    series, width = np.add.reduceat(series, starts), 2 * series.shape[1]
    # The sine of no angle is zero, so its column is free for the highest multiple.
    series[:, 0, 1] = 0
    series[:, 0, 1] = (series.any(axis=2) * np.arange(series.shape[1])).max(axis=1)
    table = TermTable(atoms[starts], series.reshape(-1, width))
    return BondedTable(TermKind.PERIODIC_DIHEDRAL, (name,), table, [0, *range(2, width)], arrange=_by_series_length)


def _by_series_length(table: TermTable) -> TermTable:
    """The kernel reads one highest multiple for a whole vector of rows."""
    order = np.lexsort((table.columns[:, 1], np.arange(len(table)) // _RUN))
    columns = table.columns[order]
    columns[:, 1] = np.maximum.reduceat(columns[:, 1], np.arange(0, len(order), _VECTOR)).repeat(_VECTOR)[: len(order)]
    return TermTable(table.atoms[order], columns)


def _cmap_listing(system: System) -> BondedTable:
    sizes = np.array([len(grid) for grid in system.cmap_grids])
    first_cells = np.cumsum(sizes**2) - sizes**2
    which = system.cmaps.grid.astype(np.intp)
    columns = np.column_stack([np.ones(len(which)), first_cells[which], sizes[which]])
    cells = np.concatenate([bicubic_cells(grid) for grid in system.cmap_grids])
    return BondedTable(TermKind.CMAP, ("CMAP",), TermTable(system.cmaps.atoms, columns), lookup=cells)
