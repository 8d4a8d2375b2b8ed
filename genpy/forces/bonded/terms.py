"""A system's bonded terms, as tables of the kinds in `_ext/bonded/bonded.h`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev

from genpy._ext.bonded.bonded import KINDS
from genpy.core.arrays import Floats, Indices
from genpy.core.system import Harmonic, Periodic, RyckaertBellemans, System
from genpy.engine.communicator import Communicator
from genpy.engine.layout import TermTable
from genpy.forces.bonded.cmap import bicubic_cells
from genpy.forces.bonded.table import BondedTable

# Rows whose series has the same length are kept together in runs of this many: a multiple of any vector,
# yet short enough that a thread's share of the rows stays in one part of the molecule.
_RUN, _VECTOR = 256, 8
_HIGHEST = KINDS["PERIODIC_DIHEDRAL"].columns.index("highest")


def bonded_tables(system: System, world: Communicator, reverses_rb_virial: bool = False) -> Iterator[BondedTable]:
    cosines, ureys = system.cosine_angles, system.urey_bradleys
    yield harmonic_table("BOND", system.bonds)
    yield harmonic_table("ANGLE", system.angles)
    yield BondedTable.of("COSINE_ANGLE", cosines.atoms, "ANGLE", k=cosines.k, cosine=np.cos(cosines.rest))
    yield harmonic_table("UREY-BRADLEY", Harmonic(ureys.atoms[:, ::2], ureys.k, ureys.rest))
    yield periodic_table("DIHEDRAL", system.dihedrals, world)
    ryckaert = _series_table("DIHEDRAL", system.rb_dihedrals.atoms, _rb_series(system.rb_dihedrals))
    yield replace(ryckaert, virial_factor=-1 if reverses_rb_virial else 1)
    yield periodic_table("IMPROPER", system.periodic_impropers, world)
    yield harmonic_table("IMPROPER", system.impropers)
    if system.cmap_grids:
        yield _cmap_table(system)


def harmonic_table(name: str, terms: Harmonic) -> BondedTable:
    """Distances, angles or dihedrals, by the number of atoms in a term."""
    atoms, k, rest = terms.atoms, terms.k, terms.rest
    if atoms.shape[1] == 4:
        return BondedTable.of("HARMONIC_DIHEDRAL", atoms, name, k=k, cosine=np.cos(rest), sine=np.sin(rest))
    return BondedTable.of("HARMONIC_BOND" if atoms.shape[1] == 2 else "HARMONIC_ANGLE", atoms, name, k=k, rest=rest)


def periodic_table(name: str, terms: Periodic, world: Communicator) -> BondedTable:
    rows, multiples = np.arange(len(terms)), np.abs(terms.periodicity).astype(np.intp)
    series = np.zeros((len(terms), int(world.allreduce_max(multiples.max(initial=1))) + 1, 2))
    series[rows, multiples, 0] = terms.k * np.cos(terms.phase)
    series[rows, multiples, 1] = terms.k * np.sin(terms.phase) * np.sign(terms.periodicity)
    series[:, 0, 0] += terms.k
    return _series_table(name, terms.atoms, series)


def _rb_series(terms: RyckaertBellemans) -> Floats:
    powers_of_minus_cosine = [np.pad(chebyshev.poly2cheb([0] * n + [(-1) ** n]), (0, 5 - n)) for n in range(6)]
    cosines = terms.coefficients.reshape(-1, 6) @ np.array(powers_of_minus_cosine)
    return np.stack([cosines, np.zeros_like(cosines)], axis=2)


def _series_table(name: str, atoms: Indices, series: Floats) -> BondedTable:
    """Sums each run of terms on the same four atoms. `series` is (n, multiples, 2): cosines and sines."""
    starts = np.flatnonzero(np.diff(atoms, axis=0, prepend=-1).any(axis=1))
    series = np.add.reduceat(series, starts)
    highest = (series.any(axis=2) * np.arange(series.shape[1])).max(axis=1)
    waves = series[:, 1:].reshape(len(series), 2 * series.shape[1] - 2)
    columns = {"constant": series[:, 0, 0], "highest": highest, "waves": waves}
    return replace(BondedTable.of("PERIODIC_DIHEDRAL", atoms[starts], name, **columns), arrange=_by_series_length)


def _by_series_length(table: TermTable) -> TermTable:
    """Sorts rows by their highest multiple, of which the kernel reads one for a whole vector."""
    order = np.lexsort((table.columns[:, _HIGHEST], np.arange(len(table)) // _RUN))
    columns = table.columns[order]
    highest = np.maximum.reduceat(columns[:, _HIGHEST], np.arange(0, len(order), _VECTOR))
    columns[:, _HIGHEST] = highest.repeat(_VECTOR)[: len(order)]
    return TermTable(table.atoms[order], columns)


def _cmap_table(system: System) -> BondedTable:
    sizes, which = np.array([len(grid) for grid in system.cmap_grids]), system.cmaps.grid.astype(np.intp)
    first_cells = np.cumsum(sizes**2) - sizes**2
    columns = {"weight": np.ones(len(which)), "first_cell": first_cells[which], "size": sizes[which]}
    cells = np.concatenate([bicubic_cells(grid) for grid in system.cmap_grids])
    return replace(BondedTable.of("CMAP", system.cmaps.atoms, "CMAP", **columns), lookup=cells)
