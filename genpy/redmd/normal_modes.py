"""The anisotropic and the Gaussian network (section 11), and what follows from their modes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import entr

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.bond_graph import pairs_without
from genpy.core.neighbor_search import close_pairs
from genpy.core.units import BOLTZMANN
from genpy.formats.structure.atom_site import AtomRecords
from genpy.redmd.eigenmodes import Sparse, lowest_modes
from genpy.redmd.model import BeadTopology
from genpy.redmd.models.reduction import first_locations, residue_indices

N_RIGID_MODES = 6


@dataclass(frozen=True)
class ElasticModes:
    values: Floats  # (n_modes,), kcal/mol/Å^2/u
    vectors: Floats  # (n_modes, 3 n_beads), of the mass-weighted Hessian
    masses: Floats  # (n_beads,), u

    def displacements(self, mode: int) -> Floats:
        """The beads' displacements (n_beads, 3) in a mode, to any scale."""
        return floats(self.vectors[mode].reshape(-1, 3) / np.sqrt(self.masses)[:, None])

    def squared_motions(self) -> Floats:
        by_bead = self.vectors.reshape(len(self.values), -1, 3)
        return floats(np.vecdot(by_bead, by_bead) / self.masses)

    def collectivities(self) -> Floats:
        """The share of the beads that take part in each mode: exp(-sum of w ln w) / N."""
        squares = self.squared_motions()
        return floats(np.exp(entr(squares / squares.sum(axis=1, keepdims=True)).sum(axis=1)) / len(self.masses))

    def b_factors(self, n_modes: int, temperature: float) -> Floats:
        """The B-factors, Å^2, from those of the lowest `n_modes` whose eigenvalue is not zero."""
        used = np.flatnonzero(self.values[:n_modes] > 0)
        return floats(8 * np.pi**2 / 3 * BOLTZMANN * temperature / self.values[used] @ self.squared_motions()[used])


def hessian(positions: Floats, pairs: Indices, power: float, masses: Floats) -> Sparse:
    """The mass-weighted Hessian of springs between `pairs` whose constant is r^-power kcal/mol/Å^2."""
    spans = positions[pairs[:, 0]] - positions[pairs[:, 1]]
    # The energy is half the sum of squares of the weighted stretches, which are linear in the displacements.
    spans *= np.linalg.norm(spans, axis=1, keepdims=True) ** (-1 - power / 2)
    slopes = np.stack([spans, -spans], axis=1) / np.sqrt(masses)[pairs, None]
    columns = 3 * pairs[:, :, None] + np.arange(3, dtype=np.int32)
    starts = np.arange(0, slopes.size + 1, 6, dtype=np.int32)
    stretches = sparse.csr_array((slopes.ravel(), columns.ravel(), starts), shape=(len(pairs), positions.size))
    return (stretches.T @ stretches).tocsr()


def elastic_modes(matrix: Sparse, positions: Floats, masses: Floats, count: int) -> ElasticModes:
    return ElasticModes(*lowest_modes(matrix, positions, count), masses)


def residue_contacts(all_atoms: AtomRecords, topology: BeadTopology, cutoff: float) -> Indices:
    """The pairs of beads whose residues have heavy atoms within the cutoff, and are not neighbours in a chain."""
    atoms = first_locations(all_atoms.select(all_atoms.records != "HETATM"))
    residues = residue_indices(atoms)
    bead_of = np.full(residues[-1] + 1, -1)
    bead_of[residues[np.searchsorted(atoms.lines, topology.beads.lines)]] = np.arange(len(topology.beads))
    by_name = np.strings.startswith(np.strings.lstrip(atoms.names, "0123456789"), "H")
    is_hydrogen = np.where(atoms.elements == "", by_name, np.isin(atoms.elements, ["H", "D"]))
    heavy = ~is_hydrogen & (bead_of[residues] >= 0)
    pairs = indices(bead_of[residues[heavy]])[close_pairs(atoms.positions[heavy], cutoff)[0]]
    return pairs_without(pairs, topology.runs(2))


def kirchhoff(topology: BeadTopology, contacts: Indices, contact_weight: float) -> Sparse:
    """The Kirchhoff matrix, in which neighbours in a chain weigh 1."""
    links, size = topology.runs(2), len(topology.beads)
    weights = np.append(np.ones(len(links)), np.full(len(contacts), contact_weight))
    upper = sparse.coo_array((weights, np.concatenate([links, contacts]).T), shape=(size, size))
    both = (upper + upper.T).tocsr()
    both.eliminate_zeros()
    return (sparse.diags_array(both.sum(axis=1)) - both).tocsr()
