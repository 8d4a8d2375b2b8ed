"""Which beads touch in the atomic structure, and how."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from genpy.builder.aicg import AtomRoles
from genpy.builder.beads import BeadSet
from genpy.builder.structure import Kind, Polymers
from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.neighbor_search import CellList
from genpy.core.system import Terms

CONTACT_RANGE = 6.5  # Å between heavy atoms; the longest that any model asks for
RNA_CONTACT_RANGE = 5.5

_LISTING_CELL = 24.5  # Å


@dataclass(frozen=True)
class AtomContacts(Terms):
    """Pairs of beads that have atoms within CONTACT_RANGE. At first they are sorted, with the lower bead first."""

    nearest: Floats  # the shortest distance of their atoms
    aicg_energies: Floats  # meant for two amino acids
    n_polar: Indices  # pairs of N, O or F within RNA_CONTACT_RANGE

    def between(self, beads: BeadSet, first: Kind, second: Kind) -> "AtomContacts":
        """The contacts between two kinds of molecule, turned so that the beads come in that order."""
        turned = np.where(beads.kinds[self.atoms[:, :1]] == first, self.atoms, self.atoms[:, ::-1])
        keep = (beads.kinds[turned] == (first, second)).all(axis=1)
        return replace(self, atoms=turned).select(keep)

    def within_chain(self, beads: BeadSet) -> Flags:
        return np.asarray(beads.chains[self.atoms[:, 0]] == beads.chains[self.atoms[:, 1]])

    def separations(self) -> Indices:
        return indices(self.atoms[:, 1] - self.atoms[:, 0])


def find_contacts(structure: Polymers, beads: BeadSet) -> AtomContacts:
    atoms = np.argsort(beads.owners, kind="stable")[np.count_nonzero(beads.owners < 0) :]
    owners, names, points = beads.owners[atoms], structure.names[atoms], structure.positions[atoms]
    roles = AtomRoles(names, beads.labels.residue_names[owners])
    is_polar = np.isin(names.astype("U1"), ("N", "O", "F"))
    blocks = []
    for pairs in CellList(points, CONTACT_RANGE).pairs(points, owners):
        first, second, distances = pairs
        keys, which = np.unique(owners[first].astype(np.int64) * len(beads) + owners[second], return_inverse=True)
        nearest = np.full(len(keys), np.inf)
        np.minimum.at(nearest, which, distances)
        polar = which[is_polar[first] & is_polar[second] & (distances < RNA_CONTACT_RANGE)]
        energies = roles.energies(pairs, indices(which), len(keys))
        blocks.append((keys, nearest, energies, np.bincount(polar, minlength=len(keys))))
    keys, nearest, energies, n_polar = map(np.concatenate, zip(*blocks, strict=True))
    return AtomContacts(
        indices(np.column_stack(np.divmod(keys, len(beads)))), nearest, floats(energies), indices(n_polar)
    )


def listing_order(beads: BeadSet, pairs: Indices, rank: ArrayLike = 0, by_cell: Flags | bool = True) -> Indices:
    """The order in which genesis_cg_tool lists pairs, so that the two programs' files compare line by line.

    That is by first bead, then by `rank`, then by the cell of a coarse grid that the second bead lies in.
    """
    low = beads.positions.min(axis=0) - 1
    extent = beads.positions.max(axis=0) + 1 - low
    widths = extent / np.maximum(np.ceil(extent / _LISTING_CELL) - 1, 1)
    x, y, z = np.ceil((beads.positions[pairs[:, 1]] - low) / widths).T * by_cell
    return indices(np.lexsort((pairs[:, 1], z, y, x, np.broadcast_to(rank, len(pairs)), pairs[:, 0])))
