"""The atoms that a trajectory moves, and their reference positions."""

from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, indices
from genpy.core.bond_graph import molecule_numbers
from genpy.core.system import Atoms
from genpy.formats.charmm.psf import Psf


@dataclass(frozen=True)
class ReferenceStructure:
    atoms: Atoms
    positions: Floats  # (n_atoms, 3), Å
    chains: Names
    bonds: Indices = field(default_factory=lambda: np.empty((0, 2), np.int32))  # a selection keeps none

    def __len__(self) -> int:
        return len(self.atoms)

    def select(self, keep: Indices) -> Self:
        atoms = Atoms(**{column.name: getattr(self.atoms, column.name)[keep] for column in fields(Atoms)})
        return type(self)(atoms, self.positions[keep], self.chains[keep])

    def first(self, count: int) -> Self:
        """The first `count` atoms, with the bonds among them."""
        return replace(self.select(indices(np.arange(count))), bonds=self.bonds[self.bonds.max(axis=1) < count])

    def with_residues_renamed(self, old: str, new: str) -> Self:
        names = self.atoms.residue_names
        return replace(self, atoms=replace(self.atoms, residue_names=np.where(names == old, new, names)))


def atoms_of_psf(psf: Psf) -> Atoms:
    return Atoms(
        # GENESIS cuts names to these lengths, and a deck's selections rely on it.
        names=psf.names.astype("U4"),
        types=psf.types,
        residue_names=psf.residue_names.astype("U6"),
        residue_numbers=psf.residue_numbers,
        segments=psf.segments.astype("U4"),
        molecule_numbers=run_numbers(molecule_numbers(len(psf.masses), psf.bonds)) + 1,
        masses=psf.masses,
        charges=psf.charges,
    )


def atoms_without_topology(names: Names, residue_names: Names, residue_numbers: Indices, segments: Names) -> Atoms:
    """Atoms known from a coordinate file alone. They have no mass, and count as one molecule."""
    n = len(names)
    one_molecule, zeros = np.ones(n, np.int32), np.zeros(n)
    return Atoms(names, np.full(n, ""), residue_names, residue_numbers, segments, one_molecule, zeros, zeros)


def run_numbers(*columns: Indices | Names) -> Indices:
    """Numbers the runs of consecutive atoms that agree in all columns, from 0, and gives each atom its number."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return indices(np.r_[0, np.cumsum(changes)])
