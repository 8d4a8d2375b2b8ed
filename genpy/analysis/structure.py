"""The atoms that a trajectory moves, and their reference positions."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, indices
from genpy.core.system import Atoms


@dataclass(frozen=True)
class ReferenceStructure:
    atoms: Atoms
    positions: Floats  # (n_atoms, 3), Å
    chains: Names
    bonds: Indices = field(default_factory=lambda: np.empty((0, 2), np.int32))  # a selection keeps none

    def __len__(self) -> int:
        return len(self.atoms)

    def select(self, keep: Indices) -> Self:
        return type(self)(self.atoms.select(keep), self.positions[keep], self.chains[keep])

    def first(self, count: int) -> Self:
        """The first `count` atoms, with the bonds among them."""
        return replace(self.select(indices(np.arange(count))), bonds=self.bonds[self.bonds.max(axis=1) < count])

    def with_residues_renamed(self, old: str, new: str) -> Self:
        names = self.atoms.residue_names
        return replace(self, atoms=replace(self.atoms, residue_names=np.where(names == old, new, names)))


def atoms_without_topology(names: Names, residue_names: Names, residue_numbers: Indices, segments: Names) -> Atoms:
    """Atoms known from a coordinate file alone. They have no mass, and count as one molecule."""
    n = len(names)
    one_molecule, zeros = np.ones(n, np.int32), np.zeros(n)
    return Atoms(names, np.full(n, ""), residue_names, residue_numbers, segments, one_molecule, zeros, zeros)
