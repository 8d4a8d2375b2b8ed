"""One bead for an amino acid, and phosphate, sugar and base for a nucleotide."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from genpy.builder.structure import Kind, Polymers
from genpy.builder.tables.bead_types import BEAD_TYPES
from genpy.builder.tables.residues import PHOSPHATE, SUGAR_RING
from genpy.core.arrays import Flags, Floats, Indices, Names, changes, floats, indices
from genpy.core.errors import InputError, warn
from genpy.core.system import Atoms

# Nitrogen is 14.001, not 14.007, in genesis_cg_tool, and the places of the bases depend on it.
_ELEMENT_MASSES = {"C": 12.011, "N": 14.001, "O": 15.999, "P": 30.974, "S": 32.065}


class Role(IntEnum):
    P = 0
    S = 1
    B = 2
    CA = 3


@dataclass(frozen=True)
class BeadSet:
    labels: Atoms  # its molecule numbers count the chains
    positions: Floats
    kinds: Indices
    roles: Indices
    residues: Indices
    owners: Indices  # for each atom of the structure, its bead or -1

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def chains(self) -> Indices:
        return self.labels.molecule_numbers

    def chain_ends(self) -> tuple[Indices, Indices]:
        """The first and the last bead of each bead's chain."""
        chains = self.chains
        return indices(np.searchsorted(chains, chains)), indices(np.searchsorted(chains, chains, side="right") - 1)


def place_beads(structure: Polymers, opening_phosphate: bool) -> BeadSet:
    """Reduce atoms to beads. A strand starts with a sugar, except for DNA with `opening_phosphate`."""
    kinds, opens_chain = structure.kinds, changes(structure.chains)
    exists = np.zeros((len(kinds), len(Role)), np.bool_)
    exists[:, Role.CA] = kinds == Kind.PROTEIN
    exists[:, Role.S] = exists[:, Role.B] = kinds != Kind.PROTEIN
    exists[:, Role.P] = (kinds != Kind.PROTEIN) & (~opens_chain | ((kinds == Kind.DNA) & opening_phosphate))
    residues, roles = map(indices, np.nonzero(exists))
    numbers = np.full((len(kinds) + 1, len(Role)), -1, np.int32)
    numbers[residues, roles] = np.arange(len(residues))

    atom_roles = _atom_roles(structure)
    # In DNA, O3' is part of the next phosphate.
    moves_on = (structure.names == "O3'") & (kinds[structure.residues] == Kind.DNA)
    owners = numbers[structure.residues + moves_on, atom_roles]
    owners[moves_on & np.r_[opens_chain, True][structure.residues + 1]] = -1

    weights = _weights(structure, atom_roles)
    totals = np.bincount(owners + 1, weights, len(residues) + 1)[1:]
    _check_phosphates(structure, exists[:, Role.P] & opens_chain)
    sums = [np.bincount(owners + 1, weights * axis, len(residues) + 1)[1:] for axis in structure.positions.T]
    labels = _labels(structure, residues, roles)
    return BeadSet(labels, floats(np.column_stack(sums) / totals[:, None]), kinds[residues], roles, residues, owners)


def _atom_roles(structure: Polymers) -> Indices:
    names, kinds = structure.names, structure.kinds[structure.residues]
    is_link = np.isin(names, ("O5'", "O3'"))
    in_phosphate = np.isin(names, (*PHOSPHATE, "OP3")) | (is_link & (kinds == Kind.DNA))
    in_sugar = np.isin(names, (*SUGAR_RING, "C5'", "O2'")) | is_link
    return indices(np.select([kinds == Kind.PROTEIN, in_phosphate, in_sugar], [Role.CA, Role.P, Role.S], Role.B))


def _weights(structure: Polymers, roles: Indices) -> Floats:
    """Each atom's share in the position of its bead."""
    names, kinds = structure.names, structure.kinds[structure.residues]
    is_purine = np.isin(structure.residue_names, ("RA", "RG"))[structure.residues]
    is_marker = np.where(roles == Role.B, names == np.where(is_purine, "N1", "N3"), np.isin(names, ("CA", "P")))
    by_mass = (kinds == Kind.DNA) | ((kinds == Kind.RNA) & np.isin(names, SUGAR_RING))
    elements: Names = names.astype("U1")
    masses = np.select([elements == element for element in _ELEMENT_MASSES], list(_ELEMENT_MASSES.values()))
    if (massless := by_mass & (masses == 0)).any():
        atom = int(massless.argmax())
        residue = int(structure.residues[atom])
        raise structure.origins.error(
            residue, f'{structure.origins.describe(residue)} has the unknown atom "{names[atom]}". Remove it.'
        )
    return floats(np.where(by_mass, masses, is_marker))


def _check_phosphates(structure: Polymers, opening: Flags) -> None:
    for residue in np.flatnonzero(opening & ~structure.has_atom("P")).tolist():
        fault, place = f"{structure.origins.describe(residue)} lacks P", structure.origins.place(residue)
        if not structure.has_atom("O5'")[residue]:
            raise InputError(f"{fault} and O5'. Rebuild them, or do without the 5' phosphate.", place)
        warn(f"{fault}, so the bead of its 5' phosphate lies on O5'.", place)


def _labels(structure: Polymers, residues: Indices, roles: Indices) -> Atoms:
    residue_names, chains = structure.residue_names[residues], structure.chains[residues]
    letters = np.array([role.name for role in Role])[roles]
    names = np.where(roles == Role.CA, "CA", np.strings.add(residue_names.astype("U1"), letters))
    types = np.where(roles >= Role.B, residue_names, names)
    distinct, which = np.unique(types, return_inverse=True)
    masses, charges, _ = np.array([BEAD_TYPES[name] for name in distinct.tolist()])[which].T
    last_residues = np.searchsorted(structure.chains, chains, side="right") - 1
    return Atoms(
        names=names,
        types=types,
        residue_names=residue_names,
        residue_numbers=indices(residues + 1),
        segments=structure.origins.segments[last_residues],
        molecule_numbers=indices(chains + 1),
        masses=floats(masses),
        charges=floats(charges),
    )
