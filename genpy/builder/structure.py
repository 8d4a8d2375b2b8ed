"""Atoms sorted into known residues and chains, and checked for what the models need."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from genpy.builder.records import Records, listing
from genpy.builder.tables.residues import ATOM_SYNONYMS, BASE_NAMES, HEAVY_ATOMS, PHOSPHATE, RESIDUE_SYNONYMS
from genpy.core.arrays import Flags, Floats, Indices, Names, changes, indices, run_numbers
from genpy.core.errors import warn


class Kind(IntEnum):
    PROTEIN = 0
    DNA = 1
    RNA = 2

    @property
    def label(self) -> str:
        return "protein" if self is Kind.PROTEIN else self.name


@dataclass(frozen=True)
class Polymers:
    # For each heavy atom:
    positions: Floats
    names: Names
    residues: Indices
    # For each residue:
    residue_names: Names  # the keys of HEAVY_ATOMS
    chains: Indices
    origins: Records  # its first record, for messages and its segment

    @property
    def kinds(self) -> Indices:
        return _kinds(self.residue_names)

    def has_atom(self, *names: str) -> Flags:
        """Whether each residue has any of these."""
        return np.bincount(self.residues[np.isin(self.names, names)], minlength=len(self.chains)) > 0


def arrange(records: Records) -> Polymers:
    starts = changes(records.chains, records.residue_labels, records.residue_names)
    origins, residues = records.select(starts), indices(np.cumsum(starts) - 1)
    names = _translated(np.strings.replace(records.names, "*", "'"), ATOM_SYNONYMS)
    has_ribose = np.bincount(residues[names == "O2'"], minlength=len(origins)) > 0
    bases = _translated(origins.residue_names, BASE_NAMES)
    residue_names = np.where(
        np.isin(origins.residue_names, list(BASE_NAMES)),
        np.strings.add(np.where(has_ribose | (bases == "U"), "R", "D"), bases),
        _translated(origins.residue_names, RESIDUE_SYNONYMS),
    )
    is_known = np.isin(residue_names, list(HEAVY_ATOMS))
    if not is_known.all():
        return arrange(records.select(_in_polymers(origins, is_known)[residues]))
    # Old files put a digit before the H, and neutron structures have deuterium.
    heavy = ~np.isin(np.strings.lstrip(names, "0123456789").astype("U1"), ("H", "D"))
    chains = run_numbers(origins.chains)
    structure = Polymers(records.positions[heavy], names[heavy], residues[heavy], residue_names, chains, origins)
    _refuse_mixed_chains(structure)
    _refuse_repeated_atoms(structure)
    return structure


def report_missing_atoms(structure: Polymers) -> None:
    """Raise an error for a missing atom that a bead needs, and warn of the other missing atoms."""
    opens_chain = changes(structure.chains)
    missing: dict[int, list[str]] = {}
    present: dict[str, Flags] = {}
    for residue_name in np.unique(structure.residue_names).tolist():
        for name in HEAVY_ATOMS[residue_name]:
            if name not in present:
                present[name] = structure.has_atom(name, *_CHARMM_NAMES.get(name, ()))
            lacking = (structure.residue_names == residue_name) & ~present[name]
            if name in (*PHOSPHATE, "O5'"):
                lacking &= ~opens_chain
            for residue in np.flatnonzero(lacking).tolist():
                missing.setdefault(residue, []).append(name)
    if not missing:
        return
    origins = structure.origins
    faults = {residue: f"{origins.describe(residue)} lacks {' '.join(missing[residue])}" for residue in sorted(missing)}
    fatal = [residue for residue in faults if _ANCHORS.intersection(missing[residue])]
    if fatal:
        raise origins.error(
            fatal[0],
            f"{listing(map(faults.__getitem__, fatal), '; ')}. A bead cannot be placed there. "
            "Rebuild the missing atoms, or remove the residue.",
        )
    warn(
        f"{listing(faults.values(), '; ')}. The model is built without these atoms, so contacts may be too few or "
        "too weak, and a bead of DNA or RNA out of place. Rebuild them for a faithful model.",
        origins.place(min(faults)),
    )


_ANCHORS = {"CA", "P", "C1'", "N1", "N3"}
# The oxygen of the last residue, and the last carbon of isoleucine.
_CHARMM_NAMES = {"O": ("OT1", "OC1"), "CD1": ("CD",)}


def _translated(names: Names, synonyms: dict[str, str]) -> Names:
    distinct, which = np.unique(names, return_inverse=True)
    return np.array([synonyms.get(name, name) for name in distinct.tolist()])[which]


def _kinds(residue_names: Names) -> Indices:
    is_amino_acid = np.strings.str_len(residue_names) == 3
    is_dna = np.strings.startswith(residue_names, "D")
    return indices(np.select([is_amino_acid, is_dna], [Kind.PROTEIN, Kind.DNA], Kind.RNA))


def _in_polymers(origins: Records, is_known: Flags) -> Flags:
    """Leaves out the chains that have no known residue at all, such as solvent. Other unknown residues are errors."""
    in_polymer = np.isin(origins.chains, origins.chains[is_known])
    unknown = np.flatnonzero(~is_known & (in_polymer | ~is_known.any())).tolist()
    if unknown:
        raise origins.error(
            unknown[0],
            f"unknown residue {listing(map(origins.describe, unknown))}. The models have the 20 amino acids and the "
            "standard nucleotides. Give it the name of the nearest of these (MSE becomes MET), or remove it.",
        )
    names = listing(origins.residue_names[~in_polymer].tolist())
    warn(f"chains made of unknown residues only are left out: {names}.", origins.place(int(in_polymer.argmin())))
    return in_polymer


def _refuse_mixed_chains(structure: Polymers) -> None:
    kinds, origins = structure.kinds, structure.origins
    if (mixed := changes(kinds) & ~changes(structure.chains)).any():
        residue = int(mixed.argmax())
        before, after = Kind(kinds[residue - 1]), Kind(kinds[residue])
        hint = "" if Kind.PROTEIN in (before, after) else " If both are RNA, one of them lacks O2'."
        raise origins.error(
            residue,
            f"{origins.describe(residue)} is {after.label}, but {origins.describe(residue - 1)} is {before.label}. "
            f"Put a TER line between two chains.{hint}",
        )


def _refuse_repeated_atoms(structure: Polymers) -> None:
    order = np.lexsort((structure.names, structure.residues))
    if len(repeats := order[~changes(structure.residues[order], structure.names[order])]):
        residue = int(structure.residues[repeats[0]])
        raise structure.origins.error(
            residue,
            f"{structure.origins.describe(residue)} has two atoms named {structure.names[repeats[0]]}. "
            "Remove one, or number the residues apart.",
        )
